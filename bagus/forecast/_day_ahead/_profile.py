"""The baseline: a profile for each season, plus levels that adapt day by day."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from bagus._utils._averages import mean_of_known, median_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._history._opening import season_medians

# A day is compared with this many on either side, so a change that lasts a week is a new level.
_NEIGHBOURS = 5
# How many times the median distance from its neighbours a day may lie and still count in full,
# in its intervals taken one by one, and in their average.
_USUAL_DISTANCE = 2.5
_USUAL_SHIFT = 5.0
# A slow level always runs, so that a lasting change is followed whatever the past has favoured.
_LASTING_RATE = 0.06
# While its errors keep pointing one way, that rate rises by up to this much, with a high power of
# their agreement over the last few days.
_CATCH_UP_RATE = 0.5
_AGREEMENT_POWER = 6
_AGREEMENT_RATE = 0.25


@dataclass(frozen=True)
class SmoothingParameters:
    """The settings of a baseline. Only a version 1 file holds others than these."""

    weekday_weight: float = 1.0  # the share of a season's own deviation that its profile keeps
    level_rate: float = 0.35  # the weight of the newest day in the quick level
    weekday_rate: float = 0.0  # the weight of the newest week in a season's own level
    persistence: float = 0.5  # the share of the quick level that is carried into the next day
    smoothing: float = 0.0  # the width, in intervals, over which deviations are averaged


@dataclass(frozen=True)
class SeasonalProfile:
    """A baseline fitted to some days, all on the model's scale."""

    ahead: FloatArray  # for each season, the forecast of a day to come
    fitted: FloatArray  # for each day, a forecast that does not use that day
    levels: FloatArray  # for each day and the next, the level that went into its forecast


def day_weights(scaled: FloatArray, seasons: IndexArray) -> FloatArray:
    """Give 1 to an ordinary day, and nearly 0 to one unlike both its season and its neighbours."""
    rows = np.flatnonzero(~np.isnan(scaled).all(axis=1))
    weights = np.ones(len(scaled))
    if not rows.size:
        return weights
    deviations = (scaled - season_medians(scaled, seasons))[rows]
    padded = np.pad(deviations, ((_NEIGHBOURS, _NEIGHBOURS), (0, 0)), constant_values=np.nan)
    local = median_of_known(sliding_window_view(padded, 2 * _NEIGHBOURS + 1, axis=0), axis=-1)
    oddness = np.minimum(_oddness(deviations), _oddness(deviations - local))
    weights[rows] = 1 / np.maximum(oddness, 1) ** 4
    return weights


def _oddness(deviations: FloatArray) -> FloatArray:
    distance = np.sqrt(mean_of_known(deviations**2, axis=1))
    shift = np.abs(mean_of_known(deviations, axis=1))
    return np.maximum(_relative(distance) / _USUAL_DISTANCE, _relative(shift) / _USUAL_SHIFT)


def _relative(sizes: FloatArray) -> FloatArray:
    return sizes / np.median(sizes[sizes > 0]) if sizes.any() else sizes


def fit_profile(
    scaled: FloatArray,
    weights: FloatArray,
    seasons: IndexArray,
    n_seasons: int,
    parameters: SmoothingParameters,
) -> SeasonalProfile:
    """Fit profiles and levels to days whose unknown and closed cells are NaN."""
    weight = weights[:, None] * ~np.isnan(scaled)
    values = np.nan_to_num(scaled)
    membership = np.eye(n_seasons)[seasons].T
    season_weight, season_sum = membership @ weight, membership @ (weight * values)

    def smooth(deviations: FloatArray, known: FloatArray) -> FloatArray:
        if not parameters.smoothing:
            return deviations
        sums, counts = ndimage.gaussian_filter1d(
            np.array([deviations * known, known]), parameters.smoothing, mode="constant"
        )
        return ratio(sums, counts)

    def profile(sums: FloatArray, counts: FloatArray, overall: FloatArray) -> FloatArray:
        own = ratio(sums - counts * overall, counts)
        return overall + parameters.weekday_weight * smooth(own, counts)

    overall = ratio(season_sum.sum(axis=0), season_weight.sum(axis=0))
    profiles = profile(season_sum, season_weight, overall)
    # Leaving each day out of its own profile makes its error an out-of-sample one.
    left_out = profile(
        season_sum[seasons] - weight * values,
        season_weight[seasons] - weight,
        overall - ratio(weight * (values - overall), season_weight.sum(axis=0) - weight),
    )

    deviations = smooth(values - profiles[seasons], weight)
    levels = _lasting_level(deviations, weight)
    levels += parameters.persistence * _running_level(
        deviations - levels[:-1], parameters.level_rate * weight
    )
    fitted, ahead = left_out + levels[:-1], profiles + levels[-1]
    if parameters.weekday_rate:
        for season in np.unique(seasons):
            rows = seasons == season
            own = _running_level(
                (deviations - levels[:-1])[rows], parameters.weekday_rate * weight[rows]
            )
            fitted[rows] += own[:-1]
            ahead[season] += own[-1]
    return SeasonalProfile(ahead, fitted, levels)


def _lasting_level(deviations: FloatArray, weight: FloatArray) -> FloatArray:
    """Smooth slowly, but faster after a step, as told by a tracking signal like Trigg's."""
    levels = np.zeros((len(deviations) + 1, deviations.shape[1]))
    level, drift, size = levels[0], levels[0], 0.0
    for row, (deviation, share) in enumerate(zip(deviations, weight, strict=True)):
        error = share * (deviation - level)
        if length := math.sqrt(error @ error):
            size = size + _AGREEMENT_RATE * (length - size) if size else length
            drift = drift + _AGREEMENT_RATE * (error - drift)
            agreement = math.sqrt(drift @ drift) / size
            # Discounted days agree with each other too, so their weight enters a second time.
            catch_up = _CATCH_UP_RATE * agreement**_AGREEMENT_POWER * share
            level = level + (_LASTING_RATE + catch_up) * error
        levels[row + 1] = level
    return levels


def _running_level(deviations: FloatArray, rates: FloatArray) -> FloatArray:
    """Smooth exponentially; row t of the result has seen the rows before t."""
    levels = np.zeros((len(deviations) + 1, deviations.shape[1]))
    kept, added = 1 - rates, rates * deviations
    for row in range(len(deviations)):
        levels[row + 1] = kept[row] * levels[row] + added[row]
    return levels


def smoothed_before(values: FloatArray, rate: float) -> FloatArray:
    """Smooth exponentially from zero along the last axis but one; row t has seen those before t."""
    padded = np.concatenate(
        [np.zeros_like(values, shape=(*values.shape[:-2], 1, values.shape[-1])), values], axis=-2
    )
    return signal.lfilter([rate], [1, rate - 1], padded, axis=-2)


def ratio(sums: FloatArray, weights: FloatArray) -> FloatArray:
    # What is left of a weight after taking a day out of it may be mere rounding error.
    return np.divide(sums, weights, out=np.zeros_like(sums), where=weights > 1e-9)
