"""The loadings of hidden factors: their best value beside a graph, and a place to start."""

import numpy as np
from scipy import linalg

from bagus._model._prior import Prior, spike_width
from bagus._model._statistics import SufficientStatistics
from bagus._utils._linalg import embed, inverse, log_determinant, rescale
from bagus._utils._typing import FloatArray

_KRYLOV_BLOCKS = 4
_FEWEST_FOR_KRYLOV = 100
_STARTING_STEPS = 6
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
    return _as_loadings(sizes, vectors)


def better_loadings(
    covariance: FloatArray, precision: FloatArray, loadings: FloatArray
) -> FloatArray:
    """Improve some loadings: to the best or, for many variables, nearly so and far quicker."""
    p, n_factors = loadings.shape
    if (
        p < max(_FEWEST_FOR_KRYLOV, 4 * _KRYLOV_BLOCKS * n_factors)
        or not loadings.any(axis=0).all()
    ):
        return best_loadings(covariance, precision, n_factors)
    # The subspace holds the present loadings, so the best within it are no worse.
    spreads = np.sqrt(covariance.diagonal())[:, None]
    blocks = [loadings]
    for _ in range(_KRYLOV_BLOCKS - 1):
        blocks.append(
            covariance @ (precision @ (blocks[-1] / np.linalg.norm(blocks[-1] / spreads, axis=0)))
        )
    basis = spreads * linalg.qr(np.hstack(blocks) / spreads, mode="economic", check_finite=False)[0]
    pulled = precision @ basis
    sizes, vectors = linalg.eigh(
        pulled.T @ covariance @ pulled, basis.T @ pulled, check_finite=False
    )
    return _as_loadings(sizes[-n_factors:], basis @ vectors[:, -n_factors:])


def _as_loadings(sizes: FloatArray, vectors: FloatArray) -> FloatArray:
    return (vectors * np.sqrt(np.maximum(sizes - 1, 0)))[:, ::-1]


def less_factors(covariance: FloatArray, precision: FloatArray, loadings: FloatArray) -> FloatArray:
    """Do the E-step: return the expected covariance of what the factors leave of the rows."""
    pulled = precision @ loadings
    uncertainty = inverse(np.eye(loadings.shape[1]) + loadings.T @ pulled)
    gain = pulled @ uncertainty  # rows @ gain are the expected factors
    with_factors = covariance @ gain
    half = (loadings @ (gain.T @ with_factors + uncertainty) / 2 - with_factors) @ loadings.T
    return covariance + (half + half.T)


def row_precision(precision: FloatArray, loadings: FloatArray) -> tuple[FloatArray, float]:
    """Add factors to a graph's precision, by Woodbury; also return the log determinant's fall."""
    pulled = precision @ loadings
    root = np.linalg.cholesky(np.eye(pulled.shape[1]) + loadings.T @ pulled)
    half = linalg.solve_triangular(root, pulled.T, lower=True, check_finite=False)
    return precision - half.T @ half, 2 * float(np.log(root.diagonal()).sum())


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
    fits = [_beside_forest(correlation, n, *start) for start in starts]
    _, best, left = min(fits, key=lambda fit: fit[0])
    loadings = np.zeros((len(varies), n_factors))
    loadings[varies] = best * spreads[:, None]
    return loadings, embed(rescale(left, spreads), np.flatnonzero(varies), len(varies), 0)


def _factor_analysis(correlation: FloatArray, n_factors: int) -> tuple[FloatArray, FloatArray]:
    variances = correlation.diagonal()
    own, loadings = variances, np.zeros((len(correlation), n_factors))
    for _ in range(_STARTING_STEPS):
        loadings = better_loadings(correlation, np.diag(1 / own), loadings)
        own = np.maximum(variances - np.sum(loadings**2, axis=1), _LEAST_OWN_SHARE * variances)
    return loadings, less_factors(correlation, np.diag(1 / own), loadings)


def _factor_analysis_given_hub(
    correlation: FloatArray, n_factors: int
) -> tuple[FloatArray, FloatArray]:
    hub = correlation[np.argmax(np.sum(correlation**2, axis=0))]
    explained = (1 - _LEAST_OWN_SHARE) * np.outer(hub, hub)
    loadings, left = _factor_analysis(correlation - explained, n_factors)
    return loadings, left + explained


def _beside_forest(
    correlation: FloatArray, n: float, loadings: FloatArray, left: FloatArray
) -> tuple[float, FloatArray, FloatArray]:
    """Fit a forest and the loadings in turn; return the BIC, the loadings and what is left."""
    v0 = spike_width(_FOREST_STRENGTH, n, len(left))
    prior = Prior(v0, _FOREST_RATIO * v0, _FOREST_TAU)
    for _ in range(_STARTING_STEPS):
        factors = left.diagonal() ** -0.5
        forest = prior.problem(rescale(left, factors), n).forest()
        precision = forest.precision().rescale(factors).to_dense()
        loadings = better_loadings(correlation, precision, loadings)
        left = less_factors(correlation, precision, loadings)
    of_rows, _ = row_precision(precision, loadings)
    misfit = n * (np.vdot(correlation, of_rows) - log_determinant(of_rows))
    return float(misfit + np.log(n) * np.count_nonzero(precision) / 2), loadings, left


def count_by_gap(statistics: SufficientStatistics, most: int) -> int:
    """Guess the number of factors from the largest step down in the correlations' eigenvalues."""
    correlation = rescale(statistics.covariance, np.fmax(statistics.variances, 1e-300) ** -0.5)
    sizes = np.fmax(linalg.eigvalsh(correlation)[::-1][: most + 1], 1e-12)
    return 1 + int(np.argmax(sizes[:-1] / sizes[1:]))
