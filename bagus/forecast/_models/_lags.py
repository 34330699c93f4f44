"""Choosing an autoregression's lags under BAGUS's prior.

A stationary series has a banded precision matrix, all of whose columns are the same regression.
So one column's lasso, in turn with the E-step, is the whole of BAGUS for it.
"""

from bisect import bisect_left

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bagus._kernels.dense import is_stationary
from bagus._model._sparse_regression import sparse_regression
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_LIKELY, _UNLIKELY = 0.9, 0.3  # prior probabilities of the slab
_SHRINKS = 1 - np.geomspace(1e-3, 1, 16)


def fit_lags(changes: FloatArray, lags: IndexArray, likely: BoolArray) -> FloatArray:
    """Give each candidate lag its coefficient; most are zero. ``changes`` has mean 0, or NaN."""
    rows = np.flatnonzero(~np.isnan(changes))
    rows = rows[rows >= rows[0] + min(lags[likely].max(), len(rows) // 4)] if rows.size else rows
    if len(rows) < 8 or not (unit := np.sqrt(mean_of_known(changes**2))):
        return np.zeros(len(lags))
    # What is unknown, or lies before the start, is taken at its mean.
    padded = np.concatenate([np.zeros(lags[-1]), np.nan_to_num(changes / unit)])
    lagged = sliding_window_view(padded, len(changes))[lags[-1] - np.append(0, lags), rows[0] :]
    lagged[:, np.isnan(changes[rows[0] :])] = 0
    products, eta = lagged @ lagged.T / len(rows), np.where(likely, _LIKELY, _UNLIKELY)
    return _stable(lags, sparse_regression(products, len(rows), eta, from_zero=True))


def _stable(lags: IndexArray, coefficients: FloatArray) -> FloatArray:
    """Damp an autoregression until its forecasts cannot grow without bound."""
    if np.abs(coefficients).sum() < 1:
        return coefficients
    reach = lags[coefficients != 0].max()

    def damped(shrink: float) -> FloatArray:
        return coefficients * shrink ** (lags / reach)

    def is_stable(shrink: float) -> bool:
        polynomial = np.zeros(reach + 1)
        polynomial[0], polynomial[lags[lags <= reach]] = 1, -damped(shrink)[lags <= reach]
        return is_stationary(polynomial)

    if is_stable(1.0):
        return coefficients
    return damped(_SHRINKS[bisect_left(_SHRINKS[:-1], True, key=is_stable)])
