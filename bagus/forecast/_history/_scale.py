"""The scale on which a series is modelled: roots for counts, its own units otherwise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bagus._time._last_interval import are_counts
from bagus._utils._typing import FloatArray
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._intervals import interval_name

# With this offset the root of a Poisson count is nearly unbiased for the root of its rate.
ROOT_OFFSET = 0.25
TRANSFORMS = ("auto", "sqrt", "none")


@dataclass(frozen=True)
class Scale:
    """Maps values to the model's scale and back."""

    counts: bool
    floor: float  # no forecast is below it
    unit: float = 1.0  # the typical size of values that can be negative

    def forward(self, values: FloatArray) -> FloatArray:
        return np.sqrt(values + ROOT_OFFSET) if self.counts else values

    def back(self, scaled: FloatArray) -> FloatArray:
        if self.counts:
            return np.maximum(scaled, np.sqrt(ROOT_OFFSET)) ** 2 - ROOT_OFFSET
        return np.maximum(scaled, self.floor)

    def mean(self, centre: FloatArray, variance: FloatArray) -> FloatArray:
        """Return the mean of values that have this centre and variance on the model's scale."""
        if self.counts:
            return np.maximum(np.maximum(centre, 0) ** 2 + variance - ROOT_OFFSET, 0)
        return self.back(centre)

    def amplify(self, scaled: FloatArray, exponent: FloatArray) -> FloatArray:
        """Apply an effect: in proportion, or by addition if values can be negative."""
        if self.floor < 0:
            return scaled + self.unit * exponent
        return scaled + (scaled - self._zero) * np.expm1(np.clip(exponent, -5, 5))

    def gain(self, scaled: FloatArray) -> FloatArray:
        """Return how much :meth:`amplify` adds for each unit of a small exponent."""
        if self.floor < 0:
            return np.full_like(scaled, self.unit)
        return np.maximum(scaled - self._zero, 0)

    @property
    def _zero(self) -> float:
        return float(np.sqrt(ROOT_OFFSET)) if self.counts else 0.0

    def slope(self, centre: FloatArray) -> FloatArray:
        """Return how much a value moves for each unit on the model's scale."""
        return 2 * np.maximum(centre, np.sqrt(ROOT_OFFSET)) if self.counts else np.ones_like(centre)


def holds_counts(values: FloatArray, transform: str) -> bool:
    """Settle the ``transform`` option."""
    return are_counts(values) if transform == "auto" else transform == "sqrt"


def refuse_negative_counts(days: DailyCounts, intervals: pd.Index, name: str) -> None:
    """Name the first negative count, if there is one."""
    for row, column in np.argwhere(days.values < 0)[:1]:
        day = "" if days.dates is None and len(days) == 1 else f" on {days.name(row)}"
        raise ValueError(
            f"{name} has a negative count, {days.values[row, column]:g}{day} at interval "
            f"{interval_name(intervals[column])}. Correct it or leave it blank (NaN); for a "
            'series that is not counts, use transform="none".'
        )
