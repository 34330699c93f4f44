"""The base of the observation models that add one thing to another model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

from bagus._model._observations._distribution import RowDistribution
from bagus._model._observations._interface import ObservationModel, RowParameters
from bagus._model._selection import Selection
from bagus._model._statistics import SufficientStatistics
from bagus._utils._sparse import Symmetric
from bagus._utils._typing import FloatArray


@dataclass(frozen=True)
class Wrapper(ObservationModel):
    """Whatever a subclass does not change is left to ``inner``."""

    inner: ObservationModel

    @property
    def statistics(self) -> SufficientStatistics:
        return self.inner.statistics

    @property
    def has_latent_variables(self) -> bool:
        return self.inner.has_latent_variables

    @property
    def has_hidden_level(self) -> bool:
        return self.inner.has_hidden_level

    def settling_at(self, tol: float) -> Self:
        inner = self.inner.settling_at(tol)
        return self if inner is self.inner else replace(self, inner=inner)

    def at_rest(self) -> Self:
        return replace(self, inner=self.inner.at_rest())

    def distribution(self, precision: Symmetric, log_det: float) -> RowDistribution:
        return self.inner.distribution(precision, log_det)

    def log_likelihood(self, distribution: RowDistribution) -> float:
        return self.inner.log_likelihood(distribution)

    def constraint_cost(self, distribution: RowDistribution) -> float:
        return self.inner.constraint_cost(distribution)

    def observed_share(self) -> FloatArray:
        return self.inner.observed_share()

    def held_out(self, X: FloatArray, rows: Selection) -> ObservationModel:
        return self.inner.held_out(X, rows)

    def divided_by(self, divisors: FloatArray) -> Self:
        return replace(self, inner=self.inner.divided_by(divisors))

    def duplicate_pairs(self) -> list[tuple[int, int]]:
        return self.inner.duplicate_pairs()

    def scores_evidence(self, precision: Symmetric) -> FloatArray | None:
        return self.inner.scores_evidence(precision)

    def parameters(self) -> RowParameters:
        return self.inner.parameters()

    def notes(self) -> list[str]:
        return self.inner.notes()
