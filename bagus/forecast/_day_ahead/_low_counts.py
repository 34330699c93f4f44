"""Rates for a line so quiet that single calls must be pooled over many days and intervals."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from bagus._utils._typing import FloatArray
from bagus.forecast._day_ahead._profile import ratio, smoothed_before
from bagus.forecast._history._history import History

NEARLY_POISSON = 1e4  # a gamma shape at which the common factor hardly varies
_RATES = (1e-4, 0.02, 0.05, 0.12, 0.3)  # of exponential smoothing; the first is the plain mean
_LOG_ODDS_OF_A_CHANGE = 3.0  # by how much a quicker level must have forecast better than the mean
_SMOOTHING = 0.04  # as a share of the day


@dataclass(frozen=True)
class Rates:
    """The mean calls of each interval, and the shape of a gamma factor that they share."""

    calls: FloatArray
    usual: FloatArray  # without holidays, events and regressors
    shape: float


def daily_rates(history: History, season: int, centre: FloatArray, usual: FloatArray) -> Rates:
    """Multiply a level, a weekday's factor, a day's shape, and the effects that move the centre."""
    rows = history.usable & ~history.on_holiday
    counts, seasons = history.scale.back(history.scaled[rows]), history.seasons[rows]
    known = ~np.isnan(counts)
    sums, days = np.nansum(counts, axis=0), known.sum(axis=0).astype(np.float64)
    if not sums.any():
        return Rates(np.zeros_like(centre), np.zeros_like(centre), NEARLY_POISSON)
    smooth = ratio(*ndimage.gaussian_filter1d(np.array([sums, days]), _SMOOTHING * len(sums)))
    shape = (sums + 10) / (days * smooth + 10) * smooth  # ten calls earn an interval its own rate

    totals, exposure = np.nansum(counts, axis=1), known @ shape
    came, due = np.array([totals, exposure]) @ np.eye(history.n_seasons)[seasons]
    # Weekdays differ only by as much as their totals vary beyond chance.
    excess = (np.sum(ratio((came - due) ** 2, due)) - 1.5 * np.count_nonzero(due)) / due.sum()
    prior = 1 / max(excess, 1e-6)
    factors = (came + prior) / (due + prior)
    exposure = exposure * factors[seasons]

    # Each level starts from one call at the average rate, so that it is never zero.
    levels = np.array(
        [ratio(*smoothed_before(np.c_[totals, exposure], rate).T + rate) for rate in _RATES]
    )
    means = levels[:, :-1] * exposure
    fits = np.sum(special.xlogy(totals, means) - means, axis=1)
    fits[0] += _LOG_ODDS_OF_A_CHANGE
    level, means = levels[fits.argmax(), -1], means[fits.argmax()]
    spread = np.sum((totals - means) ** 2 - means) / np.sum(means**2)

    gains = [history.scale.gain(x)[~history.closed[season]].sum() for x in (centre, usual)]
    effect = gains[0] / gains[1] if gains[1] > 0 else 1.0
    calls = level * factors[season] * shape
    return Rates(calls * effect, calls, 1 / max(spread, 1 / NEARLY_POISSON))
