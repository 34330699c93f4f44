"""Saving and loading an `IntradayForecaster`. Every version of the format has the same inputs."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus._time._handle_times import HandleTimes
from bagus.forecast._call_center._history import CallHistory
from bagus.forecast._call_center._service import Service
from bagus.forecast._call_center._state import Annotations, ForecasterState, new_history
from bagus.forecast._data._days import Days
from bagus.forecast._data._exogenous import Regressor
from bagus.forecast._errors._by_day import DailyErrors
from bagus.forecast._errors._precision import default_estimator, fit_precision
from bagus.forecast._persistence import _arguments, _cache, _json
from bagus.forecast._persistence._archive import Arrays, read_archive, write_archive
from bagus.forecast._persistence._json import require

_KIND = "IntradayForecaster"


class Loaded(NamedTuple):
    state: ForecasterState
    parameters: dict[str, Any]
    notes: tuple[str, ...]


def save(path: str | os.PathLike[str], state: ForecasterState, parameters: dict[str, Any]) -> None:
    history, days = state.history, state.given_days
    arrays, regressors = {"days": days.values}, history.exogenous.regressors
    arrays |= {f"regressor_{n}": each.values for n, each in enumerate(regressors.values())}
    header = {
        "estimator": _json.describe_estimator(parameters["estimator"]),
        **_arguments.write_arguments(parameters, days.dates),
        "intervals": [_json.encode_label(label) for label in history.intervals],
        "intervals_name": [_json.encode_label(name) for name in history.intervals.names],
        "interval_seconds": None if state.lengths is None else state.lengths.tolist(),
        "dates": None if days.dates is None else days.dates.astype(str).tolist(),
        "unfinished": bool(len(state.unfinished)),
        "last_interval": state.last_interval,
        **_arguments.write_exogenous(history.exogenous),
        "regressors": [
            {"name": name, "dates": each.times.astype(str).tolist()}
            for name, each in regressors.items()
        ],
        "patience": state.service.patience,
        "handle_times": None,
    }
    if (past := state.service.handle_times) is not None:
        labels = {"days": past.means.index.tolist(), "intervals": past.means.columns.tolist()}
        header["handle_times"] = labels
        arrays |= {"handle_times": past.means.to_numpy(), "handle_calls": past.calls.to_numpy()}
    header |= _cache.write_cache(_cache.state_of_days(state.errors), arrays)
    write_archive(path, _KIND, header, arrays)


def load(path: str | os.PathLike[str], estimator: Any, max_bytes: float | None) -> Loaded:
    """Read what ``save`` wrote; ``estimator`` takes the place of the saved one if given."""

    def read(header: dict[str, Any], array: Arrays) -> tuple[Any, ...]:
        parameters, saved = _arguments.read_arguments(header), header["estimator"]
        is_held = estimator is None and saved is not None and saved["module"] is not None
        parameters["estimator"] = _json.construct_estimator(saved) if is_held else estimator
        history, unfinished = _read_history(header, array, parameters)
        lengths = header.get("interval_seconds") and np.array(header["interval_seconds"], float)
        require(lengths is None or len(lengths) == len(history.intervals), _json.MISMATCH)
        last_interval = header.get("last_interval", "complete")
        rest = unfinished, last_interval, lengths, _read_service(header, array)
        cached = _cache.read_cache(header, array)
        return parameters, saved, history, cached and _cache.restore_days(history, cached), rest

    parameters, saved, history, errors, rest = read_archive(path, _KIND, max_bytes, read)
    if saved is not None and parameters["estimator"] is None:
        raise ValueError(
            f"{path} was saved with the estimator {saved['class']}, which a file cannot hold. "
            "Give it again: IntradayForecaster.load(path, estimator=...)."
        )
    if errors is not None:
        return Loaded(ForecasterState(errors, *rest), parameters, ())
    own = default_estimator() if parameters["estimator"] is None else parameters["estimator"]
    errors = DailyErrors.fit(history, partial(fit_precision, own))
    return Loaded(ForecasterState(errors, *rest), parameters, (_cache.REFITTED,))


def _read_history(
    header: dict[str, Any], array: Arrays, parameters: dict[str, Any]
) -> tuple[CallHistory, Days]:
    """Give the finished days with all that was said of them, and any unfinished day."""
    intervals = _json.decode_intervals(header["intervals"], header["intervals_name"])
    dates = None if header["dates"] is None else _arguments.as_dates(header["dates"])
    days, p = Days(array("days").astype(np.float64), dates), len(intervals)
    regressors = {
        each["name"]: Regressor(_arguments.as_dates(each["dates"]), array(f"regressor_{number}"))
        for number, each in enumerate(header.get("regressors", []))
    }
    require(
        days.values.shape[1:] == (p,)
        and (dates is None or (len(dates) == len(days) and (np.diff(dates).astype(int) > 0).all()))
        and all(each.values.shape == (len(each.times), p) for each in regressors.values()),
        _json.MISMATCH,
    )
    n_finished = len(days) - bool(header["unfinished"])
    history = new_history(days[:n_finished], intervals, parameters["transform"])
    history = replace(history, exogenous=_arguments.read_exogenous(header, regressors))
    calendar = Annotations(holidays=parameters["holidays"], hours=parameters["hours"])
    return calendar.applied_to(history), days[n_finished:]


def _read_service(header: dict[str, Any], array: Arrays) -> Service:
    patience, past = header.get("patience"), None
    require(patience is None or patience > 0, "its patience is not positive")
    if (labels := header.get("handle_times")) is not None:
        axes = pd.Index(labels["days"], dtype="int64"), labels["intervals"]
        means, calls = (pd.DataFrame(array(x), *axes) for x in ("handle_times", "handle_calls"))
        past = HandleTimes.of(means, calls)
    return Service(past, patience)
