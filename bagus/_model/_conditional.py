"""What a fitted model expects of a cell, given the rest of its row (Gan, Narisetty and Liang).

With ``r`` a row less its location, gaps ``m`` and known cells ``k``, the gaps have the mean
``-inverse(Theta_mm) Theta_mk r_k`` and the covariance ``inverse(Theta_mm)``. With lags the same
holds for the whole table as one long row, whose precision matrix is banded.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import chdtri

from bagus._model._fitted_rows import FittedRows
from bagus._model._observations import RowDistribution
from bagus._model._selection import RowContext
from bagus._utils._linalg import inverse
from bagus._utils._typing import FloatArray, IndexArray

# Gaps are solved for in blocks of at least this many, which spares a loop over single rows.
_LEAST_BLOCK = 64
_NODES = 31
_HIDDEN_SHARE, _FEWEST_HIDDEN, _COVERAGE = 0.05, 100, 0.9


def conditional_moments(
    fitted: FittedRows, X: FloatArray, context: RowContext
) -> tuple[FloatArray, FloatArray]:
    """Return X with the conditional means in its gaps, and every cell's variance."""
    measure, measured = fitted.preparation.measure, fitted.preparation.measured(X)
    means, variances = _on_model_scale(fitted, measured, context)
    if fitted.preparation.lags and variances.any():
        variances *= _widening(fitted, measured, context)
    if measure is not None:
        # Gauss-Hermite quadrature takes both moments back through the scores or logarithms.
        nodes, weights = hermegauss(_NODES)
        centre, moments = measure.inverse(means, X), np.zeros((2, *X.shape))
        for node, weight in zip(nodes, weights / weights.sum(), strict=True):
            step = measure.inverse(means + node * np.sqrt(variances), X) - centre
            moments += weight * np.array([step, step**2])
        means, variances = centre + moments[0], np.maximum(moments[1] - moments[0] ** 2, 0)
    gaps = np.isnan(X)
    return np.where(gaps, means, X), np.where(gaps, variances, 0)


def _widening(fitted: FittedRows, measured: FloatArray, context: RowContext) -> float:
    """Hide some known cells, and return the factor on the variances that lets them be covered.

    Many lags that were fitted around many gaps promise more than they keep.
    """
    hidden = np.random.default_rng(0).random(measured.shape) < _HIDDEN_SHARE
    hidden &= ~np.isnan(measured) & ~fitted.constant
    if hidden.sum() < _FEWEST_HIDDEN:
        return 1.0
    means, variances = _on_model_scale(fitted, np.where(hidden, np.nan, measured), context)
    squares = (means - measured)[hidden] ** 2 / variances[hidden]
    return max(float(np.nanquantile(squares, _COVERAGE) / chdtri(1, 1 - _COVERAGE)), 1.0)


def standardized_residuals(fitted: FittedRows, X: FloatArray, context: RowContext) -> FloatArray:
    """Return each known cell less its mean given the row's others, over its deviation."""
    prepared = fitted.preparation(X, context, context.all_rows(X))[0]
    measured = fitted.preparation.measured(X)
    scores = _leave_one_out(fitted.distribution(), prepared)
    if len(lacking := np.flatnonzero((np.isnan(prepared) & ~np.isnan(measured)).any(axis=1))):
        marginal = _leave_one_out(fitted.marginal_distribution(), measured[lacking])
        scores[lacking] = np.where(np.isnan(scores[lacking]), marginal, scores[lacking])
    return scores


def _leave_one_out(distribution: RowDistribution, rows: FloatArray) -> FloatArray:
    scores, gaps, whole = np.full(rows.shape, np.nan), np.isnan(rows), distribution.precision
    patterns, which = np.unique(gaps, axis=0, return_inverse=True)
    alike = np.split(np.argsort(which.ravel()), np.cumsum(np.bincount(which.ravel()))[:-1])
    for unknown, members in zip(patterns, alike, strict=True):
        if (n_cells := (known := ~unknown).sum() - distribution.n_hidden) < 1:
            continue
        across = whole[np.ix_(unknown, known)]
        precision = whole[np.ix_(known, known)] - across.T @ np.linalg.solve(
            whole[np.ix_(unknown, unknown)], across
        )
        centred = (rows[members] - distribution.location)[:, known]
        pulled = centred @ precision
        own = pulled / np.sqrt(precision.diagonal())
        others = np.sum(pulled * centred, axis=1, keepdims=True) - own**2
        weights = _inverse_spread(distribution.df, n_cells - 1, others.clip(0))
        scores[np.ix_(members, known)] = own * np.sqrt(weights)
    return scores


def _inverse_spread(df: float, n_cells: IndexArray | int, distances: FloatArray) -> FloatArray:
    """Return a normal's conditional variance over a t's, given cells at these distances."""
    if df == np.inf:
        return np.ones(distances.shape)
    return np.maximum(df + n_cells - 2, 1) / (df + distances)


def _row_weights(distribution: RowDistribution, rows: FloatArray) -> FloatArray:
    n_cells = np.sum(~np.isnan(rows), axis=1) - distribution.n_hidden
    distances, known = np.zeros(len(rows)), n_cells > 0
    if distribution.df < np.inf:
        distances[known] = distribution.distances(rows[known])
    return _inverse_spread(distribution.df, n_cells.clip(0), distances)


def _on_model_scale(
    fitted: FittedRows, measured: FloatArray, context: RowContext
) -> tuple[FloatArray, FloatArray]:
    n, p = measured.shape
    chained, marginal = fitted.distribution(), fitted.marginal_distribution()
    gaps = np.isnan(measured)
    filled = np.where(gaps, marginal.location, measured)
    if chained.n_hidden:  # A row of shares with no known part has no level to give its gaps.
        gaps &= ~gaps.all(axis=1, keepdims=True)

    def residuals_of(table: FloatArray) -> FloatArray:
        return fitted.preparation.residuals(table, context) - chained.location

    known, residuals, spread = residuals_of(measured), residuals_of(filled), np.ones((n, p))
    is_chained = ~np.isnan(residuals).any(axis=1)
    if context.subjects is not None:
        sizes = np.bincount(context.subjects)[context.subjects, None]
        counts = sizes * context.subject_means(1.0 * ~np.isnan(known), np.zeros(p))
        levels = context.subject_means(known, np.zeros(p))
        known, residuals = known - levels, residuals - levels
        # A subject's level is known only as well as its other rows show it.
        is_chained &= (counts - ~np.isnan(known) > 0.5).all(axis=1)
        spread[is_chained] += 1 / counts[is_chained]
    # A constant column's variance is nominal. But it may vary between subjects.
    spread[np.ix_(is_chained, fitted.constant)] = 0
    if fitted.marginal is not None:
        spread[:, fitted.constant & (fitted.marginal.slopes != 0)] = 0
    # A row is weighed by its own distribution: that of its residual, or else the marginal one.
    weights = is_chained * _row_weights(chained, known + chained.location)
    alone = ~is_chained * _row_weights(marginal, measured)

    order, filters = context.in_time_order(np.arange(n)), fitted.preparation.filters(p)
    table = _LongRow(filters, chained.precision, marginal.precision, weights[order], alone[order])
    rows, columns = np.nonzero(gaps[order])
    gradient = table.gradient(np.nan_to_num(residuals)[order], (filled - marginal.location)[order])
    reach = np.searchsorted(rows, rows + len(filters)) - np.arange(len(rows))
    variances = np.zeros((n, p))
    steps, variances[order[rows], columns] = _solve_banded(
        partial(table.block, rows, columns),
        -gradient[rows, columns],
        max(reach.max(initial=0), _LEAST_BLOCK),
    )
    filled[order[rows], columns] += steps
    unknown = np.isnan(measured) & ~gaps
    return np.where(unknown, np.nan, filled), np.where(unknown, np.nan, variances * spread)


@dataclass(frozen=True)
class _LongRow:
    """Rows in time order, as the sum of ``weights * r' precision r + alone * x' marginal x``.

    Each residual r is the sum of a row x and its lags, times the ``filters``.
    """

    filters: FloatArray
    precision: FloatArray
    marginal: FloatArray
    weights: FloatArray
    alone: FloatArray

    def gradient(self, residuals: FloatArray, centred: FloatArray) -> FloatArray:
        gradient = self.alone[:, None] * centred @ self.marginal
        pulled = self.weights[:, None] * residuals @ self.precision
        for lag, matrix in enumerate(self.filters[: len(gradient)]):
            gradient[: len(gradient) - lag] += pulled[lag:] @ matrix
        return gradient

    def block(
        self, rows: IndexArray, columns: IndexArray, some: slice, others: slice
    ) -> FloatArray:
        """Return the joint precision between some of those cells and others."""
        t, j, s, k = rows[some], columns[some], rows[others], columns[others]
        apart, weights = t[:, None] - s, np.r_[self.weights, np.zeros(len(self.filters))]
        block = (apart == 0) * self.alone[t, None] * self.marginal[np.ix_(j, k)]
        for a, first in enumerate(self.filters):
            pulled = weights[t + a, None] * first[:, j].T @ self.precision
            for b, second in enumerate(self.filters):
                block += (apart == b - a) * (pulled @ second[:, k])
        return block


def _solve_banded(
    block: Callable[[slice, slice], FloatArray], target: FloatArray, width: int
) -> tuple[FloatArray, FloatArray]:
    """Solve a block-tridiagonal system, and give the diagonal of its inverse.

    This is the forward filter and the backward pass of Rauch, Tung and Striebel's smoother.
    """
    parts = [slice(start, start + width) for start in range(0, len(target), width)]
    solution, diagonal = target.copy(), np.empty(len(target))
    inverses: list[FloatArray] = []
    gains: list[FloatArray] = []
    for before, part in zip([None, *parts], parts, strict=False):
        own = block(part, part)
        if before is not None:
            across = block(before, part)
            gains.append(inverses[-1] @ across)
            own -= across.T @ gains[-1]
            solution[part] -= gains[-1].T @ solution[before]
        inverses.append(inverse(own))
    later = np.zeros((0, 0))
    for k in reversed(range(len(parts))):
        covariance = inverses[k]
        solution[parts[k]] = covariance @ solution[parts[k]]
        if k < len(gains):
            solution[parts[k]] -= gains[k] @ solution[parts[k + 1]]
            covariance = covariance + gains[k] @ later @ gains[k].T
        diagonal[parts[k]], later = covariance.diagonal(), covariance
    return solution, diagonal
