"""Shares of a whole, or counts of its parts, as logarithms whose level in each row is unseen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray

# The log of a Poisson count plus a half is nearly unbiased for the log of its mean.
_HALF = 0.5


@dataclass(frozen=True)
class LogShares:
    """Maps a part to ``log(max(part + added, least)) / slope``, less its row's mean.

    The log of a small count moves less than that of its mean does, by the factor ``slope``, and
    ``variances`` are those of the counting. A column with no ``slope`` never occurs.
    """

    added: float
    least: FloatArray
    slope: FloatArray
    centre: FloatArray
    variances: FloatArray

    @classmethod
    def of(cls, X: FloatArray, counts: FloatArray | None, are_counts: bool) -> LogShares:
        least = np.fmin.reduce(np.where(X > 0, X, np.inf), initial=np.inf)
        occurs = np.isfinite(least)
        if are_counts:
            # For a Poisson x, x (f(x) - f(x - 1)) averages the slope of f in the log of its mean.
            steps = np.log((X + _HALF) / np.maximum(X - _HALF, _HALF))
            added, least = _HALF, np.zeros(len(least))
            slope = mean_of_known(X * steps, counts=counts)
            noise = mean_of_known(X * steps**2, counts=counts)
        else:
            added, least = 0.0, np.where(occurs, least / 2, 1)
            slope, noise = occurs.astype(float), np.zeros(len(least))
        stretch = _inverse_or_zero(slope)
        centre = mean_of_known(np.log(np.maximum(X + added, least)) * stretch, counts=counts)
        return cls(added, least, slope, centre, noise * stretch**2)

    def __call__(self, X: FloatArray) -> FloatArray:
        """A row with nothing in it, or with one part alone, has no shares and becomes NaN."""
        occurs = self.slope > 0
        logs = np.log(np.maximum(X + self.added, self.least)) * _inverse_or_zero(self.slope)
        # Any level would do. This one does not jump when a large part is missing.
        logs -= mean_of_known((logs - self.centre)[:, occurs], axis=1)[:, None] * occurs
        logs[(np.nansum(X, axis=1) == 0) | (np.isfinite(X[:, occurs]).sum(axis=1) < 2)] = np.nan
        return logs


def _inverse_or_zero(values: FloatArray) -> FloatArray:
    return np.divide(1, values, out=np.zeros(len(values)), where=values > 0)
