"""The days that a forecaster remembers, and which of their cells can be learnt from."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bagus._time._dates import ONE_DAY, DateArray, weekday
from bagus._time._last_interval import EarlierDays, usual_days
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._history import _opening
from bagus.forecast._history._calendar import Calendar
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._hours import StatedHours
from bagus.forecast._history._scale import Scale, refuse_negative_counts

FEWEST_DAYS = 5
FEWEST_DAYS_FOR_A_GRAPH = 20
# Below one call an interval, roots are far from normal and the morning says next to nothing.
_FEWEST_CALLS_PER_INTERVAL = 1.0


@dataclass(frozen=True)
class History:
    """Finished days. It never changes, and its cached properties only read and mask them.

    A day's season is its weekday or, without dates, its place in a week of ``n_seasons`` days.
    """

    days: DailyCounts
    counts: bool
    excluded: DateArray
    n_seasons: int = 7
    n_forgotten: int = 0
    # Without dates: the numbers of the days before which a weekday was left out.
    skips: IndexArray = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    hours: StatedHours | None = None
    calendar: Calendar = field(default_factory=Calendar)
    reads_silence: ClassVar[bool] = True  # whether zeros and absent days may mean something else
    _fewest_calls_per_day: ClassVar[float] = 5.0

    def afresh(self) -> History:
        """Give the same days under today's rules, even if they came from an older file."""
        return History(*(getattr(self, each.name) for each in fields(History)))

    @property
    def memory(self) -> int:
        """The number of days that are kept."""
        return 365

    def remembered(self) -> History:
        """Forget the days beyond the memory."""
        forgotten = max(len(self.days) - self.memory, 0)
        days, calendar = self.days[forgotten:], self.calendar
        if days.dates is not None and calendar.regressors:
            kept = {name: each.since(days.dates[0]) for name, each in calendar.regressors.items()}
            calendar = replace(calendar, regressors=kept)
        return replace(self, days=days, n_forgotten=self.n_forgotten + forgotten, calendar=calendar)

    def followed_by(self, later: DailyCounts) -> History:
        return replace(self, days=self.days.followed_by(later)).remembered()

    @property
    def n_days(self) -> int:
        """Count every day ever taken in, which is also the number of the next."""
        return self.n_forgotten + len(self.days)

    @cached_property
    def scale(self) -> Scale:
        # An excluded day may hold anything, such as -1 for a lost count.
        values = self._included if self.counts else self.days.values
        if not (values < 0).any():
            return Scale(self.counts, 0.0)
        return Scale(self.counts, -np.inf, float(mean_of_known(np.abs(values), axis=None)))

    @cached_property
    def seasons(self) -> IndexArray:
        return self._numbers % self.n_seasons

    def season_of(self, date: np.datetime64 | None, ahead: int = 1) -> int:
        """Give a date's season or, without dates, that of the day so many rows ahead."""
        if date is None or self.days.dates is None:
            return (self.n_days + len(self.skips) + ahead - 1) % self.n_seasons
        return int(weekday(date))

    @cached_property
    def _included(self) -> FloatArray:
        if self.days.dates is None:
            return self.days.values
        return np.where(np.isin(self.days.dates, self.excluded)[:, None], np.nan, self.days.values)

    def as_calls(self, values: FloatArray) -> FloatArray:
        if self.counts:
            return values
        return _opening.as_calls(
            values, float(mean_of_known(np.abs(self._included), axis=None)) or 1.0
        )

    @cached_property
    def _numbers(self) -> IndexArray:
        """Number the days so that a week starts at each multiple of ``n_seasons``."""
        if self.days.dates is None:
            numbers = np.arange(self.n_forgotten, self.n_days)
            return numbers + np.searchsorted(self.skips, numbers, "right")
        return self.days.dates.astype(np.int64) + 3

    @cached_property
    def shut_down(self) -> BoolArray:
        """Mark the days of a shutdown, which say nothing of the hours or of the volume."""
        return _opening.shutdowns(self.as_calls(self._included), self._numbers, self.n_seasons)

    @cached_property
    def _calls(self) -> FloatArray:
        return np.where(self.shut_down[:, None], np.nan, self.as_calls(self._included))

    @cached_property
    def inferred_hours(self) -> _opening.OpeningHours:
        weeks = self._numbers // self.n_seasons
        calls = np.where(self.on_holiday[:, None], np.nan, self._calls)
        return _opening.opening_hours(calls, self.seasons, weeks, self.n_seasons)

    @cached_property
    def closed(self) -> BoolArray:
        """Mark the closed intervals of each season."""
        inferred = self.inferred_hours.closed
        if self.hours is None:
            return inferred
        if self.hours.by_weekday:
            return self.hours.closed
        return self.hours.closed | inferred.all(axis=1, keepdims=True)

    @cached_property
    def on_holiday(self) -> BoolArray:
        if self.days.dates is None:
            return np.zeros(len(self.days), dtype=bool)
        return np.isin(self.days.dates, self.calendar.holiday_dates)

    @cached_property
    def past_holidays(self) -> list[tuple[str, bool]]:
        """Name the holidays that fell on a working day, and tell whether the lines were closed."""
        rows = np.flatnonzero(self.on_holiday & ~np.isnan(self._calls).all(axis=1))
        due = self.as_calls(self.usual).sum(axis=1)[self.seasons]
        dates: Any = self.days.dates
        return [
            (self.calendar.holidays[dates[row]], _opening.is_idle(self._calls[row], due[row]))
            for row in rows
            if due[row] >= _opening.CALLS_THAT_PROVE_CLOSURE
        ]

    def closes_for(self, date: np.datetime64 | None) -> bool:
        """Tell whether a date is a holiday that was closed last time, or all so far have been."""
        if date is None or (name := self.calendar.holidays.get(date)) is None:
            return False
        same = [
            shut for each, shut in self.past_holidays if self.calendar.is_same_holiday(each, name)
        ]
        every = [shut for _, shut in self.past_holidays]
        return same[-1] if same else len(every) > 1 and all(every)

    def closed_on(self, date: np.datetime64 | None, ahead: int = 1) -> BoolArray:
        return self.closed[self.season_of(date, ahead)] | self.closes_for(date)

    @property
    def open_seasons(self) -> list[bool]:
        return [not hours.all() for hours in self.closed]

    @property
    def _stray_calls(self) -> FloatArray:
        return _opening.stray_calls(self._calls)

    @cached_property
    def scaled(self) -> FloatArray:
        """The days on the model's scale, with NaN wherever there is nothing to learn from."""
        calls, inferred, stray = self._calls, self.inferred_hours, self._stray_calls
        closed = self.closed[self.seasons]
        # What is said to be closed must still teach a weekday that has never been open.
        closed &= ~closed.all(axis=0) | self.closed.all(axis=0)
        silent = (
            closed
            | np.isnan(calls)
            | ((inferred.closed | inferred.newly_opened)[self.seasons] & (calls <= stray))
            | _opening.outages(calls, _opening.season_medians(calls, self.seasons))
            | _opening.before_first_opening(calls, self.seasons, stray)
        )
        return self.scale.forward(np.where(silent, np.nan, self._included))

    @cached_property
    def usual(self) -> FloatArray:
        """Each season's typical values of late, in the user's units; zero where closed."""
        # The median of a few small counts is mostly zero.
        ordinary = self.usable & ~self.on_holiday & (not self.sparse)
        usual = usual_days(self.scale.back(self.scaled), self.seasons, self.n_seasons, ordinary)
        return np.where(self.closed, 0.0, usual)

    @cached_property
    def earlier_days(self) -> EarlierDays:
        values = self.scale.back(self.scaled)
        return EarlierDays(values, self.seasons, self.usual, self.closed, self.counts)

    @cached_property
    def usable(self) -> BoolArray:
        return np.sum(~np.isnan(self.scaled), axis=1) > 0

    @property
    def short(self) -> bool:
        return bool(self.usable.sum() < FEWEST_DAYS_FOR_A_GRAPH)

    @cached_property
    def sparse(self) -> bool:
        typical = mean_of_known(self.scale.back(self.scaled), axis=None)
        daily = typical * np.sum(~self.closed, axis=1).max()
        too_few = typical < _FEWEST_CALLS_PER_INTERVAL or daily < self._fewest_calls_per_day
        return self.counts and bool(too_few)

    @property
    def baseline_only(self) -> bool:
        """Tell whether there is too little to estimate a precision matrix from."""
        return self.short or self.sparse

    def next_date(self) -> np.datetime64 | None:
        """Find the first open day after the last one held."""
        if self.days.dates is None:
            return None
        later = self.days.dates[-1] + ONE_DAY * np.arange(1, 32)
        return next((date for date in later if not self.closed_on(date).all()), later[0])

    @property
    def open_days_before(self) -> IndexArray:
        """Count for each day held the open days before it, from some time long ago."""
        weeks, seasons = np.divmod(self._numbers, self.n_seasons)
        before = np.r_[0, np.cumsum(self.open_seasons)]
        return weeks * before[-1] + before[seasons]

    def open_days_between(self, row: int, date: np.datetime64 | None, ahead: int = 1) -> int:
        """Count the open days after a row and before a date, or before the day so far ahead."""
        if self.closed.all():
            return 0
        if date is None or self.days.dates is None:
            numbers = np.arange(self._numbers[row] + 1, self._numbers[-1] + ahead)
            return int(np.sum(~self.closed[numbers % self.n_seasons].all(axis=1)))
        first = self.days.dates[row] + ONE_DAY
        return max(int(np.busday_count(first, date, weekmask=self.open_seasons)), 0)


def check_history(
    days: DailyCounts, intervals: pd.Index, excluded: DateArray, counts: bool
) -> None:
    """Refuse exclusions that cannot apply, and negative counts on the days that are kept."""
    if days.dates is None and excluded.size:
        raise ValueError("exclude needs a history indexed by date; else fill those rows with NaN.")
    if counts:
        kept = days if days.dates is None else days[~np.isin(days.dates, excluded)]
        refuse_negative_counts(kept, intervals, "The history")
