"""Independent normal rows, complete or with cells missing at random."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bagus._model._duplicates import proportional_on_shared_rows, proportional_pairs
from bagus._model._observations._distribution import RowDistribution
from bagus._model._observations._interface import ObservationModel
from bagus._model._statistics import SufficientStatistics, nonempty_rows, summarise
from bagus._utils._gaussian import fill_gaps
from bagus._utils._sparse import SparseSymmetric
from bagus._utils._typing import FloatArray, IndexArray


def observe_gaussian(
    X: FloatArray,
    rows: IndexArray | None = None,
    *,
    assume_centered: bool = False,
    ddof: int = 0,
    spare: FloatArray | None = None,
) -> ObservationModel:
    """Model the chosen rows. With ``spare``, a constant column takes its variance from there."""
    kept = nonempty_rows(X, rows)
    rows = None if rows is None and len(kept) == len(X) else kept
    own, incomplete = summarise(X, rows, np.zeros(X.shape[1]) if assume_centered else None)
    if ddof:
        own = replace(own, covariance=own.covariance * (own.n_samples / (own.n_samples - ddof)))
    statistics = own if spare is None else own.with_spare_variances(spare)
    if not incomplete:
        return CompleteRows(statistics, assume_centered, ddof)
    cells = X if rows is None else X[rows]
    if spare is not None:
        # Its cells count as missing, or EM would drive that variance to zero again.
        cells = np.where(own.constant_columns(), np.nan, cells)
    return MissingCells(statistics, assume_centered, ddof, cells)


@dataclass(frozen=True)
class _GaussianRows(ObservationModel):
    _statistics: SufficientStatistics
    assume_centered: bool
    ddof: int

    @property
    def statistics(self) -> SufficientStatistics:
        return self._statistics

    def subset(self, X: FloatArray, rows: IndexArray, spare: FloatArray) -> ObservationModel:
        return observe_gaussian(
            X, rows, assume_centered=self.assume_centered, ddof=self.ddof, spare=spare
        )

    def held_out(self, X: FloatArray, rows: IndexArray) -> ObservationModel:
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
        return 0.5 * (distribution.log_determinant - misfit - len(precision) * np.log(2 * np.pi))

    def observed_share(self) -> FloatArray:
        return np.ones(self.statistics.n_features)

    def divided_by(self, divisors: FloatArray) -> CompleteRows:
        return replace(self, _statistics=self.statistics.divided_by(divisors))

    def restrict(self, variables: IndexArray) -> CompleteRows:
        return replace(self, _statistics=self.statistics.restrict(variables))

    def duplicate_pairs(self) -> list[tuple[int, int]]:
        if self.statistics.n_samples <= 2:  # Any two columns of two rows are proportional.
            return []
        return proportional_pairs(self.statistics.covariance)


@dataclass(frozen=True)
class MissingCells(_GaussianRows):
    """Rows with NaN in some ``cells``, which the E-step fills with their conditional moments."""

    cells: FloatArray

    @property
    def has_latent_variables(self) -> bool:
        return True

    def expected_under(self, precision: FloatArray) -> ObservationModel:
        before, spread = self.statistics, np.zeros(precision.shape)
        filled = fill_gaps(before.location, precision, self.cells, spread)
        location = before.location if self.assume_centered else filled.mean(axis=0)
        filled -= location
        covariance = (filled.T @ filled + spread) / before.n_samples
        return replace(self, _statistics=replace(before, location=location, covariance=covariance))

    def log_likelihood(self, distribution: RowDistribution) -> float:
        return distribution.log_likelihood(self.cells) / len(self.cells)

    def observed_share(self) -> FloatArray:
        return 1 - np.isnan(self.cells).mean(axis=0)

    def divided_by(self, divisors: FloatArray) -> Self:
        statistics = self.statistics.divided_by(divisors)
        return replace(self, _statistics=statistics, cells=self.cells / divisors)

    def restrict(self, variables: IndexArray) -> ObservationModel:
        cells = self.cells[:, variables]
        return observe_gaussian(cells, assume_centered=self.assume_centered, ddof=self.ddof)

    def duplicate_pairs(self) -> list[tuple[int, int]]:
        return proportional_on_shared_rows(self.cells - self.statistics.location)

    def notes(self) -> list[str]:
        share = np.isnan(self.cells).mean()
        return [f"{share:.1%} of the cells are missing, taken to be so at random."]
