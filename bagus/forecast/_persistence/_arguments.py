"""The arguments that both forecasters have, and their dates to exclude and events."""

from typing import Any

import numpy as np

from bagus._time._dates import DateArray
from bagus.forecast._call_center._hours import hours_as_text
from bagus.forecast._data._exogenous import Exogenous, Regressor
from bagus.forecast._data._holidays import Calendar, is_code, read_holidays


def write_arguments(parameters: dict[str, Any], dates: DateArray | None) -> dict[str, Any]:
    """A calendar that has no code is written as its dates, from around these on."""
    every, holidays = parameters["refit_every"], parameters["holidays"]
    calendar = Calendar()
    if holidays is not None and not is_code(holidays):
        calendar = read_holidays(holidays, dates)
        holidays = {str(date): name for date, name in calendar.items()}
    return {
        "transform": parameters["transform"],
        "refit_every": None if every is None else int(every),
        "holidays": holidays,
        "workdays": calendar.weekend_workdays.astype(str).tolist(),
        "hours": hours_as_text(parameters["hours"]),
    }


def read_arguments(header: dict[str, Any]) -> dict[str, Any]:
    later = {name: header.get(name) for name in ("holidays", "hours")}  # Version 1 had neither.
    if workdays := header.get("workdays"):
        later["holidays"] = Calendar(later["holidays"], workdays)
    return {name: header[name] for name in ("transform", "refit_every")} | later


def write_exogenous(exogenous: Exogenous) -> dict[str, Any]:
    events = {name: dates.astype(str).tolist() for name, dates in exogenous.events.items()}
    excluded = exogenous.excluded.astype(str).tolist()
    return {"excluded": excluded, "events": events, "categories": exogenous.categories}


def read_exogenous(saved: dict[str, Any], regressors: dict[str, Regressor]) -> Exogenous:
    events = {name: np.unique(as_dates(each)) for name, each in saved.get("events", {}).items()}
    categories = {name: tuple(levels) for name, levels in saved.get("categories", {}).items()}
    excluded = np.unique(as_dates(saved["excluded"]))
    return Exogenous(excluded, events, regressors, categories=categories)


def as_dates(texts: list[str]) -> DateArray:
    return np.array(texts, dtype="datetime64[D]")
