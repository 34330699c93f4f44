"""Combining many simple forecasts of a day, with weights that depend on the lead.

The start is the weekday's mean plus a slow level. Each other forecast is a correction to that, and
is split into bands, from the whole day down to single intervals, because a shift of the whole day
tends to last while a wiggle is mostly noise. One robust ridge regression over all intervals weighs
the corrections.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from bagus._utils._averages import median_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._day_ahead._profile import fit_profile, ratio

# For each correction: its prior weights in the four bands, and the share of them that is left with
# each further day of lead. The saved format fixes their order.
_PRIORS = {
    "yesterday": ((0.3, 0.15, 0.1, 0.0), 0.6),
    "the slow level itself": ((0.0, -0.15, -0.25, -0.5), 1.0),
    "the mean of all days": ((0.0, 0.0, 0.0, 0.3), 1.0),
    "the median of the last same weekdays": ((0.1, 0.2, 0.2, 0.1), 1.0),
    # No bands, but its last interval, fading and lasting, and its last quarter.
    "last night": ((0.0, 0.0, 0.15), 0.6),
}
N_WEIGHTS = sum(len(weights) for weights, _ in _PRIORS.values())
_WEEKS_OF_A_MEDIAN = 5
_BAND_WIDTHS = ((0.1, 1.0), (0.02, 0.7))  # as a share of the day, and at least in intervals
_NIGHT_FADES = 0.12  # the share of the day in which the error of last night's end fades

_PENALTY = 70.0  # at a lead of one day; a weight's prior standard deviation is 1 / sqrt of it
_HALF_LIFE = 120.0  # days
_MOST_DAYS = 240
_FOLDS = 5


@dataclass(frozen=True)
class Combination:
    """The weights for one lead, and each past day's forecast by weights fitted without it."""

    weights: FloatArray
    fitted: FloatArray


class Candidates:
    """The simple forecasts, as they stood after each day of a history."""

    def __init__(
        self,
        scaled: FloatArray,
        weights: FloatArray,
        seasons: IndexArray,
        n_seasons: int,
        *,
        signed: bool,
    ) -> None:
        self._scaled, self._weights, self._seasons, self._signed = scaled, weights, seasons, signed
        self._weight = weights[:, None] * ~np.isnan(scaled)
        self._values = np.nan_to_num(scaled)
        profile = fit_profile(scaled, weights, seasons, n_seasons, persistence=0.0)
        self._levels = profile.levels
        self._profiles = profile.ahead - profile.levels[-1]
        self._left_out = profile.fitted - profile.levels[:-1]
        self._errors = np.nan_to_num(scaled - self._profiles[seasons] - profile.levels[:-1])

    def forecast(self, season: int, lead: int, weights: FloatArray) -> FloatArray:
        """Forecast a day to come, with the weights of its lead."""
        start, corrections = self._design(
            np.array([season]), np.array([len(self._scaled)]), None, lead
        )
        return (start + np.tensordot(weights, corrections, axes=1))[0]

    def combine(self, lead: int) -> Combination:
        """Fit the weights to forecasts made so many days before."""
        rows = np.arange(len(self._scaled))
        origins = np.maximum(rows - lead + 1, 0)
        start, corrections = self._design(self._seasons, origins, rows, lead)
        prior = self._prior(lead)
        fitted = start + np.tensordot(prior, corrections, axes=1)
        age = rows[::-1]
        used = (origins > 2) & (age < _MOST_DAYS)
        shifts = np.zeros((_FOLDS + 1, len(prior)))
        if used.sum() >= _FOLDS:
            shifts = self._regress(
                corrections[:, used],
                (self._scaled - fitted)[used],
                (self._weights * 0.5 ** (age / _HALF_LIFE))[used],
                _PENALTY * np.sqrt(lead),
            )
            for shift, fold in zip(shifts, np.array_split(rows[used], _FOLDS), strict=False):
                fitted[fold] += np.tensordot(shift, corrections[:, fold], axes=1)
            fitted[~used] += np.tensordot(shifts[-1], corrections[:, ~used], axes=1)
        return Combination(prior + shifts[-1], fitted)

    def _regress(
        self, corrections: FloatArray, errors: FloatArray, weights: FloatArray, penalty: float
    ) -> FloatArray:
        return robust_ridge(corrections, errors, errors, weights, penalty)

    def _prior(self, lead: int) -> FloatArray:
        return np.concatenate(
            [np.array(each) * kept ** (lead - 1) for each, kept in _PRIORS.values()]
        )

    def _design(
        self, seasons: IndexArray, origins: IndexArray, rows: IndexArray | None, lead: int
    ) -> tuple[FloatArray, FloatArray]:
        """Give the start and the corrections for days of these seasons.

        Each has seen the rows before its origin. Days of the history name their ``rows``, which
        are then left out of every mean.
        """
        own = self._profiles[seasons] if rows is None else self._left_out[rows]
        level = self._levels[origins]
        start = own + level
        sums, counts = np.sum(self._weight * self._values, axis=0), self._weight.sum(axis=0)
        if rows is not None:
            sums, counts = sums - (self._weight * self._values)[rows], counts - self._weight[rows]
        cleaned = np.vstack([self._levels[:1], self._levels[:-1] + self._weight * self._errors])
        forecasts = [
            cleaned[origins] - level,
            level,
            ratio(sums - counts * own, counts),
            self._same_weekdays(seasons, origins, own),
        ]
        shape = self._shape(start)
        bands = [band for each in forecasts for band in bands_of(each, shape)]
        return start, np.array([*bands, *self._last_night(origins, shape)])

    def _shape(self, start: FloatArray) -> FloatArray:
        """Tell how a shift of the whole day is spread: by volume, or evenly if signed."""
        shape = np.ones_like(start)
        if not self._signed:
            size = np.abs(start).mean(axis=1, keepdims=True)
            shape = np.divide(start, size, out=shape, where=size > 0)
        return shape

    def _same_weekdays(
        self, seasons: IndexArray, origins: IndexArray, own: FloatArray
    ) -> FloatArray:
        result = np.zeros_like(own)
        shapes = np.where(self._weight > 0.25, self._scaled - self._levels[:-1], np.nan)
        nothing = np.full((_WEEKS_OF_A_MEDIAN, own.shape[1]), np.nan)
        for season in np.unique(seasons):
            rows, days = np.flatnonzero(self._seasons == season), seasons == season
            latest = np.searchsorted(rows, origins[days])[:, None] + np.arange(_WEEKS_OF_A_MEDIAN)
            medians = median_of_known(np.vstack([nothing, shapes[rows]])[latest], axis=1)
            result[days] = np.nan_to_num(medians - own[days])
        return result

    def _last_night(self, origins: IndexArray, shape: FloatArray) -> list[FloatArray]:
        """Carry the errors of yesterday's last intervals over midnight."""
        p = shape.shape[1]
        errors = np.vstack([np.zeros(p), self._errors])[origins]
        weights = np.r_[0.0, self._weights][origins, None]
        end, evening = errors[:, -1:], errors[:, -max(p // 4, 3) :].mean(axis=1, keepdims=True)
        # Even an odd day runs on into the first hours of the next, but hardly further.
        fading = end * weights**0.25 * np.exp(-np.arange(p) / (_NIGHT_FADES * p))
        return [fading, end * weights * shape, evening * weights * shape]


def bands_of(correction: FloatArray, shape: FloatArray) -> list[FloatArray]:
    whole = correction.mean(axis=1, keepdims=True) * shape
    rest = correction - whole
    broad, narrow = (rest @ smoother for smoother in _smoothers(shape.shape[1]))
    return [whole, broad, narrow - broad, rest - narrow]


@cache
def _smoothers(p: int) -> list[FloatArray]:
    lags = np.subtract.outer(np.arange(p), np.arange(p))
    # The floor keeps subnormal numbers, which are slow, out of the products.
    kernels = [
        np.exp(np.maximum(-0.5 * (lags / max(share * p, least)) ** 2, -60))
        for share, least in _BAND_WIDTHS
    ]
    return [kernel / kernel.sum(axis=0) for kernel in kernels]


def robust_ridge(
    corrections: FloatArray,
    errors: FloatArray,
    left: FloatArray,
    weights: FloatArray,
    penalty: float,
) -> FloatArray:
    """Return the solution without each fold in turn, and then with all.

    As in Huber's loss, a cell counts for less where much of its error is ``left`` unexplained.
    """
    known, errors, left = ~np.isnan(errors), np.nan_to_num(errors), np.nan_to_num(left)
    k, typical = len(corrections), np.median(np.abs(left[known]))
    if not typical:
        return np.zeros((_FOLDS + 1, k))
    root = np.sqrt(known * weights[:, None] / np.maximum(np.abs(left) / typical, 1))
    X, y = corrections * root, errors * root
    folds = [
        (part.reshape(k, -1), target.ravel())
        for part, target in zip(
            np.array_split(X, _FOLDS, axis=1), np.array_split(y, _FOLDS), strict=True
        )
    ]
    grams = np.array([part @ part.T for part, _ in folds])
    moments = np.array([part @ target for part, target in folds])
    sizes = np.diag(grams.sum(axis=0))
    # A day's errors move together, so the noise along each correction is measured by day.
    scores = np.einsum("kdp,dp->kd", X, left * root)
    noise = np.sum(scores**2, axis=1) / np.where(sizes > 0, sizes, 1)
    ridge = np.diag(penalty * np.maximum(noise, typical**2 / 4))
    grams = grams.sum(axis=0) - np.concatenate([grams, np.zeros((1, k, k))])
    moments = moments.sum(axis=0) - np.vstack([moments, np.zeros(k)])
    return np.linalg.solve(grams + ridge, moments[..., None])[..., 0]
