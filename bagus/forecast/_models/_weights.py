"""Forecast combination by discounted least squares (Bates and Granger, 1969), with a ridge."""

import numpy as np

from bagus._kernels.dense import decaying_sums
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray

# A member's first weight is proportional to error ** -_POWER.
_POWER = 4
# The ridge that holds the learnt weights near those first ones.
_RIDGE = 0.4


def recent_weights(
    errors: FloatArray, origin_weights: FloatArray, odds: FloatArray, half_life: float
) -> FloatArray:
    """Give the members' weights before the first origin, and after each.

    ``errors`` is members by origins by steps, with NaN where the truth is unknown. An origin's
    weight is at most 1. Members whose errors cancel both gain, and alike ones share a weight.
    """
    n_members, known = len(errors), ~np.isnan(errors[0])
    sizes = np.sqrt(mean_of_known(errors**2, axis=2).min(axis=0))
    if not sizes.any():
        sizes = np.ones(len(sizes))
    # Dividing by the best error makes the loss absolute, so that no one origin decides.
    sizes = np.maximum(sizes, 0.1 * np.median(sizes[sizes > 0]))
    shares = origin_weights / sizes / np.maximum(known.sum(axis=1), 1)
    by_origin = np.nan_to_num(errors).transpose(1, 0, 2)
    products = by_origin @ by_origin.transpose(0, 2, 1) * shares[:, None, None]
    products = np.ascontiguousarray(products).reshape(1, -1, n_members**2)
    gram = decaying_sums(products, 0.5 ** (1 / half_life), 1).reshape(-1, n_members, n_members)

    largest = np.einsum("omm->om", gram).max(axis=1)
    gram = gram / np.where(largest > 0, largest, 1)[:, None, None] + 1e-12 * np.eye(n_members)
    squares = np.einsum("omm->om", gram)
    prior = odds * (squares / squares.min(axis=1, keepdims=True)) ** (-_POWER / 2)
    prior /= prior.sum(axis=1, keepdims=True)
    # Least squares near the prior, among weights that sum to 1.
    matrix = gram + _RIDGE * squares[:, :, None] * np.eye(n_members)
    sides = np.stack([_RIDGE * squares * prior, np.ones_like(prior)], axis=2)
    free, towards_one = np.linalg.solve(matrix, sides).transpose(2, 0, 1)
    weights = free + towards_one * ((1 - free.sum(axis=1)) / towards_one.sum(axis=1))[:, None]
    weights = np.where(largest[:, None] > 0, np.maximum(weights, 0), prior)
    return weights / weights.sum(axis=1, keepdims=True)
