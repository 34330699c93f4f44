"""A series as days by intervals, and which of its cells a model can learn from."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from bagus._time import _dates
from bagus._time._dates import ONE_DAY, DateArray
from bagus._time._last_interval import CALLS_IN_A_TYPICAL_VALUE
from bagus._time._workdays import observed_workdays, ordinary_weekday
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._annual_dates import AnnualDate, annual_codes
from bagus.forecast._data._days import Days, telling_stretches
from bagus.forecast._data._exogenous import AlignedExogenous, Exogenous
from bagus.forecast._data._transform import Transform

FEWEST_DAYS = 5
FEWEST_DAYS_FOR_A_GRAPH = 20
MOST_DAYS = 3660  # that are forecast
# Zeros where a count of this many was due are no chance, and nor are those of this many days.
TELLING_COUNT, TELLING_DAYS = 20.0, 3
# Below these counts, roots are far from normal and the morning says next to nothing.
_LEAST_PER_INTERVAL, _LEAST_PER_DAY = 1.0, 5.0


@dataclass(frozen=True)
class DailyHistory:
    """Finished days, of which the latest ``memory`` are learnt from. It never changes.

    A zero is a value like any other, except in cells that have always been zero: those would
    shrink every other cell's interval. Without dates, a day's weekday is its place in a week of
    ``n_weekdays`` rows.
    """

    all_days: Days
    intervals: pd.Index
    chosen_transform: Transform
    exogenous: Exogenous = field(default_factory=Exogenous)
    stated_closed: BoolArray | None = None  # a row for each weekday, or one for all
    n_weekdays: int = 7
    # Without dates: the numbers of the days before which a weekday was left out.
    skips: IndexArray = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    stated_seasons: tuple[float, ...] = ()  # in weeks or, without dates, in days
    annual_dates: tuple[AnnualDate, ...] = ()  # the holidays that were found, and not given
    memory: int = 365
    noun: str = "values"  # what the notes call them
    infers_hours: ClassVar[bool] = False

    @property
    def n_forgotten(self) -> int:
        return max(len(self.all_days) - self.memory, 0)

    @cached_property
    def days(self) -> Days:
        return self.all_days[self.n_forgotten :]

    @property
    def numbers(self) -> IndexArray:
        """The number of each of those days among all."""
        return np.arange(self.n_forgotten, len(self.all_days))

    def whole(self) -> Self:
        """Give the same history with nothing forgotten."""
        return replace(self, memory=len(self.all_days))

    def append(self, later: Days) -> Self:
        return replace(self, all_days=self.all_days.append(later))

    @cached_property
    def transform(self) -> Transform:
        return self.chosen_transform.covering(self.days.values)

    @property
    def holds_counts(self) -> bool:
        return self.chosen_transform.kind == "sqrt"

    @cached_property
    def aligned(self) -> AlignedExogenous:
        if self.days.dates is None:
            return AlignedExogenous(self.exogenous, None, None, {})
        return self.exogenous.on_days(self.days.dates)

    @cached_property
    def weekdays(self) -> IndexArray:
        """The weekday that each day is taken for, which for a working Saturday is not its own."""
        return np.where(self.on_workday, self._working_week[1], self._serials % self.n_weekdays)

    @cached_property
    def _working_week(self) -> tuple[DateArray, int]:
        """The weekend days that are worked, and the weekday that they are taken for."""
        if self.days.dates is None or not self.exogenous.workdays.size:
            return self.exogenous.workdays, 0
        worked = self.days.dates[(np.abs(self.days.values) > 0).any(axis=1)]
        weekday = ordinary_weekday(_dates.weekday(worked))
        return observed_workdays(self.exogenous.workdays, worked), weekday

    @cached_property
    def on_workday(self) -> BoolArray:
        if self.days.dates is None:
            return np.zeros(len(self.days), dtype=bool)
        return np.isin(self.days.dates, self._working_week[0])

    def stand_in(self, date: np.datetime64 | None) -> np.datetime64 | None:
        """Give a date itself or, for a weekend day that is worked, the next day that is like it."""
        workdays, weekday = self._working_week
        if date is None or date not in workdays:
            return date
        return date + (weekday - _dates.weekday(date)) % 7 * ONE_DAY

    def weekday_of(self, date: np.datetime64 | None, ahead: int = 1) -> int:
        """Give a date's weekday or, without dates, that of the day so many rows ahead."""
        if date is None or self.days.dates is None:
            return (len(self.all_days) + len(self.skips) + ahead - 1) % self.n_weekdays
        return int(_dates.weekday(self.stand_in(date)))

    @cached_property
    def _serials(self) -> IndexArray:
        """Number the days so that a week starts at each multiple of ``n_weekdays``."""
        if self.days.dates is None:
            return self.numbers + np.searchsorted(self.skips, self.numbers, "right")
        return self.days.dates.astype(np.int64) + 3

    @cached_property
    def included(self) -> FloatArray:
        if self.days.dates is None:
            return self.days.values
        is_excluded = np.isin(self.days.dates, self.exogenous.excluded)
        return np.where(is_excluded[:, None], np.nan, self.days.values)

    def as_counts(self, values: FloatArray) -> FloatArray:
        """Rescale a series that is not counts, so that one zero among typical values is telling."""
        if self.holds_counts:
            return values
        typical = float(mean_of_known(np.abs(self.included), axis=None)) or 1.0
        return np.abs(values) * (CALLS_IN_A_TYPICAL_VALUE / typical)

    @cached_property
    def closed(self) -> BoolArray:
        """Mark the intervals of each weekday that are always zero, or that the series lacks."""
        counts = np.abs(self.as_counts(self.included))
        of_weekday = np.eye(self.n_weekdays)[self.weekdays].T
        usual, n_zeros = mean_of_known(counts), of_weekday @ (counts == 0)
        always = (of_weekday @ (counts > 0) == 0) & (n_zeros >= TELLING_DAYS)
        always = telling_stretches(always, n_zeros * usual, TELLING_COUNT) | (usual == 0)
        return always if self.stated_closed is None else always | self.stated_closed

    def closed_on(self, date: np.datetime64 | None, ahead: int = 1) -> BoolArray:
        return self.closed[self.weekday_of(date, ahead)]

    @property
    def open_weekdays(self) -> list[bool]:
        return [not hours.all() for hours in self.closed]

    @cached_property
    def scaled(self) -> FloatArray:
        """The days on the model's scale, with NaN wherever there is nothing to learn from."""
        return self.transform.forward(np.where(self.closed[self.weekdays], np.nan, self.included))

    @cached_property
    def on_holiday(self) -> BoolArray:
        if self.days.dates is None:
            return np.zeros(len(self.days), dtype=bool)
        is_given = np.isin(self.days.dates, self.exogenous.holiday_dates)
        found = np.array([*self.found_holidays(self.days.dates)], dtype="M8[D]")
        return is_given | np.isin(self.days.dates, found)

    def found_holidays(self, dates: _dates.DateArray) -> dict[np.datetime64, str]:
        """Name those of these dates that have stood out each year."""
        if not self.annual_dates:
            return {}
        codes = annual_codes(dates)
        return {
            date: AnnualDate(rule, code).describe()
            for rule, code in self.annual_dates[::-1]
            for date in dates[codes[rule] == code]
        }

    @cached_property
    def usable(self) -> BoolArray:
        return np.sum(~np.isnan(self.scaled), axis=1) > 0

    @property
    def ordinary(self) -> BoolArray:
        return self.usable & ~self.on_holiday

    @property
    def short(self) -> bool:
        return bool(self.usable.sum() < FEWEST_DAYS_FOR_A_GRAPH)

    @cached_property
    def has_low_counts(self) -> bool:
        typical = mean_of_known(self.transform.inverse(self.scaled), axis=None)
        daily = typical * np.sum(~self.closed, axis=1).max()
        return self.holds_counts and bool(typical < _LEAST_PER_INTERVAL or daily < _LEAST_PER_DAY)

    @property
    def baseline_only(self) -> bool:
        """Tell whether there is too little to estimate a precision matrix from."""
        return self.short or self.has_low_counts

    @property
    def open_days_before(self) -> IndexArray:
        """Count for each day held the open days before it, from some time long ago."""
        weeks, weekdays = np.divmod(self._serials, self.n_weekdays)
        before = np.r_[0, np.cumsum(self.open_weekdays)]
        return weeks * before[-1] + before[weekdays]

    def open_days_between(self, row: int, date: np.datetime64 | None, ahead: int = 1) -> int:
        """Count the open days after a row and before a date, or before the day so far ahead."""
        if self.closed.all():
            return 0
        if date is None or self.days.dates is None:
            serials = np.arange(self._serials[row] + 1, self._serials[-1] + ahead)
            return int(np.sum(~self.closed[serials % self.n_weekdays].all(axis=1)))
        first = self.days.dates[row] + ONE_DAY
        return max(int(np.busday_count(first, date, weekmask=self.open_weekdays)), 0)

    def is_unfinished(self, day: Days) -> bool:
        """Tell whether the day that follows the history stops before it closes."""
        is_open = ~self.closed[self.weekday_of(day.date(0))]
        return bool(np.isnan(day.values[0, is_open][-1:]).any())

    # A history in which zeros and absent rows may mean something else overrides the rest.

    def outages(self, day: FloatArray, expected: FloatArray) -> BoolArray:
        """Mark the zeros of a day so far that say nothing of the rest of it."""
        return np.zeros(len(day), dtype=bool)

    def with_skips(self, *, afresh: bool) -> Self | None:
        """Find where undated rows leave a weekday out; None if that cannot be so."""
        return None

    def notes_on_hours(self, weekdays: slice) -> list[str]:
        """Say how the hours of these weekdays have lately changed."""
        return []
