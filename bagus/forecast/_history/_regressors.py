"""Regressors: values by day or by interval, such as the temperature."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._dates import DateArray, label_dates
from bagus._time._stamps import as_stamps, by_day
from bagus._utils._notes import advice
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._history._intervals import day_start, interval_name
from bagus.forecast._history._layouts import with_dates_as_index
from bagus.forecast._history._tables import as_floats, laid_out, positions, read_table


@dataclass(frozen=True)
class Regressor:
    """A row per date, in order, and a column per interval; NaN where unknown."""

    dates: DateArray
    values: FloatArray

    def on(self, dates: DateArray) -> FloatArray:
        values = np.full((len(dates), self.values.shape[1]), np.nan)
        held = np.isin(dates, self.dates)
        values[held] = self.values[np.searchsorted(self.dates, dates[held])]
        return values

    def filled_on(self, dates: DateArray) -> FloatArray:
        """Bridge gaps by straight lines, within a day and then between days."""
        values = self.on(dates)
        if np.isnan(values).any():
            rows = ~np.isnan(self.values).all(axis=1)
            days, known = self.dates[rows].astype(float), _bridged(self.values[rows])
            values = np.column_stack([np.interp(dates.astype(float), days, x) for x in known.T])
        return values

    def revised_by(self, newer: Regressor) -> Regressor:
        dates = np.union1d(self.dates, newer.dates)
        old, new = self.on(dates), newer.on(dates)
        return Regressor(dates, np.where(np.isnan(new), old, new))

    def up_to(self, date: np.datetime64) -> Regressor:
        return Regressor(self.dates[self.dates <= date], self.values[self.dates <= date])

    def since(self, date: np.datetime64) -> Regressor:
        """Forget earlier days, but for the last known one, which may have to bridge a gap."""
        known = ~np.isnan(self.values).all(axis=1)
        kept = known & (self.dates >= min(date, self.dates[known][-1]))
        return Regressor(self.dates[kept], self.values[kept])

    def require(
        self, name: str, date: np.datetime64, cells: BoolArray, intervals: pd.Index
    ) -> None:
        """Refuse to forecast cells for which there is no value."""
        unknown = np.isnan(self.on(np.array([date]))[0])
        if (unknown & cells).any():
            first = interval_name(intervals[np.argmax(unknown & cells)])
            raise ValueError(
                f"The regressor {name!r} has no value for {date}"
                f"{'' if unknown.all() else f' at {first}'}. "
                + advice(
                    "Give what you expect it to be, "
                    "in regressors={{{name!r}: ...}} ({--regressor}).",
                    name=name,
                )
            )


def read_regressor(given: Any, name: str, intervals: pd.Index) -> Regressor:
    """Read a table shaped like the history, or a Series by date or by time stamp."""
    name = f"The regressor {name!r}"
    given = with_dates_as_index(given)
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1 <= len(intervals):
        given = given.iloc[:, 0]
    if isinstance(given, dict):
        given = pd.Series(given)
    if not isinstance(given, pd.Series | pd.DataFrame):
        raise ValueError(f"{name} must be a Series by date, or a table shaped like the history.")
    is_daily = isinstance(given, pd.Series)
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
    return Regressor(table.days.dates, values)


def _bridged(values: FloatArray) -> FloatArray:
    values, cells = values.copy(), np.arange(values.shape[1])
    for row in np.flatnonzero(np.isnan(values).any(axis=1)):
        known = ~np.isnan(values[row])
        values[row] = np.interp(cells, cells[known], values[row, known])
    return values
