"""The daily profile: Holt-Winters, corrected with weights that are learnt for each horizon.

Each correction is the difference that another simple forecast would make. It is split into bands,
from the whole day down to single intervals, because a shift of the whole day tends to last while a
wiggle is mostly noise. One regression over all intervals weighs them, on the days seen so far.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._models._holt_winters import fit_profile, smoothed_before
from bagus.forecast._models._training import DailyTrainingData, TrainingData

# The weights from which every series starts, a day ahead and far ahead.
# `python case_studies/constants.py --learn` prints them.
_PRIORS = {
    "yesterday": ((0.31, 0.19, 0.18, -0.08), (0.11, 0.05, 0.12, -0.1)),
    "the level of similar days": ((0.22, 0.37, 0.68, 0.62), (0.19, 0.47, 0.66, 0.62)),
    "the pattern of similar days": ((0.34, 0.27, 0.27, 0.33), (0.34, 0.22, 0.2, 0.26)),
    "the last interval": ((0.12,), (0.0,)),
    "last evening": ((0.16,), (0.05,)),
}
# With each further day of horizon, this share of the gap between the near and far weights is left.
_KEPT_A_DAY_LATER = 0.6
# Beyond a week the level reverts to its median of many days, halfway in so many more.
_DAYS_OF_THE_MEDIAN, _FIRST_REVERTING, _HALF_REVERTED = 91, 7, 12.0
# The starting weights count as this many days of data, at a horizon of one day.
_DAYS_OF_THE_PRIOR = 15.0
_HALF_LIFE = 90.0  # days
# The loss is squared for errors below this many times the usual size, and absolute above.
_SMALL_ERROR = 0.4
_RECENT_RATE = 0.07  # the weight of the newest day among similar ones
_BAND_WIDTHS = ((0.1, 1.0), (0.02, 0.7))  # as a share of the day, and at least in intervals
_NIGHT_FADES = 0.25  # the share of the day in which the error of the last interval fades
_ODDS = 0.8  # for each other member, which makes it twice as likely as all autoregressions together


@dataclass(frozen=True)
class DailyProfile:
    """It has no parameters to store, because it learns its weights as it goes."""

    name: ClassVar[str] = "the calendar"

    @classmethod
    def fit(cls, data: TrainingData) -> list[DailyProfile]:
        return [cls()] if isinstance(data, DailyTrainingData) else []

    def prior_odds(self, n_others: int) -> float:
        return _ODDS * n_others

    def apply(self, data: TrainingData) -> ProfilePredictor:
        assert isinstance(data, DailyTrainingData)
        return ProfilePredictor(data)


@dataclass(frozen=True)
class Combination:
    """The weights for a day to come at one horizon, and each past day's forecast at the same."""

    weights: FloatArray
    fitted: FloatArray


class NormalEquations(NamedTuple):
    """Each day's forecast by the prior weights, and its part in the equations for better ones."""

    forecasts: FloatArray
    corrections: FloatArray  # by day, correction and interval
    grams: FloatArray
    moments: FloatArray


class ProfilePredictor:
    """The simple forecasts, as they stood after each day of a history."""

    def __init__(self, data: DailyTrainingData) -> None:
        scaled, weekdays = data.values, data.weekdays
        self._data, self._scaled, self._weekdays = data, scaled, weekdays
        self._combinations: dict[int, Combination] = {}
        self._smoothed = smoothed = fit_profile(scaled, data.weights, weekdays, data.n_weekdays)
        self._errors = np.nan_to_num(scaled - smoothed.fitted)
        self._weight = smoothed.trust[:, None] * ~np.isnan(scaled)

        # Two weekdays are alike if their patterns differ by little beside a day's errors.
        gaps = np.mean((smoothed.ahead[:, None] - smoothed.ahead) ** 2, axis=2)
        similar = np.exp(-gaps / (np.pi / 2 * np.mean(smoothed.sizes[-1] ** 2) or 1.0))
        weight = similar[:, weekdays, None] * self._weight
        self._moves = [
            _move(smoothed.levels[:, None], smoothed.levels[:-1] + smoothed.believed, weight),
            _move(smoothed.patterns, np.nan_to_num(scaled - smoothed.levels[:-1]), weight),
        ]
        levels = pd.Series(np.mean(smoothed.levels + smoothed.patterns.mean(axis=1), axis=1))
        self._to_the_median = (levels.rolling(_DAYS_OF_THE_MEDIAN, 1).median() - levels).to_numpy()

    def predict(self, origins: IndexArray, horizons: range) -> FloatArray:
        """Forecast the days held from earlier origins, and later days from the end."""
        data, n_days = self._data, len(self._scaled)
        forecasts = np.full((len(origins), len(horizons), data.width), np.nan)
        for own, horizon in zip(forecasts.swapaxes(0, 1), horizons, strict=True):
            if (pooled := data.pooled(horizon)) not in self._combinations:
                self._combinations[pooled] = self._combine(pooled)
            combination, targets = self._combinations[pooled], origins + horizon - 1
            rows = np.minimum(np.searchsorted(data.positions, targets), n_days - 1)
            is_held = data.positions[rows] == targets
            own[is_held] = combination.fitted[rows[is_held]]
            if (at_end := origins == data.end).any():
                weekday = data.weekdays_ahead[[(horizon - 1) % data.week]]
                start, corrections = self.design(weekday, np.array([n_days]), pooled)
                own[at_end] = start + combination.weights @ corrections
        return forecasts

    def _combine(self, horizon: int) -> Combination:
        """Forecast each day from so many days before, with the weights that were known then."""
        forecasts, corrections, grams, moments = self.normal_equations(horizon)
        shifts = _running_ridge(grams, moments, _DAYS_OF_THE_PRIOR * np.sqrt(horizon))
        gains = np.einsum("dk,dkp->dp", shifts[self._origins(horizon)], corrections)
        return Combination(prior_weights(horizon) + shifts[-1], forecasts + gains)

    def _origins(self, horizon: int) -> IndexArray:
        return np.maximum(np.arange(len(self._scaled)) - horizon + 1, 0)

    def normal_equations(self, horizon: int) -> NormalEquations:
        """Set up one step of iteratively reweighted least squares, for least absolute errors."""
        origins = self._origins(horizon)
        start, corrections = self.design(self._weekdays, origins, horizon)
        forecasts = start + prior_weights(horizon) @ corrections
        errors, sizes = np.nan_to_num(self._scaled - forecasts), self._smoothed.sizes[origins]
        size = sizes.mean(axis=1, keepdims=True)
        losses = errors.shape[1] * size * np.maximum(np.abs(errors), _SMALL_ERROR * size)
        # Until its weekday is seen, a day's forecast draws on later days, and teaches nothing.
        _, firsts, kinds = np.unique(self._weekdays, return_index=True, return_inverse=True)
        is_seen = origins > firsts[kinds]
        weight = np.divide(self._weight, losses, 0 * losses, where=is_seen[:, None] & (losses > 0))
        weighted = corrections * weight[:, None]
        moments = np.einsum("dkp,dp->dk", weighted, errors)
        return NormalEquations(
            forecasts, corrections, weighted @ corrections.swapaxes(1, 2), moments
        )

    def design(
        self, weekdays: IndexArray, origins: IndexArray, horizon: int
    ) -> tuple[FloatArray, FloatArray]:
        """Give the start and the corrections for days that have seen the rows before an origin."""
        smoothed, p, has_past = self._smoothed, self._scaled.shape[1], origins[:, None] > 0
        start = smoothed.levels[origins] + smoothed.patterns[origins, weekdays]
        shape = shift_shape(start, self._data.transform.multiplies)
        yesterday = smoothed.believed[origins - 1] * has_past
        forecasts = [yesterday, *(move[origins, weekdays] for move in self._moves)]
        # Even an odd day runs on into the next, though less.
        late = (self._errors * smoothed.trust[:, None] ** 0.25)[origins - 1] * has_past
        later = max(horizon - _FIRST_REVERTING, 0)
        corrections = [
            *(band for each in forecasts for band in bands_of(each, shape)),
            late[:, -1:] * np.exp(-np.arange(p) / (_NIGHT_FADES * p)),
            late[:, -max(p // 4, 3) :].mean(axis=1, keepdims=True) * shape,
            later / (later + _HALF_REVERTED) * self._to_the_median[origins, None] * shape,
        ]
        return start, np.stack(corrections, axis=1)


def prior_weights(horizon: int) -> FloatArray:
    """The last is that of the reversion, which grows with the horizon by itself."""
    near, far = (np.concatenate(each) for each in zip(*_PRIORS.values(), strict=True))
    return np.append(far + (near - far) * _KEPT_A_DAY_LATER ** (horizon - 1), 1.0)


def _move(present: FloatArray, days: FloatArray, weight: FloatArray) -> FloatArray:
    """Tell how far each weekday's recent mean of the days lies from its present value."""
    sums, counts = (
        smoothed_before(x, _RECENT_RATE).swapaxes(0, 1) for x in (weight * days, weight)
    )
    # Where the days that count are very few, or long ago, the present value stands.
    return (sums - counts * present) / (counts + _RECENT_RATE / 50)


def _running_ridge(grams: FloatArray, moments: FloatArray, prior_days: float) -> FloatArray:
    """Solve the regression as it stood before each day, and after the last."""
    (n_days, k), rate = moments.shape, 1 - 0.5 ** (1 / _HALF_LIFE)
    by_day = np.c_[grams.reshape(n_days, -1), moments, grams.any(axis=(1, 2))]
    sums: FloatArray = smoothed_before(by_day, rate) / rate
    grams, moments, days = sums[:, : k * k], sums[:, k * k : -1], sums[:, -1:]
    # The prior counts as `prior_days` average days. The added constant keeps the weight of a
    # correction that has always been tiny from growing huge.
    grams[:, :: k + 1] = grams[:, :: k + 1] * (1 + prior_days / np.maximum(days, 1)) + 0.05
    return np.linalg.solve(grams.reshape(-1, k, k), moments[..., None])[..., 0].astype(float)


def shift_shape(start: FloatArray, multiplies: bool) -> FloatArray:
    """Tell how a shift of the whole day is spread: by volume, or evenly if effects add."""
    if not multiplies:
        return np.ones_like(start)
    size = np.abs(start).mean(axis=1, keepdims=True)
    return np.divide(start, size, out=np.ones_like(start), where=size > 0)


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
