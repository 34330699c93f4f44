"""Normal scores: the nonparanormal transform for skewed columns."""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bagus._model._observations._interface import RowTransform
from bagus._model._observations._wrapper import Wrapper
from bagus._utils._typing import FloatArray, IndexArray


class NormalScores:
    """Maps each column through its ranks among the training rows to a standard normal."""

    def __init__(self, X: FloatArray) -> None:
        self.knots = []
        for column in X.T:
            values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
            mid_ranks = np.cumsum(counts) - (counts - 1) / 2
            self.knots.append((values, ndtri(mid_ranks / (counts.sum() + 1))))

    def __call__(self, X: FloatArray, covariates: FloatArray | None = None) -> FloatArray:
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
class Ranks(Wrapper):
    """Columns that rise with normal variables: ``inner`` models their normal ``scores``."""

    scores: NormalScores

    def inner_table(self, X: FloatArray) -> FloatArray:
        return self.scores(X)

    def subset(self, X: FloatArray, rows: IndexArray, spare: FloatArray) -> Ranks:
        scores = NormalScores(X[rows])
        return Ranks(self.inner.subset(scores(X), rows, spare), scores)

    def restrict(self, variables: IndexArray) -> Ranks:
        return Ranks(self.inner.restrict(variables), self.scores.restrict(variables))

    def row_transforms(self) -> list[RowTransform]:
        return [self.scores, *self.inner.row_transforms()]
