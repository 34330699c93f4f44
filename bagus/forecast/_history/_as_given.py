"""A history whose every value is final and means what it says."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._history._history import History
from bagus.forecast._history._opening import (
    CALLS_THAT_PROVE_OUTAGE,
    DAYS_THAT_CHANGE_HOURS,
    OpeningHours,
    telling_stretches,
)

_DAYS_KEPT_OF_A_DAILY_SERIES = 4 * 365  # enough to show a yearly cycle


class HistoryAsGiven(History):
    """A zero is a value like any other, and no day is thought to have been left out.

    Its ``hours`` mark the times that the series lacks. The only other cells that it does not learn
    from are those that have always been zero, which would shrink every other cell's interval.
    """

    reads_silence = False

    def afresh(self) -> History:
        return self

    @property
    def memory(self) -> int:
        return _DAYS_KEPT_OF_A_DAILY_SERIES if self.days.values.shape[1] == 1 else super().memory

    @cached_property
    def shut_down(self) -> BoolArray:
        return np.zeros(len(self.days), dtype=bool)

    @cached_property
    def inferred_hours(self) -> OpeningHours:
        calls, members = self._calls, np.eye(self.n_seasons)[self.seasons].T
        usual, n_zeros = mean_of_known(np.abs(calls)), members @ (calls == 0)
        always = (members @ (np.abs(calls) > 0) == 0) & (n_zeros >= DAYS_THAT_CHANGE_HOURS)
        always = telling_stretches(always, n_zeros * usual, CALLS_THAT_PROVE_OUTAGE) | (usual == 0)
        unchanged = np.zeros_like(always)
        return OpeningHours(always, unchanged, unchanged)

    @cached_property
    def closed(self) -> BoolArray:
        return self.inferred_hours.closed | (self.hours is not None and self.hours.closed)

    def closes_for(self, date: np.datetime64 | None) -> bool:
        return False

    @cached_property
    def scaled(self) -> FloatArray:
        return self.scale.forward(np.where(self.closed[self.seasons], np.nan, self._included))
