"""Finding the delay and the decay of each event, and the days of the month that stand out."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from bagus._utils._averages import MAD_TO_DEVIATION, median_of_known
from bagus._utils._typing import FloatArray
from bagus.forecast._data._exogenous import AlignedExogenous
from bagus.forecast._models._prewhitening import Prewhitening
from bagus.forecast._models._ridge import penalty_by_t
from bagus.forecast._models._terms import EVERY_DAY, Pulse, days_of_the_month

_DELAYS, _DECAYS = range(4), (0.0, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.9)
_COST_OF_A_DELAY, _COST_OF_A_DECAY = 6.0, 2.0  # in squared standard errors
# The squared t statistic that an event with no effect reaches by chance, at its best shape.
_CHANCE = 3.0
FEWEST_MONTHS = 3
_LEAST_T = 3.5  # high, because some thirty days of the month are tested
_MOST_DAYS_OF_THE_MONTH = 4


class FoundPulse(NamedTuple):
    pulse: Pulse
    penalty: float
    deviation: float  # of its size, from one time to the next
    residuals: FloatArray  # what it leaves


def find_pulses(
    days: AlignedExogenous,
    whiten: Prewhitening,
    residuals: FloatArray,
    weekdays: tuple[bool, ...],
    *,
    monthly: bool,
) -> list[FoundPulse]:
    """Select pulses one after another, from the days' relative ``residuals``."""
    found = []
    for name in days.source.events:
        if best := _best_pulse(days, whiten, residuals, name, weekdays):
            found.append(best)
            residuals = best.residuals
    if not monthly:
        return found
    struck = days_of_the_month(days.dates, weekdays)
    for _ in range(_MOST_DAYS_OF_THE_MONTH):
        noise = _deviation(residuals)
        statistics = {day: _robust_t(residuals[rows], noise) for day, rows in struck.items()}
        day = max(statistics, key=statistics.__getitem__)
        if statistics[day] < _LEAST_T:
            break
        if best := _best_pulse(days, whiten, residuals, day, weekdays):
            found.append(best)
            residuals = best.residuals
        del struck[day]
    return found


def _deviation(residuals: FloatArray) -> float:
    """Estimate the standard deviation after winsorising, so that odd days add little to it."""
    limit = 3 * MAD_TO_DEVIATION * np.median(np.abs(residuals))
    return max(float(np.sqrt(np.mean(np.clip(residuals, -limit, limit) ** 2))), 1e-6)


def _robust_t(residuals: FloatArray, noise: float) -> float:
    """Give a t statistic that one or two odd days cannot make large."""
    if len(residuals) < FEWEST_MONTHS:
        return 0.0
    ordered = np.sort(residuals * np.sign(median_of_known(residuals)))
    capped = np.minimum(ordered, ordered[(len(ordered) - 1) // 3] + noise / 2)
    return float(capped.mean() * np.sqrt(len(ordered)) / noise)


def _best_pulse(
    days: AlignedExogenous,
    whiten: Prewhitening,
    residuals: FloatArray,
    source: str | int,
    weekdays: tuple[bool, ...],
) -> FoundPulse | None:
    """Search a grid of delays and decays by least squares; None if the source has not been seen."""
    delays = _DELAYS if isinstance(source, str) else [0]
    shapes = product(delays, _DECAYS, dict.fromkeys([weekdays, EVERY_DAY]))
    candidates = [Pulse(source, *shape) for shape in shapes]
    strengths = np.array([pulse.strength(days) for pulse in candidates])
    if strengths[0].max() < 1:
        return None
    # Odd days away from the pulse must not sway it, while its own days may be as odd as they like.
    felt = np.maximum(whiten.weights, strengths.max(axis=0) > 0.85)
    features = whiten(strengths[..., None])[..., 0]
    sizes = np.maximum(features**2 @ felt, 1e-12)
    heights = features @ (felt * residuals) / sizes
    left = residuals - heights[:, None] * features
    noise = min(map(_deviation, left))
    costs = [
        _COST_OF_A_DELAY * (c.delay > 0) + _COST_OF_A_DECAY * (c.decay > 0) for c in candidates
    ]
    squared_t = heights**2 * sizes / noise**2
    best = int(np.argmax(squared_t - costs))
    peaks = left[best, strengths[best] >= 1]
    scatter = (np.sum(peaks**2 - noise**2) + (heights[best] / 2) ** 2) / (len(peaks) + 1)
    deviation = float(np.sqrt(max(scatter, 0) + noise**2 / max(sizes[best], 1)))
    penalty = float(penalty_by_t(squared_t[best], _CHANCE))
    return FoundPulse(candidates[best], penalty, deviation, left[best])
