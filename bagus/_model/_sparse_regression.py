"""A linear regression under the spike-and-slab Laplace prior: the E-step in turn with a lasso."""

import math

import numpy as np
from scipy.special import expit, logit

from bagus._kernels.dense import solve_lasso
from bagus._model._prior import Prior
from bagus._utils._typing import FloatArray

_SPIKE = 2.0  # the standard errors by which a feature must matter to leave the spike
_SLAB = 0.5
_ROUNDS, _E_STEPS = 2, 5
_ROWS_FOR_LEAST_SQUARES = 8  # for each feature
_RIDGE = 1e-9  # keeps the lasso convex where features repeat each other exactly


def sparse_regression(
    products: FloatArray, n_samples: float, eta: float | FloatArray, *, from_zero: bool
) -> FloatArray:
    """Give each feature its coefficient; many are zero.

    ``products`` are the mean products of the response, which comes first, and the features, all of
    about unit size. EM starts ``from_zero``, or else from least squares, which keeps the features
    that matter only together.
    """
    p = len(products) - 1
    gram, target = products[1:, 1:] + _RIDGE * np.eye(p), products[0, 1:]

    def mean_square_error(slopes: FloatArray) -> float:
        return float(products[0, 0] - slopes @ (2 * target - products[1:, 1:] @ slopes))

    least_squares = np.linalg.solve(gram, target).astype(np.float64)
    variance = mean_square_error(least_squares) / max(1 - p / n_samples, 0.1)
    coefficients = np.zeros(p) if from_zero else least_squares
    for _ in range(_ROUNDS):
        noise = np.sqrt(max(variance, 1e-12))
        prior = _prior(noise / np.sqrt(n_samples), eta)
        for _ in range(_E_STEPS):
            limits = prior.lasso_weights(np.abs(coefficients), n_samples / noise**2)
            if (solution := solve_lasso(gram, target, limits, coefficients)) is None:
                return coefficients
            coefficients = solution
        variance = mean_square_error(coefficients)
    return coefficients


def elimination_path(products: FloatArray, n_samples: float, inflation: FloatArray) -> FloatArray:
    """Give each feature's log odds of the slab, at ``eta = 0.5``, in ever smaller sets of them.

    The mode proposes the first set, and each later row drops the weakest, which gets infinity. A
    feature is judged on the scale of what the others leave of it, so that collinear ones gain
    nothing. ``inflation`` multiplies each one's sampling variance.
    """
    p = len(inflation)
    from_zero = _ROWS_FOR_LEAST_SQUARES * p > n_samples
    kept = np.flatnonzero(sparse_regression(products, n_samples, 0.5, from_zero=from_zero))
    path, target = np.full((len(kept) + 1, p), np.inf), products[0, kept + 1]
    inverse = np.linalg.inv(products[np.ix_(kept + 1, kept + 1)] + _RIDGE * np.eye(len(kept)))
    for log_odds in path[:-1]:
        slopes = inverse @ target
        left = max(products[0, 0] - slopes @ target, _RIDGE)
        prior = _prior(math.sqrt(left / (n_samples - len(kept))), 0.5)
        sizes = np.abs(slopes) / np.sqrt(np.abs(inverse.diagonal()) * inflation[kept])
        log_odds[kept] = prior.log_odds + prior.rate * sizes
        rest = np.arange(len(kept)) != (weakest := sizes.argmin())
        column = inverse[rest, weakest]
        inverse = inverse[rest][:, rest] - column[:, None] * (column / inverse[weakest, weakest])
        kept, target = kept[rest], target[rest]
    return path


def in_slab(path: FloatArray, eta: float) -> FloatArray:
    """Give the slab's weights in the first set that it holds whole, and zero for other features."""
    log_odds = path[np.argmax(path.min(axis=1, initial=np.inf) >= -logit(eta))]
    return np.where(np.isinf(log_odds), 0, expit(log_odds + logit(eta)))


def _prior(standard_error: float, eta: float | FloatArray) -> Prior:
    return Prior(min(standard_error / _SPIKE, _SLAB / 2), _SLAB, 0.0, eta)
