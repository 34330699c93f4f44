"""How far a fault moves the correlations, in their standard errors. It ranks the notes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bagus._utils._typing import FloatArray

# The columns that are measured: those that the remedy changes most.
_MOST_COLUMNS = 60
# A remedy that moves no column's correlations by this much would leave the graph as it is.
_NOTICEABLE = 0.5


class Harm(NamedTuple):
    """The size of the moves, ``overall`` and in the ``worst`` column."""

    overall: float
    worst: float

    @property
    def is_noticeable(self) -> bool:
        return self.worst >= _NOTICEABLE

    @classmethod
    def of_change(cls, values: FloatArray, mended: FloatArray) -> Harm:
        """Compare standardised columns with what a remedy would make of them."""
        mended = mended / np.maximum(np.sqrt(np.mean(mended**2, axis=0)), 1e-300)
        columns = np.argsort(np.sum(values * mended, axis=0), kind="stable")[:_MOST_COLUMNS]
        moves = values[:, columns].T @ values - mended[:, columns].T @ mended
        by_column = np.sum(moves**2, axis=1) / (len(values) * max(values.shape[1] - 1, 1))
        return cls(float(np.sqrt(by_column.mean())), float(np.sqrt(by_column.max())))

    @classmethod
    def of_attenuation(cls, values: FloatArray, reliability: FloatArray) -> Harm:
        columns = np.argsort(reliability, kind="stable")[:_MOST_COLUMNS]
        sums = values[:, columns].T @ values
        sums[np.arange(len(columns)), columns] = 0
        moves = sums * (np.outer(reliability[columns], reliability) ** -0.5 - 1)
        # This is a bias, which falls on the edges alone, so the strongest pairs measure it.
        strongest = np.abs(moves).max(axis=1) / np.sqrt(len(values))
        return cls(float(strongest.sum() / min(len(reliability), _MOST_COLUMNS)), strongest.max())

    @classmethod
    def of_factors(cls, shares: FloatArray, n_factors: int, n_samples: int) -> Harm:
        """Measure a factor's partial correlation with columns that owe them all these shares."""
        squares = np.maximum([shares.mean(), shares.max()], 0) * n_samples / n_factors
        return cls(*np.sqrt(squares).tolist())
