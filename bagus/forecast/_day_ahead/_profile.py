"""The baseline: a profile for each season, plus levels that adapt day by day."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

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
_QUICK_RATE = 0.35  # the weight of the newest day in the quick level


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
    persistence: float = 0.5,
) -> SeasonalProfile:
    """Fit profiles and levels to days whose unknown and closed cells are NaN.

    ``persistence`` is the share of a quick level that is carried into the next day.
    """
    weight = weights[:, None] * ~np.isnan(scaled)
    values = np.nan_to_num(scaled)
    overall, own = season_means(values, weight, seasons, n_seasons)
    profiles = overall.all_days + own.all_days
    deviations = values - profiles[seasons]
    levels = lasting_level(deviations, weight)
    if persistence:
        levels += persistence * running_level(deviations - levels[:-1], _QUICK_RATE * weight)
    return SeasonalProfile(
        profiles + levels[-1], overall.left_out + own.left_out + levels[:-1], levels
    )


class Means(NamedTuple):
    """Weighted means, and the same for each day without that day, so that its error is honest."""

    all_days: FloatArray
    left_out: FloatArray


def season_means(
    values: FloatArray, weight: FloatArray, seasons: IndexArray, n_seasons: int
) -> tuple[Means, Means]:
    """Give the mean day, and how each season's departs from it."""
    membership = np.eye(n_seasons)[seasons].T
    counts, sums = membership @ weight, membership @ (weight * values)
    overall = ratio(sums.sum(axis=0), counts.sum(axis=0))
    others = overall - ratio(weight * (values - overall), counts.sum(axis=0) - weight)
    other_counts, other_sums = counts[seasons] - weight, sums[seasons] - weight * values
    return Means(overall, others), Means(
        ratio(sums - counts * overall, counts),
        ratio(other_sums - other_counts * others, other_counts),
    )


def lasting_level(deviations: FloatArray, weight: FloatArray) -> FloatArray:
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


def running_level(deviations: FloatArray, rates: FloatArray) -> FloatArray:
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
