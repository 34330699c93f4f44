"""Hidden factors: a row is ``loadings @ z + e``, with z standard normal and e on the graph."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bagus._kernels.dense import Multiplier
from bagus._model._observations._distribution import RowDistribution
from bagus._model._observations._interface import ObservationModel, RowParameters
from bagus._model._observations._loadings import (
    better_loadings,
    less_factors,
    row_precision,
    starting_loadings,
)
from bagus._model._observations._wrapper import Wrapper
from bagus._model._statistics import SufficientStatistics
from bagus._utils._sparse import Symmetric, dense
from bagus._utils._typing import FloatArray


def observe_factors(inner: ObservationModel, n_factors: int) -> Factors:
    """Add factors to a model."""
    loadings, left = starting_loadings(inner.statistics, n_factors)
    return Factors(inner, loadings, replace(inner.statistics, covariance=left))


@dataclass(frozen=True)
class Factors(Wrapper):
    """``inner`` models the rows, and ``residual`` describes what the factors leave of them."""

    loadings: FloatArray
    residual: SufficientStatistics

    @property
    def statistics(self) -> SufficientStatistics:
        return self.residual

    @property
    def has_latent_variables(self) -> bool:
        return True

    def expected_under(self, precision: FloatArray) -> Factors:
        inner = self.inner
        if inner.has_latent_variables:
            inner = inner.expected_under(row_precision(precision, self.loadings)[0])
        seen, graph = inner.statistics, Multiplier(precision)
        loadings = better_loadings(seen.covariance, graph, self.loadings)
        left = less_factors(seen.covariance, graph, loadings)
        return Factors(inner, loadings, seen.with_moments(seen.location, left))

    def distribution(self, precision: Symmetric, log_det: float) -> RowDistribution:
        of_rows, log_det_lost = row_precision(dense(precision), self.loadings)
        return self.inner.distribution(of_rows, log_det - log_det_lost)

    def divided_by(self, divisors: FloatArray) -> Factors:
        loadings = self.loadings / divisors[:, None]
        return Factors(
            self.inner.divided_by(divisors), loadings, self.residual.divided_by(divisors)
        )

    def parameters(self) -> RowParameters:
        # A factor's sign is arbitrary. This one is free of the columns' units and order.
        standardized = (
            self.loadings / np.sqrt(self.inner.statistics.variances.clip(1e-300))[:, None]
        )
        signs = np.where(standardized.sum(axis=0) < 0, -1, 1)
        loadings = self.loadings * self.residual.scale[:, None] * signs
        return replace(self.inner.parameters(), loadings=loadings)
