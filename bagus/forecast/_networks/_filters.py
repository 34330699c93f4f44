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
    departures = np.where(np.arange(len(departures)) < period // 2, np.nan, departures)
    index = trailing_mean(smoothed(departures, rate, period), width)
    index = index - trailing_mean(index, period)
    expected = lagged(index, period - width // 2)
    return Cycle(index, period, width // 2, strength(departures, expected, period))


def strength(came: FloatArray, expected: FloatArray, period: int) -> FloatArray:
    """Regress what came on what was expected, over about six cycles, with a slope from 0 to 1."""
    rate, both = 1 / (6 * period + 6), np.c_[came, expected] + 0 * (came + expected)[:, None]
    y, x = (both - smoothed(both, 3 * rate)).T
    products, squares, sizes = smoothed(np.c_[x * y, x**2, came**2], rate).T
    least = 1e-12 * sizes + 1e-300  # Rounding errors are no season.
    return known_or_zero(products / (squares + least)).clip(0, 1)
