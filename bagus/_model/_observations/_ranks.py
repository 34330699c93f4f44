"""Normal scores: the nonparanormal transform for skewed columns."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from bagus._model._observations._interface import ObservationModel, RowTransform
from bagus._model._statistics import SufficientStatistics
from bagus._utils._typing import FloatArray, IndexArray


class NormalScores:
    """Maps each column through its ranks among the training rows to a standard normal."""

    def __init__(self, X: FloatArray) -> None:
        self.knots = []
        for column in X.T:
            values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
            mid_ranks = np.cumsum(counts) - (counts - 1) / 2
            self.knots.append((values, ndtri(mid_ranks / (counts.sum() + 1))))

    def __call__(self, X: FloatArray) -> FloatArray:
        """Interpolate between the training values and stay level beyond them. NaN stays NaN."""
        scores = np.zeros(X.shape)
        for j, (values, knot_scores) in enumerate(self.knots):
            if len(values):
                scores[:, j] = np.interp(X[:, j], values, knot_scores)
        scores[np.isnan(X)] = np.nan
        return scores

    def restrict(self, variables: IndexArray) -> NormalScores:
        restricted = copy.copy(self)
        restricted.knots = [self.knots[j] for j in variables]
        return restricted


@dataclass(frozen=True)
class Ranks(ObservationModel):
    """Columns that rise with normal variables: ``inner`` models their normal ``scores``."""

    inner: ObservationModel
    scores: NormalScores

    @property
    def statistics(self) -> SufficientStatistics:
        return self.inner.statistics

    @property
    def has_latent_variables(self) -> bool:
        return self.inner.has_latent_variables

    def expected_under(self, precision: FloatArray) -> Ranks:
        return replace(self, inner=self.inner.expected_under(precision))

    def log_likelihood(self, location: FloatArray, precision: FloatArray, log_det: float) -> float:
        return self.inner.log_likelihood(location, precision, log_det)

    def observed_share(self) -> FloatArray:
        return self.inner.observed_share()

    def subset(self, X: FloatArray, rows: IndexArray, spare: FloatArray) -> Ranks:
        scores = NormalScores(X[rows])
        return Ranks(self.inner.subset(scores(X), rows, spare), scores)

    def held_out(self, X: FloatArray, rows: IndexArray) -> ObservationModel:
        return self.inner.held_out(self.scores(X), rows)

    def divided_by(self, divisors: FloatArray) -> Ranks:
        return replace(self, inner=self.inner.divided_by(divisors))

    def restrict(self, variables: IndexArray) -> Ranks:
        return Ranks(self.inner.restrict(variables), self.scores.restrict(variables))

    def duplicate_pairs(self) -> list[tuple[int, int]]:
        return self.inner.duplicate_pairs()

    def row_transforms(self) -> list[RowTransform]:
        return [self.scores, *self.inner.row_transforms()]

    def notes(self) -> list[str]:
        return self.inner.notes()
