"""Reshaping a series into a table of days by intervals."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bagus._time._clocks import DAY, MINUTE, label
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._data._daily_history import FEWEST_DAYS_FOR_A_GRAPH, MOST_DAYS, DailyHistory
from bagus.forecast._data._days import Days
from bagus.forecast._data._exogenous import Exogenous, Regressor
from bagus.forecast._data._series import TimeSeries
from bagus.forecast._data._transform import Transform

_MOST_PER_DAY = 288  # a day of more steps would take minutes to fit
_FEWEST_PER_CYCLE = 24  # an undated cycle of fewer is more likely a year
_DAYS_KEPT_OF_A_DAILY_SERIES = 4 * 365  # enough to show a yearly cycle
_CYCLES_KEPT = 4  # of a season that is stated


def undated_day(seasons: tuple[int, ...]) -> int:
    """Give the season that stands for the day in a series without dates, or 0."""
    return min((each for each in seasons if each >= _FEWEST_PER_CYCLE), default=0)


@dataclass(frozen=True)
class Folding:
    """How positions become days and columns. Without dates, a day is ``width`` positions."""

    width: int
    shift: int = 0  # the empty positions before an undated series, so that its last day is whole

    @classmethod
    def of(cls, series: TimeSeries, seasons: tuple[int, ...]) -> Folding | None:
        """Give None where a series cannot fold, or where its days are too few to learn from."""
        grid, n_known = series.grid, np.sum(~np.isnan(series.included))
        if not grid.is_dated:
            width = 0 if series.exogenous.regressors else undated_day(seasons)
        elif grid.per_day and not grid.size % MINUTE and not grid.origin % MINUTE:
            width = int(np.sum(~grid.absent_by_weekday.all(axis=0)))
        else:
            width = 0
        if not 0 < width <= _MOST_PER_DAY or 2 * n_known < len(series.index) - series.launch:
            return None
        folding = cls(width, 0 if grid.is_dated else -len(series.values) % width)
        days = folding.cells(series, series.index[np.abs(series.included) > 0])[0]
        return folding if len(np.unique(days)) > FEWEST_DAYS_FOR_A_GRAPH else None

    def cells(self, series: TimeSeries, index: IndexArray) -> tuple[IndexArray, IndexArray]:
        """Give each position's day, as its date's number or its own, and its column."""
        if not series.grid.is_dated:
            return np.divmod(index + self.shift, self.width)
        days, steps = series.grid.cells(index)
        return days, np.cumsum(~series.grid.absent_by_weekday.all(axis=0))[steps] - 1

    def history(
        self, series: TimeSeries, transform: Transform, stated_seasons: tuple[int, ...]
    ) -> DailyHistory:
        """Fold the whole series. The times of the week that it never has are closed."""
        grid, closed, cycle = series.grid, None, self.width
        if grid.is_dated:
            absent = grid.absent_by_weekday
            closed, cycle = absent[:, ~absent.all(axis=0)], int(np.sum(~absent))
        memory = _DAYS_KEPT_OF_A_DAILY_SERIES if self.width == 1 else DailyHistory.memory
        return DailyHistory(
            self.days(series),
            self._intervals(series),
            transform,
            self.exogenous(series),
            closed if grid.absent else None,
            stated_seasons=tuple(each / cycle for each in stated_seasons),
            memory=max(memory, _CYCLES_KEPT * max(stated_seasons, default=0) // self.width),
        )

    def exogenous(self, series: TimeSeries) -> Exogenous:
        """Fold each regressor likewise, as far as it goes."""
        grid, regressors = series.grid, {}
        start = grid.spans(series.index[:1])[0][0]
        for name, given in series.exogenous.regressors.items():
            n_steps = (given.times.max(initial=start) + DAY - start) // grid.size + 1
            index = np.arange(min(n_steps, len(series.values) + MOST_DAYS * grid.per_day))
            index = index[grid.has(index)]
            days = self._fold(series, index, series.regressor_at(name, index))
            regressors[name] = Regressor(np.asarray(days.dates), days.values)
        return replace(series.exogenous, regressors=regressors)

    def days(self, series: TimeSeries, *, with_empty: bool = False) -> Days:
        """Fold the values. A date that has none gets a row only if that is asked for."""
        return self._fold(series, series.index, series.screened, with_empty)

    def cells_among(self, series: TimeSeries, history: DailyHistory) -> IndexArray:
        """Number each step among the cells of the history's days; -1 if it is on another day."""
        days, columns = self.cells(series, series.index)
        dates = history.days.dates
        rows = pd.Index(history.numbers if dates is None else dates.astype(np.intp)).get_indexer(
            days
        )
        return np.where(rows >= 0, rows * self.width + columns, -1)

    def _fold(
        self, series: TimeSeries, index: IndexArray, values: FloatArray, with_empty: bool = False
    ) -> Days:
        """The hour that comes twice is averaged."""
        known, (days, columns) = ~np.isnan(values), self.cells(series, index)
        dates = np.unique(days if with_empty or not series.grid.is_dated else days[known])
        cells = np.searchsorted(dates, days[known]) * self.width + columns[known]
        size = len(dates) * self.width
        counts = np.bincount(cells, minlength=size)
        table = np.bincount(cells, values[known], size) / np.where(counts > 0, counts, np.nan)
        dated = dates.astype("M8[D]") if series.grid.is_dated else None
        return Days(table.reshape(-1, self.width), dated)

    def _intervals(self, series: TimeSeries) -> pd.Index:
        grid = series.grid
        if not grid.is_dated:
            return pd.RangeIndex(self.width)
        steps = np.flatnonzero(~grid.absent_by_weekday.all(axis=0))
        phase = grid.spans(series.index[-1:])[0][0] % grid.size
        return pd.Index([label(phase + grid.size * each) for each in steps])
