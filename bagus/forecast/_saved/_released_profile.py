"""The weekdays' means and their level, as releases 0.1.0 and 0.2.0 worked them out."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._day_ahead._profile import SeasonalProfile, ratio

# A slow level always runs, so that a lasting change is followed whatever the past has favoured.
_LASTING_RATE = 0.06
# While its errors keep pointing one way, that rate rises by up to this much, with a high power of
# their agreement over the last few days.
_CATCH_UP_RATE = 0.5
_AGREEMENT_POWER = 6
_AGREEMENT_RATE = 0.25
_QUICK_RATE = 0.35  # the weight of the newest day in the quick level


@dataclass(frozen=True)
class ReleasedProfile(SeasonalProfile):
    levels: FloatArray  # for each day and the next, the level that went into its forecast


def fit_profile(
    scaled: FloatArray,
    weights: FloatArray,
    seasons: IndexArray,
    n_seasons: int,
    persistence: float = 0.5,
) -> ReleasedProfile:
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
    return ReleasedProfile(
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
