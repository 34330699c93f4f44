"""Choosing the baseline, on past days alone, by the error of the forecast that it leads to."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import linalg

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._day_ahead._profile import SmoothingParameters, day_weights, fit_profile

_WEEK_LENGTHS = (5, 6, 7)
# A week is inferred from days without dates only if it cuts the day-ahead error to this share.
_GAIN_THAT_PROVES_A_WEEK = 0.95
_CUTOFFS = (0.0, 0.25, 0.5, 0.75)  # as shares of the day
_FOLDS = 3
_ROUNDS = 2
_SMOOTHING = (0.0, 0.01, 0.025, 0.06, 0.15)  # as shares of the day
_CHOICES = {
    "weekday_weight": (0.0, 0.5, 0.8, 1.0),
    "level_rate": (0.15, 0.35, 0.6, 1.0),
    "persistence": (0.0, 0.25, 0.5, 0.75, 1.0),
    "weekday_rate": (0.0, 0.1, 0.25),
}
# The stand-in covariance mixes the sample's, a stationary one and a diagonal, in these shares.
_STAND_IN_MIX = (0.3, 0.68, 0.02)


def choose_week_length(scaled: FloatArray) -> int:
    """Find the week in days that have no dates; 1 if none shows."""
    errors = {}
    for length in (1, *_WEEK_LENGTHS):
        seasons = np.arange(len(scaled)) % length
        baseline = fit_profile(
            scaled, day_weights(scaled, seasons), seasons, length, SmoothingParameters()
        )
        errors[length] = float(mean_of_known(np.abs(scaled - baseline.fitted), axis=None))
    best = min(errors, key=errors.__getitem__)
    return best if errors[best] < _GAIN_THAT_PROVES_A_WEEK * errors[1] else 1


def choose_smoothing(
    scaled: FloatArray, weights: FloatArray, seasons: IndexArray, n_seasons: int, *, day_ahead: bool
) -> SmoothingParameters:
    """Search one setting at a time; judge by the day-ahead error alone if ``day_ahead``."""
    rows, columns = ~np.isnan(scaled).all(axis=1), ~np.isnan(scaled).all(axis=0)

    @cache
    def loss(parameters: SmoothingParameters) -> float:
        errors = scaled - fit_profile(scaled, weights, seasons, n_seasons, parameters).fitted
        errors = errors[np.ix_(rows, columns)]
        if day_ahead:
            return float(weights[rows] @ mean_of_known(np.abs(errors), axis=1))
        return _error_after_updating(errors, weights[rows])

    choices = {"smoothing": tuple(share * columns.sum() for share in _SMOOTHING), **_CHOICES}
    best = SmoothingParameters()
    for _ in range(_ROUNDS):
        for name, values in choices.items():
            best = min([best, *(replace(best, **{name: float(v)}) for v in values)], key=loss)
    return best


def _error_after_updating(errors: FloatArray, weights: FloatArray) -> float:
    """Cross-validate the rest-of-day error, with a quick covariance standing in for BAGUS."""
    known = ~np.isnan(errors)
    errors = np.nan_to_num(errors)
    n_days, p = errors.shape
    total = 0.0
    for held_out in np.array_split(np.arange(n_days), _FOLDS):
        factor = _stand_in_factor(np.delete(errors * np.sqrt(weights)[:, None], held_out, axis=0))
        # With errors = factor @ shocks, what a cut-off leaves unexplained is the later shocks.
        shocks = linalg.solve_triangular(factor, errors[held_out].T, lower=True)
        for share in _CUTOFFS:
            seen = int(share * p)
            left = np.abs(factor[seen:, seen:] @ shocks[seen:]).T * known[held_out, seen:]
            total += weights[held_out] @ left.mean(axis=1)
    return total


def _stand_in_factor(errors: FloatArray) -> FloatArray:
    spread = np.sqrt(np.mean(errors**2, axis=0))
    spread = np.maximum(spread, 1e-6 * spread.max()) if spread.any() else np.ones_like(spread)
    p = len(spread)
    sample = (errors / spread).T @ (errors / spread) / len(errors)
    lag = np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    # Dividing every lag's sum by p, not by its own length, keeps the matrix positive definite.
    by_lag = np.bincount(lag.ravel(), sample.ravel()) / np.where(np.arange(p), 2 * p, p)
    mixed = np.tensordot(_STAND_IN_MIX, [sample, by_lag[lag], np.eye(p)], axes=1)
    return spread[:, None] * linalg.cholesky(mixed, lower=True)
