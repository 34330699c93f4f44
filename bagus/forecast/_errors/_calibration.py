"""Giving a model's covariance the size and the tails of its recent out-of-sample errors."""

import numpy as np
from scipy import ndimage, special

from bagus._utils._averages import mean_of_known, median_of_known
from bagus._utils._typing import FloatArray
from bagus.forecast._errors._parametric import ANCHOR

_DF_GRID = np.array([4.0, 5, 6, 8, 12, 20, 50])
_TAIL_LEVELS = np.array([0.5, 0.95])  # the ratio of these two widths tells how heavy the tails are
_HALF_LIFE = 30.0  # days
_NEIGHBOURHOOD = 0.08  # intervals within about this share of those to come share a correction
_MATCHING_ROUNDS = 8
# The share of a day's variance that is predicted from its morning's errors.
_MORNING_SHARE = 0.2
_TELLING_CELLS = 6  # a shorter morning counts for less
_LARGEST_DAY = 3.0  # a day's errors are cut to this many times the median day's


def volatility(mornings: FloatArray) -> FloatArray:
    """Give each day a factor for its errors: one that starts oddly tends to go on oddly.

    ``mornings`` holds the baseline's errors in the cells seen, a row per day and today last.
    """
    usual = median_of_known(np.abs(mornings[:-1]))
    relative = np.divide(mornings, usual, out=np.full_like(mornings, np.nan), where=usual > 0)
    squares = mean_of_known(relative**2, axis=1)
    if not squares[:-1].any():
        return np.ones(len(mornings))
    squares /= np.median(squares[:-1][squares[:-1] > 0])
    share = _MORNING_SHARE * min(mornings.shape[1] / _TELLING_CELLS, 1)
    return np.sqrt(1 - share + share * squares)


def calibrate(
    covariance: FloatArray, errors: FloatArray, slope: FloatArray, memory: float
) -> tuple[FloatArray, float]:
    """Return the scale matrix and the degrees of freedom of a multivariate t.

    ``errors`` has a row per recent day, oldest first, with NaN where unknown. ``slope`` turns
    them into errors of the total. ``memory`` lengthens the half-life of their weights.
    """
    errors = errors[~np.isnan(errors).all(axis=1)]
    if not np.nan_to_num(errors).any():
        return np.zeros_like(covariance) if len(errors) else covariance, _DF_GRID[-1]
    known = ~np.isnan(errors)
    recency = 0.5 ** (np.arange(len(errors))[::-1] / _HALF_LIFE / memory)

    model_spread = np.sqrt(np.diag(covariance))
    day_sizes = np.sqrt(mean_of_known((errors / model_spread) ** 2, axis=1))
    largest = _LARGEST_DAY * np.median(day_sizes[day_sizes > 0])
    errors = errors / np.maximum(day_sizes / largest, 1)[:, None]
    spread = model_spread * _interval_corrections(np.abs(errors) / model_spread)
    sizes = (np.abs(errors) / spread)[known]
    weights = np.broadcast_to(recency[:, None], errors.shape)[known]
    scale, df = fit_t(sizes, weights)
    reach = special.stdtrit(df, (1 + ANCHOR) / 2)
    spread *= scale * _allowance(len(errors))
    shape = covariance * np.outer(spread / model_spread, spread / model_spread)

    # A day with gaps gives the error of a part of the total, which is scaled up to the whole.
    parts = slope * known
    whole_over_part = np.sqrt(slope @ shape @ slope / np.sum((parts @ shape) * parts, axis=1))
    total_errors = np.abs(np.nan_to_num(errors) @ slope) * whole_over_part
    shape = _with_total_spread(shape, slope, _total_width(total_errors, recency) / reach)
    return shape, df


def _interval_corrections(sizes: FloatArray) -> FloatArray:
    """Tell how much larger than usual the errors have been around each interval."""
    usual = mean_of_known(sizes, axis=None)
    own = np.where(np.isnan(sizes).all(axis=0), usual, mean_of_known(sizes))
    smoothed = ndimage.gaussian_filter1d(own, _NEIGHBOURHOOD * len(own), mode="nearest")
    return (3 * smoothed / usual + 1) / 4


def _weighted_quantiles(sizes: FloatArray, weights: FloatArray, levels: FloatArray) -> FloatArray:
    order = np.argsort(sizes)
    below = np.cumsum(weights[order]) - weights[order] / 2
    return np.interp(levels, below / weights.sum(), sizes[order])


def fit_t(sizes: FloatArray, weights: FloatArray) -> tuple[float, float]:
    """Match Student's t to quantiles of absolute errors; give its scale and degrees of freedom."""
    anchor, narrow, wide = _weighted_quantiles(sizes, weights, np.array([ANCHOR, *_TAIL_LEVELS]))
    t_narrow, t_wide = special.stdtrit(_DF_GRID, (1 + _TAIL_LEVELS[:, None]) / 2)
    df = float(_DF_GRID[np.argmin(np.abs(narrow * t_wide / t_narrow - wide))])
    return (anchor or sizes.max()) / special.stdtrit(df, (1 + ANCHOR) / 2), df


def _allowance(n_days: float) -> float:
    """Widen an interval whose width was estimated from few days, as Student's t does."""
    upper = (1 + ANCHOR) / 2
    return special.stdtrit(max(n_days, 2), upper) / special.ndtri(upper)


def _total_width(sizes: FloatArray, recency: FloatArray) -> float:
    """Average a quantile, noisy with one error a day, and a width that presumes normality."""
    n_days = recency.sum() ** 2 / np.sum(recency**2)
    by_rank = _weighted_quantiles(sizes, recency, np.array([ANCHOR * (1 + 1 / n_days)]))[0]
    deviation = np.sqrt(np.pi / 2) * np.average(sizes, weights=recency)
    return (by_rank + deviation * special.ndtri((1 + ANCHOR) / 2)) / 2 * _allowance(n_days)


def _with_total_spread(shape: FloatArray, slope: FloatArray, target: float) -> FloatArray:
    """Stretch the direction of the total until it has this spread, keeping each interval's own."""
    spread = np.sqrt(np.diag(shape))
    # Intervals that move as one give the widest total; near that the matrix becomes singular.
    target = np.clip(target, 0.2 * np.sqrt(slope @ shape @ slope), 0.98 * slope @ spread)
    for _ in range(_MATCHING_ROUNDS):
        loading = shape @ slope
        variance = slope @ loading
        shape = shape + (target**2 / variance - 1) / variance * np.outer(loading, loading)
        correction = spread / np.sqrt(np.diag(shape))
        shape *= np.outer(correction, correction)
    return shape
