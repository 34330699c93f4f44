"""Saving and loading an `IntradayForecaster`."""

import os
from dataclasses import replace
from typing import Any

import pandas as pd

from bagus._time._dates import DateArray
from bagus._time._handle_times import HandleTimes
from bagus._utils._typing import FloatArray
from bagus.forecast._history._holidays import is_code, read_holidays
from bagus.forecast._history._hours import hours_as_text
from bagus.forecast._history._service import Service
from bagus.forecast._intraday._state import ForecasterState
from bagus.forecast._saved import _version_1, _version_2
from bagus.forecast._saved._archive import Arrays, read_archive, write_archive
from bagus.forecast._saved._fields import read_state, write_state
from bagus.forecast._saved._values import construct_estimator, describe_estimator, require

ARGUMENTS = ("transform", "refit_every", "holidays", "hours")


def save(path: str | os.PathLike[str], state: ForecasterState, parameters: dict[str, Any]) -> None:
    """Write a forecaster's state and its constructor's arguments."""
    fields, arrays = write_state(state)
    arguments = write_arguments(parameters, state.fitted.history.days.dates)
    estimator = {"estimator": describe_estimator(parameters["estimator"])}
    service, sums = _write_service(state.service)
    header = estimator | arguments | fields | service
    write_archive(path, "IntradayForecaster", header, arrays | sums)


def _write_service(service: Service) -> tuple[dict[str, Any], dict[str, FloatArray]]:
    if (past := service.handle_times) is None:
        return {"patience": service.patience, "handle_times": None}, {}
    labels = {"days": past.means.index.tolist(), "intervals": past.means.columns.tolist()}
    arrays = {"handle_times": past.means.to_numpy(), "handle_calls": past.calls.to_numpy()}
    return {"patience": service.patience, "handle_times": labels}, arrays


def _read_service(header: dict[str, Any], array: Arrays) -> Service:
    """Files of earlier versions have neither field."""
    patience, past = header.get("patience"), None
    require(patience is None or patience > 0, "its patience is not positive")
    if (labels := header.get("handle_times")) is not None:
        axes = pd.Index(labels["days"], dtype="int64"), labels["intervals"]
        means, calls = (pd.DataFrame(array(x), *axes) for x in ("handle_times", "handle_calls"))
        past = HandleTimes.of(means, calls)
    return Service(past, patience)


def write_arguments(parameters: dict[str, Any], dates: DateArray | None) -> dict[str, Any]:
    """Give the arguments that both forecasters have, for a history of these dates."""
    every, holidays = parameters["refit_every"], parameters["holidays"]
    if holidays is not None and not is_code(holidays):
        holidays = {str(date): name for date, name in read_holidays(holidays, dates).items()}
    return {
        "transform": parameters["transform"],
        "refit_every": None if every is None else int(every),
        "holidays": holidays,
        "hours": hours_as_text(parameters["hours"]),
    }


def load(path: str | os.PathLike[str], estimator: Any) -> tuple[ForecasterState, dict[str, Any]]:
    """Read what ``save`` wrote; ``estimator`` takes the place of the saved one if given."""

    def read(header: dict[str, Any], array: Arrays) -> tuple[ForecasterState, dict[str, Any], Any]:
        for migrate in (_version_1.completed, _version_2.completed)[
            max(header["version"], 1) - 1 :
        ]:
            header = migrate(header)
        parameters = {"estimator": estimator} | {name: header[name] for name in ARGUMENTS}
        saved = header["estimator"]
        if estimator is None and saved is not None and saved["module"] is not None:
            parameters["estimator"] = construct_estimator(saved)
        state = replace(read_state(header, array), service=_read_service(header, array))
        return state, parameters, saved and saved["class"]

    state, parameters, name = read_archive(path, "IntradayForecaster", read)
    if name and parameters["estimator"] is None:
        raise ValueError(
            f"{path} was saved with the estimator {name}, which a file cannot hold. "
            "Give it again: IntradayForecaster.load(path, estimator=...)."
        )
    return state, parameters
