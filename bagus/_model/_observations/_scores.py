"""Normal scores: of the ranks for skewed columns, and of the levels for ordinal ones."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from bagus._model._observations._ordinal import Levels
from bagus._utils._typing import BoolArray, FloatArray


class NormalScores:
    """Maps columns to a standard normal, through their distribution in the training rows.

    The ``ordinal`` columns get the scores of their `Levels`. The others get those of their ranks
    if ``ranked``, and otherwise stay as they are.
    """

    def __init__(
        self,
        X: FloatArray,
        counts: FloatArray | None = None,
        ordinal: BoolArray | None = None,
        ranked: bool = True,
    ) -> None:
        self.knots: dict[int, tuple[FloatArray, FloatArray]] = {}
        self.levels: dict[int, Levels] = {}
        for j, column in enumerate(X.T):
            is_ordinal = ordinal is not None and ordinal[j]
            if not (is_ordinal or ranked):
                continue
            seen = ~np.isnan(column)
            values, which = np.unique(column[seen], return_inverse=True)
            totals = np.bincount(which, None if counts is None else counts[seen]).astype(float)
            if not len(values):
                self.knots[j] = np.zeros(1), np.zeros(1)
            elif is_ordinal:
                self.levels[j] = Levels.of(totals)
                self.knots[j] = values, self.levels[j].scores
            else:
                mid_ranks = np.cumsum(totals) - (totals - 1) / 2
                self.knots[j] = values, ndtri(mid_ranks / (totals.sum() + 1))

    def __call__(self, X: FloatArray) -> FloatArray:
        """Interpolate between the training values and stay level beyond them. NaN stays NaN."""
        scores = np.array(X, order="C")
        for j, knots in self.knots.items():
            scores[:, j] = np.interp(X[:, j], *knots)
        scores[np.isnan(X)] = np.nan
        return scores
