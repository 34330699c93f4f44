"""Rows with heavy tails: a multivariate Student t, with or without missing cells."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bagus._kernels.dense import typical_move
from bagus._model._duplicates import proportional_pairs
from bagus._model._observations._distribution import RowDistribution
from bagus._model._observations._gaussian import MissingCells, observe_gaussian
from bagus._model._observations._interface import ObservationModel, RowParameters
from bagus._model._observations._row_weights import (
    best_df,
    find_offset,
    row_weights,
    starting_weights,
)
from bagus._model._selection import Selection
from bagus._model._statistics import SufficientStatistics
from bagus._utils._averages import mean_of_known, median_of_known
from bagus._utils._gaussian import centre_and_fill, distances_of
from bagus._utils._sparse import Symmetric
from bagus._utils._typing import FloatArray


def observe_student_t(
    X: FloatArray,
    rows: Selection,
    df: float | None,
    assume_centered: bool,
    spare: FloatArray | None,
    n_hidden: int,
) -> StudentT:
    """Model the chosen rows as `observe_gaussian` does; ``df`` is learnt if it is None."""
    cells, counts, n = X[rows.positions], rows.each, rows.total
    p, seen = cells.shape[1], ~np.isnan(cells)
    location = np.zeros(p)
    if not assume_centered:
        location = np.nan_to_num(median_of_known(cells, counts=rows.counts))
    weights = starting_weights(cells - location, df, counts)
    if not assume_centered:
        location += mean_of_known(cells - location, counts=counts * weights)
    weighted = np.nan_to_num(cells - location) * np.sqrt(counts * weights)[:, None]
    covariance = weighted.T @ weighted / n
    # With gaps this is the E-step of a model of independent columns.
    covariance.flat[:: p + 1] *= n / np.where(seen.any(axis=0), counts @ seen, 1)
    statistics = SufficientStatistics(n, location, covariance, np.ones(p))
    if spare is not None:
        cells[:, statistics.constant_columns()] = np.nan
        statistics = statistics.with_spare_variances(spare)
    n_cells = (~np.isnan(cells)).sum(axis=1).astype(float) - n_hidden
    return StudentT(statistics, assume_centered, cells, counts, n_cells, df, df or np.inf, weights)


@dataclass(frozen=True)
class StudentT(MissingCells):
    """Each row has a weight, which is small if the row lies far out."""

    n_cells: FloatArray
    given_df: float | None
    df: float
    weights: FloatArray
    tol: float = 0.0
    is_settled: bool = False
    is_held: bool = False

    @property
    def has_latent_variables(self) -> bool:
        return not self.is_settled

    def settling_at(self, tol: float) -> StudentT:
        return replace(self, tol=tol if self._may_rest else 0.0, is_settled=self.is_held)

    def at_rest(self) -> StudentT:
        return replace(self, is_settled=True, is_held=True) if self._may_rest else self

    @property
    def _may_rest(self) -> bool:
        # The weights hardly depend on the graph, but the gaps do.
        return bool(self.n_cells.min() == self.statistics.n_features)

    def expected_under(self, precision: FloatArray) -> StudentT:
        if self.is_settled:
            return self
        before, spread = self.statistics, np.zeros(precision.shape)
        counts, n_cells = self.counts, self.n_cells
        centred, _ = centre_and_fill(before.location, precision, self.cells, spread, counts)
        distances = distances_of(centred, precision)
        df = self.given_df or best_df(distances, n_cells, counts)
        weights = row_weights(distances, n_cells, df, counts)
        # A gap's conditional covariance is divided by the very variable that weighs it.
        statistics = self._moments(centred, counts * weights, spread)
        is_settled = typical_move(before.covariance, statistics.covariance) < self.tol
        return replace(self, _statistics=statistics, df=df, weights=weights, is_settled=is_settled)

    def distribution(self, precision: Symmetric, log_det: float) -> RowDistribution:
        return RowDistribution(self.statistics.location, precision, log_det, self.df)

    def constraint_cost(self, distribution: RowDistribution) -> float:
        distances, n_cells, df = distribution.distances(self.cells), self.n_cells, self.df
        offset = find_offset(distances, n_cells, df, self.counts)
        ratios = (offset + distances) / (df + distances)
        return float(self.counts @ ((df + n_cells) * np.log(ratios) + df - offset) / 2)

    def held_out(self, X: FloatArray, rows: Selection) -> ObservationModel:
        # The density of a t needs the rows themselves, gaps or no gaps.
        kept = MissingCells(observe_gaussian(X, rows).statistics, False, rows.cells(X), rows.each)
        return kept.divided_by(self.statistics.scale)

    def duplicate_pairs(self) -> list[tuple[int, int]]:
        if np.isnan(self.cells).any() or len(self.cells) <= 2:
            return super().duplicate_pairs()
        return proportional_pairs(self.statistics.covariance)

    def parameters(self) -> RowParameters:
        return RowParameters(row_weights=self.weights)

    def notes(self) -> list[str]:
        return super().notes() if np.isnan(self.cells).any() else []
