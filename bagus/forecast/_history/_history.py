"""The days that a forecaster remembers, and which of their cells can be learnt from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._history import _opening
from bagus.forecast._history._dates import DateArray, weekday
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._scale import Scale, refuse_negative_counts

MEMORY = 365  # days kept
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

    def remembered(self) -> History:
        """Forget the days beyond the memory."""
        forgotten = max(len(self.days) - MEMORY, 0)
        return replace(self, days=self.days[forgotten:], n_forgotten=self.n_forgotten + forgotten)

    def followed_by(self, later: DailyCounts) -> History:
        return replace(self, days=self.days.followed_by(later)).remembered()

    @property
    def n_days(self) -> int:
        """Count every day ever taken in, which is also the number of the next."""
        return self.n_forgotten + len(self.days)

    @cached_property
    def scale(self) -> Scale:
        return Scale(self.counts, -np.inf if (self.days.values < 0).any() else 0.0)

    @cached_property
    def seasons(self) -> IndexArray:
        if self.days.dates is None:
            return np.arange(self.n_forgotten, self.n_days) % self.n_seasons
        return weekday(self.days.dates)

    def season_of(self, date: np.datetime64 | None) -> int:
        return self.n_days % self.n_seasons if date is None else int(weekday(date))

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
    def closed(self) -> BoolArray:
        return _opening.closed_cells(self.as_calls(self._included), self.seasons, self.n_seasons)

    @property
    def open_seasons(self) -> list[bool]:
        return [not hours.all() for hours in self.closed]

    @cached_property
    def scaled(self) -> FloatArray:
        """The days on the model's scale, with NaN wherever there is nothing to learn from."""
        calls = self.as_calls(self._included)
        silent = (
            self.closed[self.seasons]
            | _opening.outages(calls, _opening.season_medians(calls, self.seasons))
            | _opening.before_first_opening(calls, self.seasons)
        )
        return self.scale.forward(np.where(silent, np.nan, self._included))

    @cached_property
    def usable(self) -> BoolArray:
        return np.sum(~np.isnan(self.scaled), axis=1) > 0

    @property
    def short(self) -> bool:
        return bool(self.usable.sum() < FEWEST_DAYS_FOR_A_GRAPH)

    @cached_property
    def sparse(self) -> bool:
        typical = mean_of_known(self.scale.back(self.scaled), axis=None)
        return self.counts and bool(typical < _FEWEST_CALLS_PER_INTERVAL)

    @property
    def baseline_only(self) -> bool:
        """Tell whether there is too little to estimate a precision matrix from."""
        return self.short or self.sparse

    def next_date(self) -> np.datetime64 | None:
        """Find the first open day after the last one held."""
        if self.days.dates is None:
            return None
        week = self.days.dates[-1] + np.arange(1, 8).astype("timedelta64[D]")
        return week[np.argmin(self.closed[weekday(week)].all(axis=1))]

    def is_unfinished(self, day: DailyCounts) -> bool:
        """Tell whether a following day's values stop before it closes."""
        open_cells = day.values[0, ~self.closed[self.season_of(day.date(0))]]
        return bool(open_cells.size and np.isnan(open_cells[-1]))

    def open_days_before(self, date: np.datetime64 | None) -> int:
        """Count the open days between the last one held and this date."""
        if date is None or self.days.dates is None or self.closed.all():
            return 0
        first = self.days.dates[-1] + np.timedelta64(1, "D")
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
