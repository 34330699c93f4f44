"""Answers on a scale, as a standard normal variable that is cut at thresholds.

A level's score is the variable's mean between its thresholds, stretched so that the score is the
variable plus an uncorrelated error. Mehler's formula gives the covariance of two scores as a power
series in the variables' correlation. Inverting it gives the polychoric correlation, and what is
left over is the covariance of the errors.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bagus._utils._typing import BoolArray, FloatArray

# Two rows tie a little more often than this on a scale from 0 to 10 that is used evenly.
_LEAST_CHANCE_OF_A_TIE = 0.08
# With these, the series is inverted to within about 0.001.
_TERMS = 256
_GRID = 0.98 * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 129))
# As psych and lavaan do, an empty cell of two columns' table is taken to hold half a row.
_IN_AN_EMPTY_CELL = 0.5


def tied_columns(X: FloatArray) -> BoolArray:
    """Mark the columns that vary, but so coarsely that two rows often have the same value."""
    ordered = np.array(X.T, order="C")
    ordered.sort()
    # In a tied column one value has at least that share of the cells, which is quick to rule out.
    n_equal, n_known = np.sum(ordered[:, 1:] == ordered[:, :-1], axis=1), (~np.isnan(X)).sum(0)
    tied = np.zeros(X.shape[1], dtype=bool)
    for j in np.flatnonzero(n_equal >= _LEAST_CHANCE_OF_A_TIE * (n_known - 1)):
        counts = np.unique(ordered[j, : n_known[j]], return_counts=True)[1].astype(float)
        pairs = counts.sum() * (counts.sum() - 1)
        tied[j] = len(counts) > 1 and counts @ (counts - 1) >= _LEAST_CHANCE_OF_A_TIE * pairs
    return tied


@dataclass(frozen=True)
class Levels:
    """One column's ``thresholds``, and the ``scores`` of the levels between them."""

    thresholds: FloatArray
    scores: FloatArray
    variance: float

    @classmethod
    def of(cls, counts: FloatArray) -> Levels:
        shares = counts / counts.sum()
        thresholds = ndtri(np.cumsum(shares)[:-1].clip(1e-12, 1 - 1e-12))
        if not len(thresholds):
            return cls(thresholds, np.zeros(1), 0.0)
        means = -np.diff(_density(thresholds), prepend=0, append=0) / shares
        reliability = float(shares @ means**2)
        return cls(thresholds, means / reliability, 1 / reliability)


def polychoric(levels: Sequence[Levels], covariance: FloatArray, n_rows: float) -> FloatArray:
    """Return the latent correlations under which the columns' scores have this covariance."""
    coefficients = _hermite_coefficients(levels)

    def covariance_at(correlation: float) -> FloatArray:
        return (coefficients * correlation ** np.arange(1, _TERMS + 1)) @ coefficients.T

    # Rare answers that never meet would otherwise have a correlation of minus one.
    steps = np.array([np.diff(column.scores).max() for column in levels])
    margin = _IN_AN_EMPTY_CELL * np.outer(steps, steps) / n_rows
    least, most = covariance_at(_GRID[0]) + margin, covariance_at(_GRID[-1]) - margin
    covariance = covariance.clip(np.minimum(least, 0), np.maximum(most, 0))

    correlation, below = np.full(covariance.shape, _GRID[0]), covariance_at(_GRID[0])
    for step, above in zip(np.diff(_GRID), map(covariance_at, _GRID[1:]), strict=True):
        correlation += step * ((covariance - below) / np.maximum(above - below, 1e-12)).clip(0, 1)
        below = above
    return correlation


def _hermite_coefficients(levels: Sequence[Levels]) -> FloatArray:
    """Expand each column's score in the normalised Hermite polynomials, from the first degree."""
    thresholds = np.concatenate([column.thresholds for column in levels])
    owners = np.arange(len(levels)).repeat([len(column.thresholds) for column in levels])
    # Each step of a score, times the density and the polynomial of one degree less where it is.
    terms = np.concatenate([np.diff(column.scores) for column in levels]) * _density(thresholds)
    before, coefficients = np.zeros(len(terms)), np.empty((len(levels), _TERMS))
    for degree in range(1, _TERMS + 1):
        coefficients[:, degree - 1] = np.bincount(owners, terms) / degree**0.5
        before, terms = terms, (thresholds * terms - (degree - 1) ** 0.5 * before) / degree**0.5
    return coefficients


def _density(z: FloatArray) -> FloatArray:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
