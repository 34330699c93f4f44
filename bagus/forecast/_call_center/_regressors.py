"""Reading regressors by day or by interval, such as the temperature, and checking their reach."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._clock_changes import with_skipped_times
from bagus._time._clocks import DAY, clock_seconds
from bagus._time._dates import label_dates
from bagus._time._stamps import as_stamps, by_day
from bagus._utils._typing import BoolArray
from bagus.forecast._call_center._tables import laid_out, positions, read_table
from bagus.forecast._data._categories import Levels, as_numbers, levels_of
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._data._days import Days
from bagus.forecast._data._exogenous import Exogenous, Regressor, check_past_values, missing_value
from bagus.forecast._data._intervals import day_start, interval_name, interval_starts
from bagus.forecast._data._values import as_floats, with_dates_as_index


def read_regressors(given: Any, intervals: pd.Index, held: Mapping[str, Levels]) -> Exogenous:
    """Read quantities, and Series of categories, whose levels follow those ``held``."""
    if given is None:
        return Exogenous()
    table = with_dates_as_index(given)
    if isinstance(table, pd.DataFrame) and all(clock_seconds(label) is None for label in table):
        given = dict(table.items())
    if not isinstance(given, Mapping):
        raise ValueError('regressors must be a dict by name, such as {"temperature": table}.')
    regressors: dict[str, Regressor] = {}
    categories = {}
    for name, each in ((str(name), _as_column(each)) for name, each in given.items()):
        columns = {name: each}
        if isinstance(each, pd.Series):
            if levels := levels_of(name, [each], held.get(name)):
                categories[name] = levels
            columns = as_numbers(name, each, levels)
        regressors |= {x: _read_regressor(own, name, intervals) for x, own in columns.items()}
    return Exogenous(regressors=regressors, categories=categories)


def check_past_days(exogenous: Exogenous, days: Days, *, is_new: bool) -> None:
    """Say which of these days lack a regressor."""
    if days.dates is None:
        return
    dates = days.dates[np.nansum(np.abs(days.values), axis=1) > 0]
    for name, column in exogenous.variables.items():
        lacking = dates[np.isnan(exogenous.regressors[column].at(dates)).all(axis=1)]
        check_past_values(name, lacking, len(dates), "days", is_new=is_new)


def require_regressors(history: DailyHistory, date: np.datetime64 | None, cells: BoolArray) -> None:
    """Refuse to forecast cells for which a regressor has no value."""
    for name, column in history.exogenous.variables.items():
        unknown = np.isnan(history.exogenous.regressors[column].at(np.array([date]))[0])
        if (unknown & cells).any():
            first = interval_name(history.intervals[np.argmax(unknown & cells)])
            raise missing_value(name, date if unknown.all() else f"{date} at {first}")


def _as_column(given: Any) -> Any:
    given = with_dates_as_index(given)
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        return given.iloc[:, 0]
    return pd.Series(given) if isinstance(given, dict) else given


def _read_regressor(given: Any, name: str, intervals: pd.Index) -> Regressor:
    """Read a table shaped like the history, or a Series by date or by time stamp."""
    name = f"The regressor {name!r}"
    if not isinstance(given, pd.Series | pd.DataFrame):
        raise ValueError(f"{name} must be a Series by date, or a table shaped like the history.")
    is_daily, zone = isinstance(given, pd.Series), getattr(given.index, "tz", None)
    if is_daily:
        as_floats(given, name)
        dates = label_dates(given.index, f"The index of {name[0].lower()}{name[1:]}", needed=True)
        stamps = as_stamps(given.index, name)
        if dates is None:  # one day's row
            given, is_daily = given.to_frame().T, False
        elif stamps is not None and len(set(dates)) < len(set(stamps)):
            opens = day_start(intervals)
            means = given.set_axis(stamps).groupby(level=0).mean()
            given, is_daily = by_day(means.index, as_floats(means, name), name, opens), False
    table = read_table(given.to_frame() if is_daily else given, name, needs_dates=True)
    if table.days.dates is None:
        raise ValueError(f"{name} must be indexed by date.")
    values = table.days.values
    if is_daily:
        values = np.repeat(values, len(intervals), axis=1)
    else:
        found = positions(table, intervals, name)
        if found.max() >= len(intervals) or (not table.labelled and len(found) != len(intervals)):
            raise ValueError(
                f"{name} has {len(found)} intervals a day, but the history has {len(intervals)}."
            )
        values = laid_out(values, found, len(intervals))
    if np.isnan(values).all():
        raise ValueError(f"{name} has no value in any of the history's intervals.")
    if not is_daily and (starts := interval_starts(intervals)) is not None:
        moments = table.days.dates.astype(np.intp)[:, None] * DAY + starts.astype(np.intp)
        known = ~np.isnan(values)
        times, bridged = with_skipped_times(moments[known], values[known], zone)
        values = Regressor(times, bridged[:, None]).at(moments.ravel()).reshape(values.shape)
    return Regressor(table.days.dates, values)
