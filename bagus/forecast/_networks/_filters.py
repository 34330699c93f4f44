"""Causal filters: each row of a result rests on that row and those before it. Gaps are skipped."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bagus._kernels.dense import running_means
from bagus._utils._typing import FloatArray, IndexArray


def known_or_zero(values: FloatArray) -> FloatArray:
    return np.where(np.isnan(values), 0, values)


def lagged(values: FloatArray, lag: int) -> FloatArray:
    moved = np.full(values.shape, np.nan)
    moved[lag:] = values[: max(len(values) - lag, 0)]
    return moved


def smoothed(values: FloatArray, rate: float, period: int = 1) -> FloatArray:
    """Smooth exponentially; with a period, each phase by itself."""
    table = np.ascontiguousarray(values, np.float64).reshape(len(values), -1)
    return running_means(table, rate, period).reshape(values.shape)


def trailing_mean(values: FloatArray, width: int) -> FloatArray:
    if width == 1:
        return values
    sums, counts = np.cumsum(known_or_zero(values)), np.cumsum(~np.isnan(values))
    sums[width:], counts[width:] = sums[width:] - sums[:-width], counts[width:] - counts[:-width]
    return sums / np.where(counts > 0, counts, np.nan)


class Cycle(NamedTuple):
    """What each step has shown of its phase, which is a forecast for one period later."""

    table: FloatArray
    period: int
    delay: int = 0  # the rows by which the table is late
    factors: FloatArray | None = None  # by the last step seen; an unseen phase is then zero

    def at(self, last: IndexArray, targets: IndexArray) -> FloatArray:
        """Read each target's phase in the latest cycle that had been seen."""
        rows = last - (last - targets - self.delay) % self.period
        values = np.where(rows >= 0, self.table[np.maximum(rows, 0)], np.nan)
        return values if self.factors is None else known_or_zero(values) * self.factors[last]


def seasonal_index(departures: FloatArray, period: int, rate: float, width: int = 1) -> Cycle:
    """Smooth each phase with ``width`` neighbours, and shrink by how well that has forecast."""
    n, memory = len(departures), 1 / (6 * period + 6)
    departures = np.where(np.arange(n) < period // 2, np.nan, departures)
    index = trailing_mean(smoothed(departures, rate, period), width)
    index = index - trailing_mean(index, period)
    expected = lagged(index, period - width // 2)
    came = departures - smoothed(departures, 3 * memory)
    products, squares = smoothed(np.c_[came * expected, expected * (expected + 0 * came)], memory).T
    least = 1e-12 * smoothed(departures**2, memory) + 1e-300  # Rounding errors are no season.
    return Cycle(index, period, width // 2, known_or_zero(products / (squares + least)).clip(0, 1))
