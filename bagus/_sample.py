"""What a fit needs to know of the data: their moments, and the rows too if cells are missing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bagus._gaussian import fill_gaps, log_likelihood
from bagus._linalg import rescale
from bagus._typing import FloatArray, IndexArray

# Rows are centred this many cells at a time, so that tall data are never copied whole.
_CELLS_PER_CHUNK = 1 << 20


@dataclass(frozen=True)
class Sample:
    """Moments on a working scale: the user's columns divided by ``scale``.

    ``covariance`` is the mean square about ``location``. With gaps both are expected values under
    the latest model, and ``rows`` holds the data. ``turn`` is each column's place in a sweep.
    """

    n_samples: int
    location: FloatArray
    covariance: FloatArray
    scale: FloatArray
    rows: FloatArray | None = None
    fixed_location: bool = False
    turn: IndexArray | None = None

    @classmethod
    def of(
        cls, X: FloatArray, rows: IndexArray | None = None, location: FloatArray | None = None
    ) -> Sample:
        """Summarise the chosen rows about ``location``, or about their mean."""
        n, p = len(X if rows is None else rows), X.shape[1]
        observed, total = np.zeros(p), np.zeros(p)
        # Sums are taken from one of a column's own values, so that a constant's mean is exact.
        origin = np.full(p, np.nan)
        for chunk in _chunks(X, rows):
            if np.isnan(origin).any():
                origin = np.where(np.isnan(origin), np.fmax.reduce(chunk), origin)
            gaps = np.isnan(chunk)
            observed += len(chunk) - (gaps.sum(axis=0) if gaps.any() else 0)
            total += np.add.reduce(chunk - origin, where=~gaps if gaps.any() else True)
        has_gaps = observed.min() < n
        observed = np.maximum(observed, 1)
        centre = np.nan_to_num(origin + total / observed) if location is None else location

        covariance = None
        for chunk in _chunks(X, rows):
            centred = np.subtract(chunk, centre, order="C")
            if has_gaps:
                centred[np.isnan(centred)] = 0
            square = centred.T @ centred
            covariance = square if covariance is None else np.add(covariance, square, out=square)
        assert covariance is not None
        # With gaps this is the E-step of a model of independent columns.
        variances = covariance.diagonal() / observed
        covariance /= n
        np.fill_diagonal(covariance, variances)
        kept = None if not has_gaps else X if rows is None else X[rows]
        return cls(n, centre, covariance, np.ones(p), kept, location is not None)

    def divided_by(self, divisors: FloatArray, *, in_place: bool = False) -> Sample:
        """Change the working scale; ``in_place`` spares a matrix, and spoils this sample."""
        return replace(
            self,
            location=self.location / divisors,
            covariance=rescale(self.covariance, 1 / divisors, in_place=in_place),
            scale=self.scale * divisors,
            rows=None if self.rows is None else self.rows / divisors,
        )

    def restrict(self, variables: IndexArray) -> Sample:
        rows = None if self.rows is None else self.rows[:, variables]
        return replace(
            self,
            location=self.location[variables],
            covariance=self.covariance[np.ix_(variables, variables)],
            scale=self.scale[variables],
            rows=rows if rows is not None and np.isnan(rows).any() else None,
        )

    def expected_under(self, precision: FloatArray) -> Sample:
        """Do the E-step for the missing cells."""
        if self.rows is None:
            return self
        spread = np.zeros(precision.shape)
        filled = fill_gaps(self.location, precision, self.rows, spread)
        location = self.location if self.fixed_location else filled.mean(axis=0)
        filled -= location
        covariance = (filled.T @ filled + spread) / self.n_samples
        return replace(self, location=location, covariance=covariance)

    def log_likelihood(self, location: FloatArray, precision: FloatArray, log_det: float) -> float:
        """Return the mean log density of a row, on the working scale."""
        if self.rows is not None:
            return log_likelihood(location, precision, log_det, self.rows) / self.n_samples
        misfit = float(np.vdot(self.covariance, precision))
        if location is not self.location:
            shift = self.location - location
            misfit += float(shift @ precision @ shift)
        return 0.5 * float(log_det - misfit - len(precision) * np.log(2 * np.pi))

    def log_unit(self) -> float:
        """Return how far a row's mean log density is higher here than in the user's units."""
        observed = 1 if self.rows is None else 1 - np.isnan(self.rows).mean(axis=0)
        return float(np.sum(observed * np.log(self.scale)))


def _chunks(X: FloatArray, rows: IndexArray | None) -> Iterator[FloatArray]:
    # Never fewer rows than columns, where the p x p sums would cost more than the chunk.
    size = max(_CELLS_PER_CHUNK // X.shape[1], X.shape[1])
    for start in range(0, len(X if rows is None else rows), size):
        chunk = slice(start, start + size)
        yield np.ascontiguousarray(X[chunk if rows is None else rows[chunk]])
