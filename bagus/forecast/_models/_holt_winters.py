"""A robust Holt-Winters smoother for days: a pattern for each weekday, and a level."""

from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bagus._kernels.dense import decaying_sums, running_medians, smooth_days
from bagus._utils._averages import mean_of_known, median_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._data._days import weekday_medians

# A day is compared with this many on either side, so a change that lasts a week is a new level.
_NEIGHBOURS = 5
# How many times the median distance from its neighbours a day may lie and still count in full,
# in its intervals taken one by one, and in their average.
_USUAL_DISTANCE = 2.5
_USUAL_SHIFT = 5.0
_FIRST_WEEKS = 4


class _Settings(NamedTuple):
    level_rate: float = 0.15  # the weight of the newest day in the level
    # The weight of the newest day in the usual size of the errors.
    size_rate: float = 0.07
    # An error is cut to this many times the usual size.
    largest_error: float = 2.5
    # A day is odd if its mean error is more than this many times the usual one.
    usual_shift: float = 5.0


_SETTINGS = _Settings()


@dataclass(frozen=True)
class SeasonalProfile:
    """A baseline fitted to some days, all on the model's scale."""

    ahead: FloatArray  # for each weekday, the forecast of a day to come
    fitted: FloatArray  # for each day, a forecast that does not use that day


@dataclass(frozen=True)
class SmoothedDays(SeasonalProfile):
    """Row t of the levels, patterns and sizes has seen the days before t."""

    levels: FloatArray
    patterns: FloatArray  # by day, weekday and interval
    sizes: FloatArray  # the mean absolute error
    believed: FloatArray  # the part of each day's errors that was taken in
    trust: FloatArray  # in each day, by the days before it; near 0 for an odd one


def day_weights(scaled: FloatArray, weekdays: IndexArray) -> FloatArray:
    """Give 1 to an ordinary day, and nearly 0 to one unlike both its weekday and its neighbours."""
    rows = np.flatnonzero(~np.isnan(scaled).all(axis=1))
    weights = np.ones(len(scaled))
    if not rows.size:
        return weights
    deviations = (scaled - weekday_medians(scaled, weekdays))[rows]
    local = running_medians(deviations, _NEIGHBOURS)
    outlyingness = np.minimum(_outlyingness(deviations), _outlyingness(deviations - local))
    weights[rows] = 1 / np.maximum(outlyingness, 1) ** 4
    return weights


def _outlyingness(deviations: FloatArray) -> FloatArray:
    distance = np.sqrt(mean_of_known(deviations**2, axis=1))
    shift = np.abs(mean_of_known(deviations, axis=1))
    return np.maximum(_relative(distance) / _USUAL_DISTANCE, _relative(shift) / _USUAL_SHIFT)


def _relative(sizes: FloatArray) -> FloatArray:
    return sizes / median_of_known(sizes[sizes > 0]) if sizes.any() else sizes


def fit_profile(
    scaled: FloatArray, weights: FloatArray, weekdays: IndexArray, n_weekdays: int
) -> SmoothedDays:
    """Run a robust Holt-Winters down each interval's column. Unknown and closed cells are NaN.

    ``weights`` serve only for each weekday's first two days, which no earlier day can judge.
    """
    n_days, p = scaled.shape
    levels, sizes, believed = np.zeros((3, n_days + 1, p))
    patterns, trust = np.empty((n_days + 1, n_weekdays, p)), np.empty(n_days)
    patterns[0] = _first_guess(
        np.where(weights[:, None] < 0.05, np.nan, scaled), weekdays, n_weekdays
    )
    sizes[0] = _first_size((scaled - patterns[0, weekdays]) * weights[:, None])
    days, weekdays = np.ascontiguousarray(scaled), weekdays.astype(np.intp)
    smooth_days(days, weights, weekdays, levels, patterns, sizes, believed, trust, _SETTINGS)
    ahead, fitted = levels[-1] + patterns[-1], levels[:-1] + patterns[np.arange(n_days), weekdays]
    return SmoothedDays(ahead, fitted, levels, patterns, sizes, believed[:-1], trust)


def _first_guess(scaled: FloatArray, weekdays: IndexArray, n_weekdays: int) -> FloatArray:
    """Forecast each weekday's first day from its next few, or failing those from the other days."""
    guess = np.tile(_median_of_first(scaled, 0, _FIRST_WEEKS * n_weekdays, 0.0), (n_weekdays, 1))
    for weekday in np.unique(weekdays):
        guess[weekday] = _median_of_first(
            scaled[weekdays == weekday], 1, _FIRST_WEEKS, guess[weekday]
        )
    return guess


def _median_of_first(days: FloatArray, skip: int, stop: int, otherwise: ArrayLike) -> FloatArray:
    """Count each interval's known values alone, for some intervals open later than others."""
    if len(days) > skip and not np.isnan(days[:stop]).any():
        return median_of_known(days[skip:stop])
    n_known = np.cumsum(~np.isnan(days), axis=0)
    medians = median_of_known(np.where((n_known > skip) & (n_known <= stop), days, np.nan))
    return np.where(np.isnan(medians), otherwise, medians)


def _first_size(errors: FloatArray) -> FloatArray:
    sizes = mean_of_known(np.abs(errors[: 7 * _FIRST_WEEKS]))
    return np.maximum(sizes, sizes.mean() / 2)


def smoothed_before(values: FloatArray, rate: float) -> FloatArray:
    """Smooth exponentially from zero along the last axis but one; row t has seen those before t."""
    *outer, length, width = values.shape
    stacked = np.ascontiguousarray(values, np.float64).reshape(prod(outer), length, width)
    return decaying_sums(stacked, 1 - rate, rate).reshape(*outer, length + 1, width)


def ratio(sums: FloatArray, weights: FloatArray) -> FloatArray:
    # What is left of a weight after taking a day out of it may be mere rounding error.
    return np.divide(sums, weights, out=np.zeros_like(sums), where=weights > 1e-9)
