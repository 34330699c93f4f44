"""From the covariance of prepared rows back to that of the columns that they were made from.

A column is a multiple of its prepared values plus a remainder: what its past, its subject or the
bend of its scores adds. The two parts are uncorrelated, so their covariances add.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from sklearn.covariance import ledoit_wolf

from bagus._model._totals import Totals
from bagus._utils._averages import mean_of_known
from bagus._utils._linalg import inverse, rescale
from bagus._utils._typing import FloatArray

_RIDGE = 1e-6


@dataclass(frozen=True)
class UserScale:
    """The columns' ``location``, their ``slopes``, and the covariance of their ``remainder``.

    The prepared rows of shares lack their mean in the direction ``level``.
    """

    location: FloatArray
    slopes: FloatArray
    remainder: FloatArray | None = None
    level: FloatArray | None = None
    row_total: Totals | None = None
    totals: Totals | None = None

    @classmethod
    def between(
        cls, columns: FloatArray, prepared: FloatArray, counts: FloatArray, *, centred: bool
    ) -> UserScale:
        """Regress each column on its prepared values. If ``centred``, their means are zero."""
        p = columns.shape[1]
        # From one of its own values, so that a constant's deviations are exactly zero.
        origin = np.zeros(p) if centred else np.nan_to_num(np.fmax.reduce(columns))
        location = origin + (not centred) * mean_of_known(columns - origin, counts=counts)
        if np.array_equal(columns, prepared, equal_nan=True):
            return cls(location, np.ones(p))
        x, z = columns - location, prepared - (not centred) * np.fmax.reduce(prepared)
        z -= (not centred) * mean_of_known(z, counts=counts)
        squares, variances = (mean_of_known(a**2, counts=counts) for a in (z, x))
        slopes = np.where(variances > 0, mean_of_known(x * z, counts=counts), 0)
        slopes = np.divide(slopes, squares, out=1.0 * (variances == 0), where=squares > 0)
        left = np.where(np.isnan(z), np.nan, x - slopes * np.nan_to_num(z))
        sizes = np.sqrt(np.maximum(variances - slopes**2 * squares, _RIDGE * variances))
        left = np.nan_to_num(left) * np.sqrt(counts)[:, None]
        left /= np.sqrt(np.mean(left**2, axis=0)).clip(1e-300)
        correlation = (1 - _RIDGE) * ledoit_wolf(left, assume_centered=True)[0]
        np.fill_diagonal(correlation, 1)
        return cls(location, slopes, rescale(correlation, sizes))

    def beyond_scatter(
        self, errors: FloatArray, counts: FloatArray, weights: FloatArray
    ) -> UserScale:
        """Go on from the scatter of a t, with these errors and weights, to its variance."""
        plain, weighted = (mean_of_known(errors**2, counts=c) for c in (counts, counts * weights))
        ratios = np.divide(plain, weighted, out=np.ones(len(plain)), where=weighted > 0)
        return replace(self, slopes=self.slopes * np.sqrt(ratios))

    def __call__(
        self, covariance: FloatArray, precision: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the columns' location, covariance and precision."""
        if self.remainder is None and self.totals is None:  # This keeps the zeros exact.
            return (
                self.location,
                rescale(covariance, self.slopes),
                rescale(precision, 1 / self.slopes),
            )
        location, covariance = self.moments(covariance)
        return location, covariance, inverse(covariance)

    def moments(self, covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
        if self.level is not None:
            centring = np.eye(len(covariance)) - np.outer(self.level, self.level) / self.level.sum()
            covariance = centring @ covariance @ centring
        covariance = rescale(covariance, self.slopes)
        if self.remainder is not None:
            covariance += self.remainder
        if self.row_total is not None:
            # Centred rows have no variance in their sum, and must keep a little.
            covariance += self.row_total.variances[0] / len(covariance) * np.eye(len(covariance))
            covariance = self.row_total.condition(covariance)
        if self.totals is not None:
            return self.totals.extend(self.location, covariance)
        return self.location, (covariance + covariance.T) / 2
