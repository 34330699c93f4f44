"""Poisson rates for counts so low that they must be pooled over many days and intervals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from bagus._utils._typing import FloatArray
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._models._holt_winters import ratio, smoothed_before

NEARLY_POISSON = 1e4  # a gamma shape at which the common factor hardly varies
_RATES = (1e-4, 0.02, 0.05, 0.12, 0.3)  # of exponential smoothing; the first is the plain mean
_LOG_ODDS_OF_A_CHANGE = 3.0  # by how much a quicker level must have forecast better than the mean
_SMOOTHING = 0.04  # as a share of the day


@dataclass(frozen=True)
class LowCounts:
    """A rate is a level, times a weekday's factor, times the day's profile."""

    levels: FloatArray  # before each day, and after the last
    profiles: FloatArray  # by weekday and interval
    shape: float  # of a gamma factor that a day's intervals share

    @classmethod
    def fit(cls, history: DailyHistory) -> LowCounts:
        rows = history.ordinary
        counts, weekdays = history.transform.inverse(history.scaled[rows]), history.weekdays[rows]
        known = ~np.isnan(counts)
        sums, days = np.nansum(counts, axis=0), known.sum(axis=0).astype(np.float64)
        if not sums.any():
            return cls(np.zeros(len(rows) + 1), np.zeros(history.closed.shape), NEARLY_POISSON)
        smooth = ratio(*ndimage.gaussian_filter1d(np.array([sums, days]), _SMOOTHING * len(sums)))
        profile = (sums + 10) / (days * smooth + 10) * smooth  # ten earn an interval its own rate

        totals, exposure = np.nansum(counts, axis=1), known @ profile
        came, due = np.array([totals, exposure]) @ np.eye(history.n_weekdays)[weekdays]
        # Empirical Bayes: weekdays differ only by as much as their totals vary beyond chance.
        excess = (np.sum(ratio((came - due) ** 2, due)) - 1.5 * np.count_nonzero(due)) / due.sum()
        prior = 1 / max(excess, 1e-6)
        factors = (came + prior) / (due + prior)
        exposure = exposure * factors[weekdays]

        # Each level starts from one count at the average rate, so that it is never zero.
        levels = np.array(
            [ratio(*smoothed_before(np.c_[totals, exposure], rate).T + rate) for rate in _RATES]
        )
        means = levels[:, :-1] * exposure
        log_likelihoods = np.sum(special.xlogy(totals, means) - means, axis=1)
        log_likelihoods[0] += _LOG_ODDS_OF_A_CHANGE
        best = log_likelihoods.argmax()
        # The negative binomial's dispersion, by the method of moments.
        dispersion = np.sum((totals - means[best]) ** 2 - means[best]) / np.sum(means[best] ** 2)
        shape = 1 / max(dispersion, 1 / NEARLY_POISSON)
        return cls(levels[best, np.r_[0, np.cumsum(rows)]], np.outer(factors, profile), shape)
