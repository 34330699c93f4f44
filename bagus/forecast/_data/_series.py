"""A regular series, and the part of it that a model learns from, step by step."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bagus._kernels.dense import decaying_sums
from bagus._time._clocks import DAY
from bagus._time._dates import DateArray
from bagus._time._grid import Grid
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._exogenous import AlignedExogenous, Exogenous
from bagus.forecast._data._transform import Transform

_QUICK, _SLOW, _SLOW_DAYS = 2, 8, 60  # how long an adstock lasts, in days or in longer steps


@dataclass(frozen=True)
class Stamps:
    """Whether times label the "start" or the "end" of their steps, and how that is known."""

    side: str
    reason: str
    is_inferred: bool = False  # from steps of several days, and so of no weight for any others


@dataclass(frozen=True)
class TimeSeries:
    """A value for each position of a grid, from the first that is known to the last."""

    grid: Grid
    values: FloatArray
    exogenous: Exogenous
    stamps: Stamps | None = None
    launch: int = 0  # the steps before it went live
    outliers: tuple[int, ...] = ()  # their places among the steps

    def stamped(self, stamps: Stamps) -> TimeSeries:
        return replace(self, grid=replace(self.grid, stamps=stamps.side), stamps=stamps)

    @cached_property
    def index(self) -> IndexArray:
        """The positions that the series has, or would have but for a gap."""
        positions = np.arange(len(self.values))
        return positions[self.grid.has(positions)]

    @property
    def in_cycle(self) -> BoolArray:
        """Mark those that every week has, unlike the steps of a working Saturday."""
        return self.is_in_cycle(self.index)

    def is_in_cycle(self, index: IndexArray) -> BoolArray:
        return replace(self.grid, workdays=()).has(index)

    @property
    def screened(self) -> FloatArray:
        """The values at those positions, with NaN before the launch and for outliers."""
        values = self.values[self.index]
        values[: self.launch] = values[list(self.outliers)] = np.nan
        return values

    @cached_property
    def included(self) -> FloatArray:
        """The same, with NaN on the dates that are excluded too."""
        values = self.screened
        if not self.exogenous.excluded.size:
            return values
        first, stop = np.searchsorted(self.exogenous.excluded, self._dates(self.index))
        return np.where(stop > first, np.nan, values)

    @property
    def date_range(self) -> DateArray | None:
        """The first date and the last, if the series has dates."""
        if not self.grid.is_dated:
            return None
        starts, stops = self._dates(self.index[[0, -1]])
        return np.array([starts[0], stops[-1] - np.timedelta64(1, "D")])

    @property
    def end(self) -> int:
        """Where the last step stops, in the units of a regressor's times."""
        return int(self.grid.windows(self.index[-1:])[1][0])

    def phases(self, index: IndexArray, season: int) -> IndexArray:
        """Give some positions' places in a season, which for a day or a week follow the clock."""
        grid = self.grid
        if not grid.per_day:
            return index % season
        present = ~grid.absent_by_weekday
        if season == present.any(axis=0).sum() > 1:
            return (np.cumsum(present.any(axis=0)) - 1)[grid.cells(index)[1]]
        return self.numbers(index) % season

    def numbers(self, index: IndexArray) -> IndexArray:
        """Count the steps by the wall clock, from a time that all series of this step share."""
        grid = self.grid
        if not grid.per_day:
            return index + grid.origin // grid.size
        (days, steps), present = grid.cells(index), ~grid.absent_by_weekday
        weeks, weekdays = np.divmod(days + 3, 7)
        return weeks * present.sum() + np.cumsum(present)[weekdays * grid.per_day + steps]

    def before(self, row: int) -> TimeSeries:
        """Keep the steps before one."""
        outliers = tuple(each for each in self.outliers if each < row)
        return replace(self, values=self.values[: self.index[row]], outliers=outliers)

    def to_pandas(self, n_steps: int | None = None) -> pd.Series:
        """Give the values by time; with ``n_steps``, only the latest."""
        index = self.index if n_steps is None else self.index[-n_steps:]
        return pd.Series(self.values[index], self.grid.times(index))

    def regressor_at(self, name: str, index: IndexArray) -> FloatArray:
        """Average the values within each step. One by date holds for all that day's steps."""
        regressor, (starts, stops) = self.exogenous.regressors[name], self.grid.windows(index)
        if (
            self.grid.unit == "second"
            and self.grid.size < DAY
            and not (regressor.times % DAY).any()
        ):
            starts = self.grid.spans(index)[0] // DAY * DAY
            stops = starts + 1
        return regressor.mean_within(starts, stops)

    def exogenous_at(self, index: IndexArray) -> AlignedExogenous:
        """Align the exogenous variables with some steps, and interpolate the regressors' gaps."""
        regressors: dict[str, FloatArray] = {}
        for name in self.exogenous.regressors:
            values = self.regressor_at(name, index)
            known = ~np.isnan(values)
            filled = (
                np.interp(index, index[known], values[known])
                if known.any()
                else np.zeros(len(index))
            )
            regressors[name] = filled[:, None]
        dates, stops = self._dates(index) if self.grid.is_dated else (None, None)
        source = self.exogenous
        if self.grid.unit == "month" and source.events:
            events = {name: self._by_month(each) for name, each in source.events.items()}
            source = replace(source, events=events)
        return AlignedExogenous(source, dates, stops, regressors, self._adstocks(index))

    def _by_month(self, dates: DateArray) -> DateArray:
        """Count an event that has always filled whole months once in each, whatever its length."""
        months = dates.astype("M8[M]")
        past, n_days = np.unique(months[dates < np.datetime64(self.end, "s")], return_counts=True)
        lengths = (past + np.timedelta64(1, "M")).astype("M8[D]") - past.astype("M8[D]")
        is_whole = past.size and np.array_equal(n_days, lengths.astype(np.intp))
        return np.unique(months).astype("M8[D]") if is_whole else dates

    def _adstocks(self, index: IndexArray) -> dict[str, FloatArray]:
        """Smooth each flag exponentially, from the series' first step up to these."""
        given, grid = self.exogenous, self.grid
        flags = [x for x, each in given.regressors.items() if np.isin(each.values, (0, 1)).all()]
        if not flags and not given.events:
            return {}
        every = np.arange(index[-1] + 1)
        steps = {name: np.nan_to_num(self.regressor_at(name, every)) for name in flags}
        for name, dates in given.events.items():
            steps[name] = np.diff(np.searchsorted(dates, self._dates(every)), axis=0)[0]
        per_day = grid.per_day or 1
        rates = 1 / (_QUICK * per_day), 1 / (_SLOW_DAYS * per_day if grid.per_day else _SLOW)
        return {
            name: np.column_stack(
                [own, *(decaying_sums(1.0 * own[None, :, None], 1 - x, x)[0, :-1] for x in rates)]
            )[index]
            for name, own in steps.items()
        }

    def _dates(self, index: IndexArray) -> tuple[DateArray, DateArray]:
        """Give the first date that each step touches, and the one after its last."""
        starts, stops = self.grid.spans(index)
        return (starts // DAY).astype("M8[D]"), (-(-stops // DAY)).astype("M8[D]")


@dataclass(frozen=True)
class StepHistory:
    """The latest steps of a series, as a table of one column."""

    series: TimeSeries
    chosen_transform: Transform
    seasons: tuple[int, ...]
    n_phases: int  # the steps of the season that is taken out; 1 if there is none
    memory: int = 50_000
    nets_returns: bool = False  # whether negative values leave the floor at zero

    @classmethod
    def of_demand(cls, series: TimeSeries, seasons: tuple[int, ...]) -> StepHistory:
        return cls(series, Transform("none"), seasons, 1, nets_returns=True)

    @cached_property
    def n_forgotten(self) -> int:
        """The steps before the launch, and then whole cycles, so that each step keeps its phase."""
        excess = max(len(self.series.index) - self.series.launch - self.memory, 0)
        return self.series.launch + excess // self.n_phases * self.n_phases

    @property
    def index(self) -> IndexArray:
        return self.series.index[self.n_forgotten :]

    @property
    def exogenous(self) -> Exogenous:
        return self.series.exogenous

    @cached_property
    def aligned(self) -> AlignedExogenous:
        return self.series.exogenous_at(self.index)

    @cached_property
    def transform(self) -> Transform:
        if self.nets_returns:
            return self.chosen_transform
        return self.chosen_transform.covering(self.series.included[self.n_forgotten :])

    @cached_property
    def scaled(self) -> FloatArray:
        return self.transform.forward(self.series.included[self.n_forgotten :, None])

    @property
    def phases(self) -> IndexArray:
        return np.arange(len(self.scaled)) % self.n_phases

    @property
    def ordinary(self) -> BoolArray:
        return ~np.isnan(self.scaled[:, 0])

    def whole(self) -> StepHistory:
        """Give the same history with nothing since the launch forgotten."""
        return replace(self, memory=len(self.series.index))
