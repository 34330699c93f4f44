"""The yearly cycle of a table of days, which may differ through the day.

It is a Gaussian process in Fourier terms, fitted to the weeks' means: unlike days, those do not
share their weather. The marginal likelihood chooses its size and its smoothness, and how far the
level wanders, so that a rise which does not come back each year is no cycle.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import fft, ndimage

from bagus._utils._averages import MAD_TO_DEVIATION, mean_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._models._holt_winters import day_weights, ratio
from bagus.forecast._models._prewhitening import LEVEL_RATES, Prewhitening
from bagus.forecast._models._terms import Effect, YearlyCycle
from bagus.forecast._models._training import WEEKS_IN_A_YEAR

FEWEST_WEEKS = 78
_HARMONICS, _MOST_WAVES = (*range(1, 21), *range(-20, 0)), 24
_POWERS = (1.0, 2.0, 4.0)  # by which a harmonic's prior variance falls with its order
_SIZES = np.r_[0, np.geomspace(0.01, 1e4, 13)]  # of the first's, over the noise's
# The log-likelihood that a cycle must gain, in the day's mean and in any wave within the day.
_LEAST_GAIN = 4.0
_LEAST_SHARE = 0.1  # of a cell's usual value, where effects multiply
_HUBER, _CLEARLY = 2.5, 2.0


def fit_yearly_cycle(history: DailyHistory, plain: FloatArray) -> Effect | None:
    """Fit the cycle to ``plain``, which is the history without its other effects."""
    rows, term = np.flatnonzero(history.ordinary), YearlyCycle(_HARMONICS)
    dates, days, weekdays = history.aligned.dates[rows], plain[rows], history.weekdays[rows]
    weeks = np.unique((dates - dates[-1]).astype(np.intp) // -7, return_inverse=True)[1]
    weeks = weeks.max() - weeks
    if weeks[-1] + 1 < FEWEST_WEEKS:
        return None
    columns = np.flatnonzero(~np.isnan(days).all(axis=0))
    weights = day_weights(days, weekdays)[:, None]
    effects = _weekly_effects(history, days[:, columns], weights, weekdays, weeks)
    waves = fft.dct(effects, axis=1, norm="ortho")[:, :_MOST_WAVES]
    harmonics = _by_week(term.at(dates).T, weights, weeks)
    fit = _posterior_means(harmonics, waves)
    if not fit.any():
        return None
    coefficients = np.zeros((len(fit), plain.shape[1]))
    coefficients[:, columns] = fft.idct(fit, n=len(columns), axis=1, norm="ortho")
    return Effect(term, coefficients)


def _by_week(values: FloatArray, weights: FloatArray, weeks: IndexArray) -> FloatArray:
    starts, weights = np.flatnonzero(np.diff(weeks, prepend=-1)), weights * ~np.isnan(values)
    sums = (np.add.reduceat(x, starts) for x in (np.nan_to_num(values) * weights, weights))
    return ratio(*sums)


def _weekly_effects(
    history: DailyHistory,
    days: FloatArray,
    weights: FloatArray,
    weekdays: IndexArray,
    weeks: IndexArray,
) -> FloatArray:
    """Give the effect that takes each column from its weekdays' means to each week's values."""
    usual, transform = np.empty_like(days), history.transform
    for weekday in np.unique(weekdays):
        usual[weekdays == weekday] = mean_of_known(days[weekdays == weekday])
    slopes = np.where(np.isnan(days), np.nan, transform.effect_slope(usual))
    changes, slopes = (_by_week(each, weights, weeks) for each in (days - usual, slopes))
    effects = np.divide(changes, slopes, out=np.zeros_like(changes), where=slopes > 0)
    return np.log(np.maximum(1 + effects, _LEAST_SHARE)) if transform.multiplies else effects


def _posterior_means(harmonics: FloatArray, waves: FloatArray) -> FloatArray:
    """Give each column of ``waves`` the coefficients of its own likeliest prior."""
    n_weeks, orders = len(waves), np.abs(_HARMONICS)
    known, phases = np.ones((n_weeks, 1), dtype=bool), np.zeros(n_weeks, dtype=np.intp)
    whiten = Prewhitening(known, phases, np.ones(n_weeks), has_drift=True)
    filtered = [
        [
            replace(whiten, level_rate=rate)(each.T[..., None])[..., 0].T
            for each in (harmonics, waves)
        ]
        for rate in LEVEL_RATES
    ]
    best, without = np.full((2, waves.shape[1]), -np.inf)
    means = np.zeros((len(orders), waves.shape[1]))
    for (X, Y), power in product(filtered, _POWERS):
        deviations = orders ** (-power / 2)
        left, singular, right = np.linalg.svd(X * deviations, full_matrices=False)
        signals = _SIZES[:, None] * singular**2
        kept = signals / (1 + signals)
        Y = _winsorised(Y, left @ (kept[len(kept) // 2, :, None] * (left.T @ Y)))
        along = left.T @ Y
        squares = np.maximum(np.sum(Y**2, axis=0) - kept @ along**2, 1e-300)
        evidence = -(n_weeks * np.log(squares) + np.log1p(signals).sum(axis=1)[:, None]) / 2
        without = np.maximum(without, evidence[0])
        gains = (_SIZES[:, None] * singular / (1 + signals))[evidence.argmax(axis=0)].T
        is_better = evidence.max(axis=0) > best
        means[:, is_better] = (deviations[:, None] * (right.T @ (gains * along)))[:, is_better]
        best = np.maximum(best, evidence.max(axis=0))
    return means * (best - without > _LEAST_GAIN)


def _winsorised(values: FloatArray, fitted: FloatArray) -> FloatArray:
    """Cut the weeks that are far from a first fit, such as the start of a new level.

    A jump that came again a year later shows that the cycle has jumps of that size.
    """
    residuals = values - fitted
    limits = _HUBER * MAD_TO_DEVIATION * np.median(np.abs(residuals), axis=0)
    recurring = np.zeros(len(limits))
    for own in (residuals, -residuals):
        earlier = ndimage.maximum_filter1d(own, 3, axis=0)[:-WEEKS_IN_A_YEAR]
        recurring = np.maximum(recurring, np.minimum(own[WEEKS_IN_A_YEAR:], earlier).max(axis=0))
    limits = np.where(recurring > _CLEARLY * limits, _CLEARLY * recurring, limits)
    return fitted + np.clip(residuals, -limits, limits)
