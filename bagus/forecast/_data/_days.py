"""A table of days by intervals, as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from bagus._time._dates import DateArray
from bagus._utils._averages import median_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

ALONG_THE_DAY = np.array([[0, 0, 0], [1, 1, 1], [0, 0, 0]])


@dataclass(frozen=True)
class Days:
    """A row per day, in order, with NaN where unknown."""

    values: FloatArray
    dates: DateArray | None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Days:
        return Days(self.values[rows], None if self.dates is None else self.dates[rows])

    def append(self, later: Days) -> Days:
        values = np.vstack([self.values, later.values])
        if self.dates is None or later.dates is None:
            return Days(values, None)
        return Days(values, np.concatenate([self.dates, later.dates]))

    def date(self, row: int) -> np.datetime64 | None:
        return None if self.dates is None else self.dates[row]

    def name(self, row: int) -> str:
        return f"row {row}" if self.dates is None else str(self.dates[row])


def weekday_medians(values: FloatArray, weekdays: IndexArray) -> FloatArray:
    """Give each day the median of the days of its weekday."""
    medians = np.empty_like(values)
    for weekday in np.unique(weekdays):
        medians[weekdays == weekday] = median_of_known(values[weekdays == weekday])
    return medians


def telling_stretches(cells: BoolArray, expected: FloatArray, enough: float) -> BoolArray:
    """Keep the runs of marked cells within a row over which ``expected`` sums to ``enough``."""
    if not cells.any():
        return cells.copy()
    stretch, _ = ndimage.label(cells, ALONG_THE_DAY)
    sums = np.bincount(stretch.ravel(), np.nan_to_num(expected).ravel())
    return cells & (sums[stretch] >= enough)
