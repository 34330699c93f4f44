"""Independent normal rows, complete or with cells missing at random."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bagus._kernels.dense import weighted_moments
from bagus._model._duplicates import proportional_on_shared_rows, proportional_pairs
from bagus._model._observations._distribution import RowDistribution
from bagus._model._observations._interface import ObservationModel
from bagus._model._selection import Selection
from bagus._model._statistics import SufficientStatistics, summarise
from bagus._utils._gaussian import centre_and_fill
from bagus._utils._sparse import SparseSymmetric
from bagus._utils._typing import FloatArray

_COMPLETE_ROWS_PER_COLUMN = 10


def observe_gaussian(
    X: FloatArray,
    rows: Selection,
    assume_centered: bool = False,
    ddof: int = 0,
    spare: FloatArray | None = None,
) -> ObservationModel:
    """Model rows that are not empty. With ``spare``, a constant column has its variance there."""
    positions = None if rows.is_all_of(X) else rows.positions
    location = np.zeros(X.shape[1]) if assume_centered else None
    own, incomplete = summarise(X, positions, location, rows.counts)
    if ddof:
        own = replace(own, covariance=own.covariance * (own.n_samples / (own.n_samples - ddof)))
    statistics = own if spare is None else own.with_spare_variances(spare)
    if not incomplete:
        return CompleteRows(statistics, assume_centered)
    cells = rows.cells(X)
    if spare is not None:
        # A constant column's cells count as missing, or EM would drive its variance to zero again.
        cells = np.where(own.constant_columns(), np.nan, cells)
    return MissingCells(statistics, assume_centered, *_condensed(cells, rows.each))


def _condensed(cells: FloatArray, counts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Put 2 p rows for the complete ones, if those are many, with the same mean and covariance."""
    p, complete = cells.shape[1], ~np.isnan(cells).any(axis=1)
    if complete.sum() < _COMPLETE_ROWS_PER_COLUMN * p:
        return cells, counts
    origin, total = cells[np.argmax(complete)], counts[complete].sum()
    rows, shares = cells[complete] - origin, counts[complete] / total
    mean = shares @ rows
    arms = np.sqrt(p) * np.linalg.qr((rows - mean) * np.sqrt(shares)[:, None], mode="r")
    condensed = np.vstack([origin + mean + arms, origin + mean - arms, cells[~complete]])
    return condensed, np.append(np.full(2 * p, total / (2 * p)), counts[~complete])


@dataclass(frozen=True)
class _GaussianRows(ObservationModel):
    _statistics: SufficientStatistics
    assume_centered: bool

    @property
    def statistics(self) -> SufficientStatistics:
        return self._statistics

    def held_out(self, X: FloatArray, rows: Selection) -> ObservationModel:
        return observe_gaussian(X, rows).divided_by(self.statistics.scale)


@dataclass(frozen=True)
class CompleteRows(_GaussianRows):
    """Rows with no gaps, of which nothing but the statistics need be kept."""

    @property
    def has_latent_variables(self) -> bool:
        return False

    def expected_under(self, precision: FloatArray) -> CompleteRows:
        return self

    def log_likelihood(self, distribution: RowDistribution) -> float:
        precision, emp_cov = distribution.stored_precision, self.statistics.covariance
        shift = self.statistics.location - distribution.location
        if isinstance(precision, SparseSymmetric):
            misfit = precision.trace_with(emp_cov) + precision.quadratic_form(shift)
        else:
            misfit = float(np.vdot(emp_cov, precision) + shift @ precision @ shift)
        n_cells = len(precision) - distribution.n_hidden
        return 0.5 * (distribution.log_determinant - misfit - n_cells * np.log(2 * np.pi))

    def scatter_about(self, location: FloatArray) -> FloatArray:
        shift = self.statistics.location - location
        return self.statistics.covariance + shift * shift[:, None]

    def observed_share(self) -> FloatArray:
        return np.ones(self.statistics.n_features)

    def divided_by(self, divisors: FloatArray) -> CompleteRows:
        return replace(self, _statistics=self.statistics.divided_by(divisors))

    def duplicate_pairs(self) -> list[tuple[int, int]]:
        if self.statistics.n_samples <= 2:  # Any two columns of two rows are proportional.
            return []
        return proportional_pairs(self.statistics.covariance)


@dataclass(frozen=True)
class MissingCells(_GaussianRows):
    """Rows with NaN in some ``cells``, which the E-step fills with their conditional moments."""

    cells: FloatArray
    counts: FloatArray

    @property
    def has_latent_variables(self) -> bool:
        return True

    def expected_under(self, precision: FloatArray) -> ObservationModel:
        before, spread = self.statistics, np.zeros(precision.shape)
        filled, _ = centre_and_fill(before.location, precision, self.cells, spread, self.counts)
        statistics = self._moments(filled, self.counts, spread)
        return MissingCells(statistics, self.assume_centered, self.cells, self.counts)

    def _moments(
        self, filled: FloatArray, weights: FloatArray, spread: FloatArray
    ) -> SufficientStatistics:
        """Summarise rows about the last location, with the spread of their gaps. Both are lost."""
        before, weights = self.statistics, np.ascontiguousarray(weights)
        shift = weighted_moments(filled, weights, spread, before.n_samples, self.assume_centered)
        return before.with_moments(before.location + shift, spread)

    def log_likelihood(self, distribution: RowDistribution) -> float:
        return distribution.log_likelihood(self.cells, self.counts) / self.statistics.n_samples

    def observed_share(self) -> FloatArray:
        return self.counts @ ~np.isnan(self.cells) / self.statistics.n_samples

    def divided_by(self, divisors: FloatArray) -> Self:
        statistics = self.statistics.divided_by(divisors)
        return replace(self, _statistics=statistics, cells=self.cells / divisors)

    def duplicate_pairs(self) -> list[tuple[int, int]]:
        return proportional_on_shared_rows(self.cells - self.statistics.location)

    def notes(self) -> list[str]:
        share = 1 - self.observed_share().mean()
        return [f"{share:.1%} of the cells are missing, taken to be so at random."]
