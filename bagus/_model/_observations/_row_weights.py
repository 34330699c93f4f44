"""The E-step of Student's t: a weight for each row, and the degrees of freedom.

A row is normal with its covariance divided by a gamma variable, whose expectation is the row's
weight. The likelihood says little about the common size of those weights, so the prior on the
precision matrix would inflate them all, and EM would take hundreds of steps to do it. The E-step
is therefore constrained to weights of mean one. Its Lagrange multiplier turns the usual
``(df + cells) / (df + distance)`` into ``(df + cells) / (offset + distance)``.

Throughout, ``counts`` says how many rows each one stands for.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma

from bagus._utils._typing import FloatArray

# At the upper end the rows are as good as normal.
LEAST_DF, MOST_DF = 1.0, 500.0
_LEAST_OFFSET = 1e-3
_NEWTON_STEPS = 60
_STARTING_STEPS = 6
_STARTING_DF = 4.0


def row_weights(
    distances: FloatArray, n_cells: FloatArray, df: float, counts: FloatArray
) -> FloatArray:
    """Return the weights of rows at these squared Mahalanobis distances."""
    return (df + n_cells) / (find_offset(distances, n_cells, df, counts) + distances)


def find_offset(distances: FloatArray, n_cells: FloatArray, df: float, counts: FloatArray) -> float:
    """Return the offset at which the weights have mean one."""
    offset, shapes = _LEAST_OFFSET, (df + n_cells) * counts / counts.sum()
    for _ in range(_NEWTON_STEPS):
        # One over the mean weight is concave and nearly linear, so Newton's steps rise to the root.
        inverses = 1 / (offset + distances)
        mean = shapes @ inverses
        step = float((mean - 1) * mean / (shapes @ inverses**2))
        if step <= 1e-12 * offset:
            break
        offset += step
    return offset


def best_df(distances: FloatArray, n_cells: FloatArray, counts: FloatArray) -> float:
    """Return the degrees of freedom at which the objective is least."""
    shares = counts / counts.sum()
    sizes, which = np.unique(n_cells, return_inverse=True)
    shares_of_sizes = np.bincount(which, shares)

    def df_at(offset: float) -> float:
        inverses = shares / (offset + distances)
        df = (1 - n_cells @ inverses) / inverses.sum()
        return min(max(df, LEAST_DF), MOST_DF)

    def slope(offset: float) -> float:
        df = df_at(offset)
        log_weight = shares_of_sizes @ digamma((df + sizes) / 2)
        log_weight -= shares @ np.log((offset + distances) / 2)
        return float(digamma(df / 2) - np.log(df / 2) - log_weight)

    # The constraint gives df in closed form from the offset, so the search is over offsets.
    low, high = (find_offset(distances, n_cells, df, counts) for df in (LEAST_DF, MOST_DF))
    return df_at(_root_or_end(slope, low, high))


def _root_or_end(slope: Callable[[float], float], low: float, high: float) -> float:
    if slope(high) <= 0:
        return high
    if slope(low) >= 0:
        return low
    return float(np.exp(brentq(lambda x: slope(np.exp(x)), np.log(low), np.log(high), xtol=1e-8)))


def starting_weights(centred: FloatArray, df: float | None, counts: FloatArray) -> FloatArray:
    """Weigh rows by a t of independent columns. NaN marks a gap, and no row may be empty."""
    seen = ~np.isnan(centred)
    squares, n_cells = np.where(seen, centred, 0) ** 2, seen.sum(axis=1).astype(float)
    # Mean absolute deviations, which an outlying row inflates far less than it does a variance.
    n_seen = np.where(seen.any(axis=0), counts @ seen, 1)
    variances = (counts @ np.sqrt(squares) / n_seen) ** 2
    for _ in range(_STARTING_STEPS):
        distances = squares @ np.divide(
            1, variances, out=np.zeros(len(variances)), where=variances > 0
        )
        weights = row_weights(distances, n_cells, df or _STARTING_DF, counts)
        weights /= np.average(weights, weights=counts)
        variances = (counts * weights) @ squares / n_seen
    return weights
