"""Normal scores: the nonparanormal transform for skewed columns."""

import numpy as np
from scipy.special import ndtri

from bagus._typing import FloatArray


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
