"""The loadings of hidden factors: their best value beside a graph, and a place to start."""

from math import inf, isnan, log

import numpy as np
from scipy import linalg

from bagus._kernels.dense import (
    Multiplier,
    add_factors,
    forest_of_correlations,
    improve_loadings,
    misfit_with_factors,
    take_out_factors,
    typical_move,
)
from bagus._model._prior import Prior, spike_width
from bagus._model._statistics import SufficientStatistics
from bagus._utils._linalg import embed, rescale
from bagus._utils._typing import FloatArray

_KRYLOV_BLOCKS = 3
# With fewer variables, the exact loadings are cheap enough to start from.
_FEWEST_FOR_A_GUESS = 150
# A start takes this many steps, or ends when one moves the variances or correlations by less.
_STARTING_STEPS, _STARTING_TOL = 6, 0.003
# A start leaves each column this share of its variance at least, so that no factor is a column.
_LEAST_OWN_SHARE = 0.01
# The prior of a start's forest hardly shrinks the links that it lets in.
_FOREST_STRENGTH, _FOREST_RATIO, _FOREST_TAU = 1.5, 1000, 0.5


def best_loadings(covariance: FloatArray, precision: FloatArray, n_factors: int) -> FloatArray:
    """Maximise the likelihood over the loadings, given the graph's precision."""
    p = len(covariance)
    # These solve covariance @ precision @ v = size * v, with v @ precision @ v = 1.
    sizes, vectors = linalg.eigh(
        covariance,
        precision,
        type=2,
        subset_by_index=[p - n_factors, p - 1],
        check_finite=False,
    )
    return (vectors * np.sqrt(np.maximum(sizes - 1, 0)))[:, ::-1]


def better_loadings(
    covariance: FloatArray, precision: Multiplier, loadings: FloatArray
) -> FloatArray:
    """Improve some loadings: to the best or, for few factors, nearly so and far quicker."""
    p, n_factors = loadings.shape
    if p < 2 * _KRYLOV_BLOCKS * n_factors:
        return best_loadings(covariance, precision.array, n_factors)
    if p >= _FEWEST_FOR_A_GUESS and not loadings.any():
        loadings = _leading_columns(covariance, n_factors)
    if loadings.any(axis=0).all():
        # The subspace holds the present loadings, so the best within it are no worse.
        covariance, rows = np.ascontiguousarray(covariance), np.ascontiguousarray(loadings.T)
        if (improved := improve_loadings(covariance, precision, rows, _KRYLOV_BLOCKS)) is not None:
            return improved.T
    return best_loadings(covariance, precision.array, n_factors)


def _leading_columns(covariance: FloatArray, count: int) -> FloatArray:
    """Take in turn the column that has most in common with the others, given those taken."""
    columns = np.zeros((len(covariance), count))
    squares = np.einsum("ij,ij->i", covariance, covariance)
    for k in range(count):
        hub = np.argmax(squares)
        column = covariance[hub] - columns @ columns[hub]
        if not column[hub] > 0:
            break
        column /= np.sqrt(column[hub])
        overlaps = covariance @ column - columns @ (column @ columns)
        squares += column * (column * (column @ column) - 2 * overlaps)
        columns[:, k] = column
    return columns


def less_factors(covariance: FloatArray, precision: Multiplier, loadings: FloatArray) -> FloatArray:
    """Do the E-step: return the expected covariance of what the factors leave of the rows."""
    left = take_out_factors(
        np.ascontiguousarray(covariance), precision, np.ascontiguousarray(loadings.T)
    )
    if left is None:
        raise np.linalg.LinAlgError("The precision matrix is not positive definite.")
    return left


def row_precision(precision: FloatArray, loadings: FloatArray) -> tuple[FloatArray, float]:
    """Add factors to a graph's precision; also return the log determinant's fall."""
    of_rows, fall = add_factors(Multiplier(precision), np.ascontiguousarray(loadings.T))
    if isnan(fall):
        raise np.linalg.LinAlgError("The precision matrix is not positive definite.")
    return of_rows, fall


def starting_loadings(
    statistics: SufficientStatistics, n_factors: int
) -> tuple[FloatArray, FloatArray]:
    """Fit the factors beside a graph with no cycles, in three ways, and keep the likeliest.

    Factors that are fitted first may take a hub or a long chain for one of their own. A forest
    that is fitted first may spend its links on the factors. EM would not recover from either.
    The third way fits the factors to what the best-connected column leaves of the others.
    The result is the loadings, and the covariance that they leave.
    """
    varies = ~statistics.constant_columns()
    spreads, n = np.sqrt(statistics.variances[varies]), statistics.n_effective
    correlation = rescale(statistics.covariance[np.ix_(varies, varies)], 1 / spreads)
    starts = [
        _factor_analysis(correlation, n_factors),
        (np.zeros((len(spreads), n_factors)), correlation),
        _factor_analysis_given_hub(correlation, n_factors),
    ]
    lowest, (best, left) = inf, starts[0]
    for start in starts:
        criterion, *fitted = _beside_forest(correlation, n, *start, lowest)
        if criterion < lowest:
            lowest, (best, left) = criterion, fitted
    loadings = np.zeros((len(varies), n_factors))
    loadings[varies] = best * spreads[:, None]
    return loadings, embed(rescale(left, spreads), np.flatnonzero(varies), len(varies), 0)


def _factor_analysis(correlation: FloatArray, n_factors: int) -> tuple[FloatArray, FloatArray]:
    variances = correlation.diagonal()
    own, loadings = variances, np.zeros((len(correlation), n_factors))
    for _ in range(_STARTING_STEPS):
        loadings = better_loadings(correlation, Multiplier(np.diag(1 / own)), loadings)
        left = variances - np.einsum("ij,ij->i", loadings, loadings)
        before, own = own, np.maximum(left, _LEAST_OWN_SHARE * variances)
        if np.sqrt(np.mean((before / own - 1) ** 2)) < _STARTING_TOL:
            break
    return loadings, less_factors(correlation, Multiplier(np.diag(1 / own)), loadings)


def _factor_analysis_given_hub(
    correlation: FloatArray, n_factors: int
) -> tuple[FloatArray, FloatArray]:
    hub = correlation[np.argmax(np.sum(correlation**2, axis=0))]
    explained = (1 - _LEAST_OWN_SHARE) * np.outer(hub, hub)
    loadings, left = _factor_analysis(correlation - explained, n_factors)
    return loadings, left + explained


def _beside_forest(
    correlation: FloatArray, n: float, loadings: FloatArray, left: FloatArray, rival: float
) -> tuple[float, FloatArray, FloatArray]:
    """Fit a forest and the loadings in turn; return the BIC, the loadings and what is left.

    Give up once more steps as good as the last would not reach the ``rival`` BIC.
    """
    v0 = spike_width(_FOREST_STRENGTH, n, len(left))
    prior = Prior(v0, _FOREST_RATIO * v0, _FOREST_TAU)
    penalty, criterion = prior.weights(n, len(left)).kernel(), inf
    for steps_left in reversed(range(_STARTING_STEPS)):
        forest, log_det, n_links = forest_of_correlations(left, prior.ridge(n), penalty)
        precision = Multiplier(forest)
        loadings = better_loadings(correlation, precision, loadings)
        misfit = misfit_with_factors(correlation, precision, np.ascontiguousarray(loadings.T))
        last, criterion = criterion, n * (misfit - log_det) + log(n) * n_links
        if criterion - rival > steps_left * max(last - criterion, 0):
            break
        before, left = left, less_factors(correlation, precision, loadings)
        if typical_move(before, left) < _STARTING_TOL:
            break
    return criterion, loadings, left


def count_by_gap(statistics: SufficientStatistics, most: int) -> int:
    """Guess the number of factors from the largest step down in the correlations' eigenvalues."""
    correlation = rescale(statistics.covariance, np.fmax(statistics.variances, 1e-300) ** -0.5)
    sizes = np.fmax(linalg.eigvalsh(correlation)[::-1][: most + 1], 1e-12)
    return 1 + int(np.argmax(sizes[:-1] / sizes[1:]))
