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
        occurs, logs = self.slope > 0, self._logs(X)
        # Any level would do. This one does not jump when a large part is missing.
        logs -= mean_of_known((logs - self.centre)[:, occurs], axis=1)[:, None] * occurs
        logs[~np.nan_to_num(X).any(axis=1) | (np.isfinite(X[:, occurs]).sum(axis=1) < 2)] = np.nan
        return logs

    def log_slopes(self, X: FloatArray) -> FloatArray:
        """Return the log Jacobian from a row's parts to its shares' logarithms and its total.

        Each cell that is seen bears its own derivative, and an equal part of the row's term.
        """
        seen = ~np.isnan(X) & (self.slope > 0)
        steps = np.where(seen, self._parts_per_log(X), np.nan)
        n_seen = seen.sum(axis=1, keepdims=True).clip(1)
        of_row = np.log(np.nansum(steps, axis=1, keepdims=True).clip(1e-300) / np.sqrt(n_seen))
        return np.nan_to_num(of_row / n_seen - np.log(steps))

    def inverse(self, logs: FloatArray, X: FloatArray) -> FloatArray:
        """Return the parts that have these logarithms, at the level of the known ones in X."""
        level = mean_of_known((self._logs(X) - self(X))[:, self.slope > 0], axis=1)
        return self._parts(logs + level[:, None]) * (self.slope > 0)

    def _logs(self, X: FloatArray) -> FloatArray:
        return np.log(np.maximum(X + self.added, self.least)) * _inverse_or_zero(self.slope)

    def _parts(self, logs: FloatArray) -> FloatArray:
        return np.maximum(np.exp(logs * self.slope) - self.added, 0)

    def _parts_per_log(self, X: FloatArray) -> FloatArray:
        return np.maximum(X + self.added, self.least) * self.slope


class CentredRows(LogShares):
    """Rows that have lost their level but need no logarithms, such as centred log-ratios."""

    @classmethod
    def of_centred(cls, X: FloatArray, counts: FloatArray | None) -> CentredRows:
        nothing, occurs = np.zeros(X.shape[1]), np.nan_to_num(X).any(axis=0)
        return cls(0.0, nothing, occurs.astype(float), mean_of_known(X, counts=counts), nothing)

    def _logs(self, X: FloatArray) -> FloatArray:
        return X * self.slope

    def _parts(self, logs: FloatArray) -> FloatArray:
        return logs

    def _parts_per_log(self, X: FloatArray) -> FloatArray:
        return np.ones(X.shape)


def _inverse_or_zero(values: FloatArray) -> FloatArray:
    return np.divide(1, values, out=np.zeros(len(values)), where=values > 0)
