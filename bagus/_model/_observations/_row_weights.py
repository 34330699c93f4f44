"""The E-step of Student's t: a weight for each row, and the degrees of freedom.

A row is normal with its covariance divided by a gamma variable, whose expectation is the row's
weight. The likelihood says little about the common size of those weights, so the prior on the
precision matrix would inflate them all, and EM would take hundreds of steps to do it. The E-step
is therefore constrained to weights of mean one. Its Lagrange multiplier turns the usual
``(df + cells) / (df + distance)`` into ``(df + cells) / (offset + distance)``.

Throughout, ``counts`` says how many rows each one stands for.
"""

from collections.abc import Callable
from functools import cache
from math import exp, log

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma

from bagus._kernels.dense import solve_offset, sums_at_offset
from bagus._utils._typing import FloatArray

# At the upper end the rows are as good as normal.
LEAST_DF, MOST_DF = 1.0, 500.0
_STARTING_STEPS = 6
_STARTING_DF = 4.0


def row_weights(
    distances: FloatArray, n_cells: FloatArray, df: float, counts: FloatArray
) -> FloatArray:
    """Return the weights of rows at these squared Mahalanobis distances."""
    return (df + n_cells) / (find_offset(distances, n_cells, df, counts) + distances)


def find_offset(distances: FloatArray, n_cells: FloatArray, df: float, counts: FloatArray) -> float:
    """Return the offset at which the weights have mean one."""
    return solve_offset(distances, n_cells, counts / counts.sum(), df)


def best_df(distances: FloatArray, n_cells: FloatArray, counts: FloatArray) -> float:
    """Return the degrees of freedom at which the objective is least."""
    shares = counts / counts.sum()
    share_by_size = np.bincount(n_cells.astype(np.intp), shares)
    (sizes,) = share_by_size.nonzero()
    shares_of_sizes = share_by_size[sizes]

    @cache
    def df_and_slope(log_offset: float) -> tuple[float, float]:
        df, mean_log = sums_at_offset(distances, n_cells, shares, exp(log_offset))
        df = min(max(df, LEAST_DF), MOST_DF)
        log_weight = shares_of_sizes @ digamma((df + sizes) / 2) - mean_log + log(2)
        return df, float(digamma(df / 2) - log(df / 2) - log_weight)

    # The constraint gives df in closed form from the offset, so the search is over offsets.
    low, high = (log(solve_offset(distances, n_cells, shares, df)) for df in (LEAST_DF, MOST_DF))
    return df_and_slope(_root_or_end(lambda x: df_and_slope(x)[1], low, high))[0]


def _root_or_end(slope: Callable[[float], float], low: float, high: float) -> float:
    if slope(high) <= 0:
        return high
    return low if slope(low) >= 0 else float(brentq(slope, low, high, xtol=1e-8))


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
