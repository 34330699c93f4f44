"""The mean and covariance of some rows, which are all that an M-step needs of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bagus._kernels.dense import add_column_sums, add_squares, mirror_in_place
from bagus._utils._linalg import rescale
from bagus._utils._parallel import by_strips
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

# Rows are centred this many cells at a time, so that tall data are never copied whole.
_CELLS_PER_CHUNK = 1 << 20
MOST_SAMPLED = 2048


@dataclass(frozen=True)
class SufficientStatistics:
    """Moments on a working scale: the user's columns divided by ``scale``.

    ``covariance`` is the mean square about ``location``. A noisy row says less of a pair than an
    exact one would, and ``information`` is their ratio.
    """

    n_samples: float
    location: FloatArray
    covariance: FloatArray
    scale: FloatArray
    information: float = 1.0

    @classmethod
    def of(
        cls, X: FloatArray, rows: IndexArray | None = None, location: FloatArray | None = None
    ) -> SufficientStatistics:
        """Summarise the chosen rows about ``location``, or about their mean."""
        return summarise(X, rows, location)[0]

    @property
    def n_effective(self) -> float:
        """The number of exact rows that would be as informative, which sets the prior's widths."""
        return self.n_samples * self.information

    @property
    def n_features(self) -> int:
        return len(self.scale)

    @property
    def variances(self) -> FloatArray:
        return self.covariance.diagonal().copy()

    def constant_columns(self, rounding: float = 0.0) -> BoolArray:
        """Mark the columns whose standard deviation is no more than ``rounding``."""
        return self.variances <= rounding**2

    def with_spare_variances(self, spare: FloatArray) -> SufficientStatistics:
        """Lend a variance to each constant column: it is isolated whatever that variance is."""
        constant = self.constant_columns()
        if not constant.any():
            return self
        return replace(self, covariance=self.covariance + np.diag(np.where(constant, spare, 0)))

    def with_moments(self, location: FloatArray, covariance: FloatArray) -> SufficientStatistics:
        """Do what ``replace`` does, in a fraction of its time. Every E-step needs this."""
        return SufficientStatistics(
            self.n_samples, location, covariance, self.scale, self.information
        )

    def divided_by(self, divisors: FloatArray) -> SufficientStatistics:
        covariance = rescale(self.covariance, 1 / divisors)
        return SufficientStatistics(
            self.n_samples,
            self.location / divisors,
            covariance,
            self.scale * divisors,
            self.information,
        )

    def restrict(self, variables: IndexArray) -> SufficientStatistics:
        covariance = self.covariance[np.ix_(variables, variables)]
        location, scale = self.location[variables], self.scale[variables]
        return replace(self, location=location, covariance=covariance, scale=scale)


def summarise(
    X: FloatArray,
    rows: IndexArray | None,
    location: FloatArray | None,
    counts: FloatArray | None = None,
) -> tuple[SufficientStatistics, bool]:
    """Return the statistics of the chosen rows, and whether any of their cells is missing.

    Each row stands for as many as it ``counts``.
    """
    p, incomplete = X.shape[1], False
    n = len(X if rows is None else rows) if counts is None else float(counts.sum())
    observed, total = np.zeros(p), np.zeros(p)
    # Sums are taken from one of a column's own values, so that a constant's mean is exact.
    origin = np.full(p, np.nan)
    for chunk, weights in _chunks(X, rows, counts):
        incomplete |= add_column_sums(chunk, weights, origin, observed, total)
    unseen = observed == 0
    observed[unseen], origin[unseen] = 1, 0
    centre = origin + total / observed if location is None else location

    assert n > 0
    covariance = np.empty((p, p))
    for k, (chunk, weights) in enumerate(_chunks(X, rows, counts)):
        centred = np.subtract(chunk, centre, order="C")
        if incomplete:
            centred[np.isnan(centred)] = 0
        if weights is not None:
            centred *= np.sqrt(weights)[:, None]
        add_squares(centred, 1 / n, k > 0, covariance)
    by_strips(partial(mirror_in_place, covariance), p)
    if incomplete:
        # This is the E-step of a model of independent columns.
        covariance.flat[:: p + 1] *= n / observed
    return SufficientStatistics(n, centre, covariance, np.ones(p)), incomplete


def thinned(X: FloatArray) -> FloatArray:
    """Return a view of evenly spaced rows, few enough for a quick check."""
    return X[:: 1 + len(X) // MOST_SAMPLED]


def nonempty_rows(X: FloatArray, rows: IndexArray | None = None) -> IndexArray:
    """Return those of the chosen rows that have at least one value."""
    rows = np.arange(len(X)) if rows is None else rows
    empty = np.isnan(X[rows, 0])
    empty[empty] = np.isnan(X[rows[empty]]).all(axis=1)
    return rows[~empty]


def _chunks(
    X: FloatArray, rows: IndexArray | None, counts: FloatArray | None
) -> Iterator[tuple[FloatArray, FloatArray | None]]:
    # Never fewer rows than columns, where the p x p sums would cost more than the chunk.
    size = max(_CELLS_PER_CHUNK // X.shape[1], X.shape[1])
    for start in range(0, len(X if rows is None else rows), size):
        chunk = slice(start, start + size)
        cells = np.ascontiguousarray(X[chunk if rows is None else rows[chunk]], np.float64)
        yield cells, None if counts is None else np.ascontiguousarray(counts[chunk], np.float64)
