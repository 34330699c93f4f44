"""A table of days by intervals, as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bagus._time._dates import DateArray
from bagus._utils._typing import FloatArray


@dataclass(frozen=True)
class DailyCounts:
    """A row per day, in order, with NaN where unknown."""

    values: FloatArray
    dates: DateArray | None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> DailyCounts:
        return DailyCounts(self.values[rows], None if self.dates is None else self.dates[rows])

    def followed_by(self, later: DailyCounts) -> DailyCounts:
        values = np.vstack([self.values, later.values])
        if self.dates is None or later.dates is None:
            return DailyCounts(values, None)
        return DailyCounts(values, np.concatenate([self.dates, later.dates]))

    def date(self, row: int) -> np.datetime64 | None:
        return None if self.dates is None else self.dates[row]

    def name(self, row: int) -> str:
        return f"row {row}" if self.dates is None else str(self.dates[row])
