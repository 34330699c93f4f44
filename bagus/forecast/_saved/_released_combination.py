"""The 49 corrections of release 0.2.0, and the regression that weighs them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._day_ahead._combination import Combination, bands_of, shift_shape
from bagus.forecast._day_ahead._profile import ratio, smoothed_before
from bagus.forecast._saved._released_profile import fit_profile

# For each correction: its prior weights in the four bands, and the share of them that is left with
# each further day of lead. The saved format fixes their order.
_PRIORS = {
    "yesterday": ((0.3, 0.15, 0.1, 0.0), 0.6),
    "the last few days": ((0.0, 0.0, 0.0, 0.0), 0.6),
    "the slow level itself": ((0.0, -0.15, -0.25, -0.5), 1.0),
    "the mean of similar weekdays": ((0.0, 0.0, 0.1, 0.3), 1.0),
    "the mean of all days": ((0.0, 0.0, 0.0, 0.3), 1.0),
    "the last few similar days": ((0.0, 0.1, 0.1, 0.0), 0.6),
    "similar days of late": ((0.1, 0.1, 0.1, 0.0), 1.0),
    "the last few same weekdays": ((0.0, 0.1, 0.1, 0.0), 1.0),
    "same weekdays of late": ((0.1, 0.1, 0.1, 0.1), 1.0),
}
_QUICK_RATE, _SIMILAR_RATES, _WEEKDAY_RATES = 0.4, (0.4, 0.12), (0.5, 0.15)
# Yesterday's last stretches, and the times in which their errors fade, as shares of the day.
_LATE_STRETCHES, _LATE_FADES = (0.0, 1 / 12, 1 / 4), (0.03, 0.12, 0.4)
_ROUNDS = 3
_PRIOR_OF_THE_EVENING = 0.15
_SHIFT_OF_THE_LEVEL = 4 * list(_PRIORS).index("the slow level itself")
_PRIOR_OF_A_RETURN = 0.25  # the share of that shift which is gone at a long lead
N_WEIGHTS = 4 * len(_PRIORS) + len(_LATE_STRETCHES) * (len(_LATE_FADES) + 1) + 1
_PENALTY = 70.0  # at a lead of one day; a weight's prior standard deviation is 1 / sqrt of it
_HALF_LIFE = 120.0  # days
_MOST_DAYS = 240
_FOLDS = 5


class Candidates:
    """The simple forecasts, weighted by one ridge regression and checked on folds of days."""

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

    @cached_property
    def _noise(self) -> float:
        return float(np.sum(self._weight * self._errors**2) / self._weight.sum())

    def _regress(
        self, corrections: FloatArray, errors: FloatArray, weights: FloatArray, penalty: float
    ) -> FloatArray:
        left = errors
        for _ in range(_ROUNDS):
            solutions = _robust_ridge(corrections, errors, left, weights, penalty)
            left = errors - np.tensordot(solutions[-1], corrections, axes=1)
        return solutions

    def _prior(self, lead: int) -> FloatArray:
        prior = np.zeros(N_WEIGHTS)
        bands = [np.array(weights) * kept ** (lead - 1) for weights, kept in _PRIORS.values()]
        prior[: 4 * len(bands)] = np.concatenate(bands)
        prior[_SHIFT_OF_THE_LEVEL] = -_PRIOR_OF_A_RETURN * (1 - 0.8 ** (lead - 1))
        prior[-2] = _PRIOR_OF_THE_EVENING * 0.6 ** (lead - 1)
        return prior

    def _design(
        self, seasons: IndexArray, origins: IndexArray, rows: IndexArray | None, lead: int
    ) -> tuple[FloatArray, FloatArray]:
        own = self._profiles[seasons] if rows is None else self._left_out[rows]
        level = self._levels[origins]
        start = own + level

        members = np.eye(len(self._profiles))[self._seasons].T

        def pooled(similarity: FloatArray) -> FloatArray:
            weight, weighted = self._weight, self._weight * self._values
            sums, counts = ((similarity @ members @ x)[seasons] for x in (weighted, weight))
            if rows is not None:
                sums, counts = sums - weighted[rows], counts - weight[rows]
            return ratio(sums - counts * own, counts)

        cleaned = self._levels[:-1] + self._weight * self._errors
        forecasts = [
            *(smoothed_before(cleaned, rate)[origins] - level for rate in (1.0, _QUICK_RATE)),
            level,
            pooled(self._similarity),
            pooled(np.ones_like(self._similarity)),
            *(self._similar_at_rate(seasons, origins, rate) for rate in _SIMILAR_RATES),
            *(self._same_at_rate(seasons, origins, rate, own) for rate in _WEEKDAY_RATES),
        ]
        shape = shift_shape(start, self._signed)
        corrections = [band for each in forecasts for band in bands_of(each, shape)]
        # A small shift of the level may be chance, but a large one is no more likely to go back.
        shift, limit = level.mean(axis=1, keepdims=True), np.sqrt(self._noise * lead) / 2
        corrections[_SHIFT_OF_THE_LEVEL] = np.clip(shift, -limit, limit) * shape
        corrections += self._late(origins, shape)
        # Errors are often skewed, so that their median is not zero.
        corrections.append(shape * np.sqrt(self._noise) / 2)
        return start, np.array(corrections)

    @cached_property
    def _similarity(self) -> FloatArray:
        """Call two seasons alike if their profiles differ by less than a day's errors do."""
        distances = np.mean((self._profiles[:, None] - self._profiles) ** 2, axis=2)
        return np.exp(-distances / self._noise) if self._noise else np.eye(len(distances))

    def _similar_at_rate(self, seasons: IndexArray, origins: IndexArray, rate: float) -> FloatArray:
        deviations, result = self._levels[:-1] + self._errors, self._levels[origins]
        for season in np.unique(seasons):
            weight = self._similarity[season, self._seasons][:, None] * self._weight
            days = seasons == season
            sums, counts = smoothed_before(np.array([weight * deviations, weight]), rate)
            sums, counts = sums[origins[days]], counts[origins[days]]
            result[days] = (sums - counts * result[days]) / (counts + 0.05)  # few days say little
        return result

    def _same_at_rate(
        self, seasons: IndexArray, origins: IndexArray, rate: float, own: FloatArray
    ) -> FloatArray:
        result = np.zeros_like(own)
        weighted = np.array([self._weight * (self._values - self._levels[:-1]), self._weight])
        for season in np.unique(seasons):
            rows, days = np.flatnonzero(self._seasons == season), seasons == season
            seen = np.searchsorted(rows, origins[days])
            sums, counts = smoothed_before(weighted[:, rows], rate)[:, seen]
            result[days] = sums - counts * own[days]
        return result

    def _late(self, origins: IndexArray, shape: FloatArray) -> list[FloatArray]:
        """Carry the errors of yesterday's last intervals over midnight, fading as the day goes."""
        p = shape.shape[1]
        weights = np.r_[0.0, self._weights][origins, None]
        corrections = []
        for least, share in enumerate(_LATE_STRETCHES, start=1):
            late = self._errors[:, -max(int(share * p), least) :].mean(axis=1)
            late = np.r_[0.0, late][origins, None]
            # Even an odd day runs on into the first hour of the next, but hardly further.
            for fade, power in zip(_LATE_FADES, (0, 0.25, 0.5), strict=True):
                corrections.append(late * weights**power * np.exp(-np.arange(p) / (fade * p)))
            corrections.append(late * weights * shape)
        return corrections


def _robust_ridge(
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
