"""The loadings of hidden factors: their best value beside a graph, and a place to start."""

import numpy as np
from scipy import linalg

from bagus._model._prior import Prior, spike_width
from bagus._model._statistics import SufficientStatistics
from bagus._utils._linalg import log_determinant, rescale
from bagus._utils._typing import FloatArray

_STARTING_STEPS = 6
# A start leaves each column this share of its variance at least, so that no factor is a column.
_LEAST_OWN_SHARE = 0.01
# The prior of a start's forest hardly shrinks the links that it lets in.
_FOREST_STRENGTH, _FOREST_RATIO, _FOREST_TAU = 1.5, 1000, 0.5


def best_loadings(
    covariance: FloatArray, precision: FloatArray | None, n_factors: int
) -> FloatArray:
    """Maximise the likelihood over the loadings, given the graph's precision (None: identity)."""
    p = len(covariance)
    # These solve covariance @ precision @ v = size * v, with v @ precision @ v = 1.
    sizes, vectors = linalg.eigh(
        covariance,
        precision,
        type=1 if precision is None else 2,
        subset_by_index=[p - n_factors, p - 1],
        check_finite=False,
    )
    return (vectors * np.sqrt(np.maximum(sizes - 1, 0)))[:, ::-1]


def row_precision(precision: FloatArray, loadings: FloatArray) -> tuple[FloatArray, float]:
    """Add factors to a graph's precision, by Woodbury; also return the log determinant's fall."""
    pulled = precision @ loadings
    root = np.linalg.cholesky(np.eye(pulled.shape[1]) + loadings.T @ pulled)
    half = linalg.solve_triangular(root, pulled.T, lower=True, check_finite=False)
    return precision - half.T @ half, 2 * float(np.log(root.diagonal()).sum())


def starting_loadings(statistics: SufficientStatistics, n_factors: int) -> FloatArray:
    """Fit the factors beside a graph with no cycles, in two ways, and keep the likelier.

    Factors that are fitted first may take a hub or a long chain for one of their own. A forest
    that is fitted first may spend its links on the factors. EM would not recover from either.
    """
    varies = ~statistics.constant_columns()
    spreads, n = np.sqrt(statistics.variances[varies]), statistics.n_samples
    correlation = rescale(statistics.covariance[np.ix_(varies, varies)], 1 / spreads)
    starts = (_factor_analysis(correlation, n_factors), np.zeros((len(spreads), n_factors)))
    _, best = min(
        (_beside_forest(correlation, n, start) for start in starts), key=lambda fit: fit[0]
    )
    loadings = np.zeros((len(varies), n_factors))
    loadings[varies] = best * spreads[:, None]
    return loadings


def _factor_analysis(correlation: FloatArray, n_factors: int) -> FloatArray:
    own = np.ones(len(correlation))
    for _ in range(_STARTING_STEPS):
        roots = np.sqrt(own)
        loadings = roots[:, None] * best_loadings(rescale(correlation, 1 / roots), None, n_factors)
        own = np.maximum(1 - np.sum(loadings**2, axis=1), _LEAST_OWN_SHARE)
    return loadings


def _beside_forest(
    correlation: FloatArray, n: int, loadings: FloatArray
) -> tuple[float, FloatArray]:
    """Fit a forest and the loadings in turn; return their BIC, and the loadings."""
    p, n_factors = loadings.shape
    v0 = spike_width(_FOREST_STRENGTH, n, p)
    prior = Prior(v0, _FOREST_RATIO * v0, _FOREST_TAU)
    for _ in range(_STARTING_STEPS):
        left = correlation - loadings @ loadings.T
        factors = left.diagonal() ** -0.5
        precision = rescale(prior.problem(rescale(left, factors), n).forest()[0], factors)
        loadings = best_loadings(correlation, precision, n_factors)
    of_rows, _ = row_precision(precision, loadings)
    misfit = n * (np.vdot(correlation, of_rows) - log_determinant(of_rows))
    return float(misfit + np.log(n) * np.count_nonzero(precision) / 2), loadings


def count_by_gap(statistics: SufficientStatistics, most: int) -> int:
    """Guess the number of factors from the largest step down in the correlations' eigenvalues."""
    correlation = rescale(statistics.covariance, np.fmax(statistics.variances, 1e-300) ** -0.5)
    sizes = np.fmax(linalg.eigvalsh(correlation)[::-1][: most + 1], 1e-12)
    return 1 + int(np.argmax(sizes[:-1] / sizes[1:]))
