"""Holidays and the working days around them.

Each starts from the weekday that it is most like: a holiday from the day of rest, its eve from the
day before the weekend, and the day after it from the one after the weekend. Past days of the same
kind then correct that, the more so the better they agree.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from bagus._time._dates import ONE_DAY, weekday
from bagus._utils._averages import mean_of_known, median_of_known
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._models._holt_winters import SeasonalProfile, ratio

HOLIDAY, EVE, AFTER = "holiday", "eve", "after"
# For each kind: how far it is first taken to go towards its weekday, and its relative uncertainty.
_PRIORS = {HOLIDAY: (0.7, 1.0), EVE: (0.5, 0.35), AFTER: (0.5, 0.25)}
_LIKENESS_DAYS = 2.0  # that first guess counts as so many days
_SAME_NAME = 6.0  # the same holiday of another year counts as so many days
# Where no day of rest shows what a holiday is like: its likely fall and its spread, as shares.
_FALL, _SPREAD = 0.1, 0.25
_SMOOTHING = 0.03  # as a share of the day
_BUMPS = 6  # independent stretches of the day in which a holiday may depart from its forecast


@dataclass(frozen=True)
class SpecialDay:
    """What sets a day apart, on the model's scale."""

    kind: str
    name: str  # of the holiday
    shift: FloatArray
    spread: FloatArray  # columns whose outer products add to the errors' covariance
    n_seen: int  # past days of the kind


@dataclass(frozen=True)
class SpecialDays:
    """A history with holidays, and a profile fitted to its other days."""

    history: DailyHistory
    scaled: FloatArray  # without the effects of events and regressors
    profile: SeasonalProfile

    def of_row(self, row: int) -> SpecialDay | None:
        dates: Any = self.history.days.dates
        return self.on(dates[row], self.profile.fitted[row])

    @cached_property
    def rows(self) -> dict[int, tuple[str, str]]:
        """The kind and the holiday's name of each special day that can be learnt from."""
        dates: Any = self.history.days.dates
        holidays = self.history.exogenous.holiday_dates
        near = np.isin(dates, holidays[:, None] + ONE_DAY * np.arange(-1, 5)) & self.history.usable
        kinds = {row: self._kind(dates[row]) for row in np.flatnonzero(near).tolist()}
        return {row: kind for row, kind in kinds.items() if kind is not None}

    def on(self, date: np.datetime64, usual: FloatArray) -> SpecialDay | None:
        """Describe a date, given what it would be as an ordinary day; None if it is one."""
        if (found := self._kind(date)) is None:
            return None
        kind, name = found
        likeness, uncertainty = _PRIORS[kind]
        rows = [row for row, (each, _) in self.rows.items() if each == kind]
        is_same = self.history.exogenous.is_same_holiday
        counts = np.array([_SAME_NAME if is_same(self.rows[row][1], name) else 1.0 for row in rows])
        sizes = self._size(self.profile.fitted[rows])
        errors = (self.scaled - self.profile.fitted)[rows] / sizes
        contrasts = self._contrasts[kind][self.history.weekdays[rows]] / sizes
        size, contrast = self._size(usual), self._contrasts[kind][weekday(date)]

        # A weekday that is already like the other says little of how far a holiday goes.
        shapes = np.where(np.isnan(errors), np.nan, contrasts)
        shapes = np.nan_to_num(shapes - mean_of_known(shapes, axis=1)[:, None])
        strengths = np.mean(shapes**2, axis=1)
        trust = counts / (strengths + self._noise**2)
        likeness = (_LIKENESS_DAYS * likeness + trust @ mean_of_known(shapes * errors, axis=1)) / (
            _LIKENESS_DAYS + trust @ strengths
        )
        likeness = float(np.clip(likeness, 0, 1.5))

        rests = self._weekend & np.array(self.history.open_weekdays)
        fall = _FALL * self._unit if kind == HOLIDAY and not rests.any() else 0.0
        left = _smoothed(errors - likeness * contrasts + fall)
        prior_spread = max(uncertainty * self._holiday_spread, self._noise)
        mean = counts @ left / max(counts.sum(), 1)
        scatter = left - mean
        variance = (prior_spread**2 + np.sum(scatter**2) / len(usual)) / max(len(rows), 1)
        # Empirical Bayes shrinks their mean. Days that stand far out prove the prior too narrow.
        variance_of_mean = max(prior_spread**2 / 2, np.mean(mean**2) / 2)
        learnt = counts.sum() / (counts.sum() + variance / variance_of_mean)

        first_guess = np.vstack([contrast / size / 2, prior_spread * _bumps(len(usual))])
        spread = np.vstack([first_guess * np.sqrt(2), left - learnt * mean])
        spread *= np.sqrt((2 - learnt) / (len(rows) + 2))
        shift = likeness * contrast + (learnt * mean - fall) * size
        return SpecialDay(kind, name, shift, (spread * size).T, len(rows))

    def _kind(self, date: np.datetime64) -> tuple[str, str] | None:
        holidays, weekend = self.history.exogenous.holidays, self._weekend
        if date in holidays:
            return HOLIDAY, holidays[date]
        if weekend[weekday(date)]:
            return None
        before = date - ONE_DAY
        while weekend[weekday(before)]:
            before -= ONE_DAY
        for kind, day in ((EVE, date + ONE_DAY), (AFTER, before)):
            if day in holidays and not weekend[weekday(day)]:
                return kind, holidays[day]
        return None

    @cached_property
    def _profiles(self) -> FloatArray:
        return np.where(self.history.closed, np.nan, self.profile.ahead)

    @cached_property
    def _shortfalls(self) -> FloatArray:
        """Tell how far each weekday dips below the middle one, wherever in the day it does."""
        middle = median_of_known(self._profiles)
        dips = np.minimum(self._profiles - middle, 0) / self._size(middle)
        return np.sqrt(mean_of_known(dips**2, axis=1))

    @cached_property
    def _weekend(self) -> BoolArray:
        enough = max(0.6 * self._shortfalls.max(), self._noise, 0.03)
        return (self._shortfalls > enough) | self.history.closed.all(axis=1)

    @cached_property
    def _contrasts(self) -> dict[str, FloatArray]:
        """For each kind, what each weekday lacks of the one that such a day is like."""
        weekend, rest = self._weekend, int(self._shortfalls.argmax())
        if not weekend[rest]:
            totals = np.nansum(self._profiles, axis=1)
            rest = int(np.where(weekend, np.inf, totals).argmin())
        like = {
            HOLIDAY: rest,
            EVE: int(np.argmax(~weekend & np.roll(weekend, -1))),
            AFTER: int(np.argmax(~weekend & np.roll(weekend, 1))),
        }
        return {
            kind: _smoothed(self._profiles[day] - self._profiles)
            if kind == HOLIDAY or weekend.any()
            else np.zeros(self._profiles.shape)
            for kind, day in like.items()
        }

    @cached_property
    def _noise(self) -> float:
        """The relative size of an ordinary day's errors, without those of single intervals."""
        errors = _smoothed((self.scaled - self.profile.fitted) / self._size(self.profile.fitted))
        return max(float(np.median(np.sqrt(np.mean(errors[self.history.usable] ** 2, 1)))), 1e-6)

    @property
    def _unit(self) -> float:
        """A share of a root is twice that share of a value."""
        return 2.0 / self.history.transform.power

    @cached_property
    def _holiday_spread(self) -> float:
        if not (self._weekend & np.array(self.history.open_weekdays)).any():
            return _SPREAD * self._unit
        return float(0.7 * self._shortfalls.max())

    def _size(self, usual: FloatArray) -> FloatArray:
        """Give the unit of an effect: the usual values, if effects multiply."""
        if not self.history.transform.multiplies:
            return np.full_like(usual, self.history.transform.unit)
        typical = float(mean_of_known(np.abs(self.scaled), axis=None)) or 1.0
        return np.fmax(usual, 0.05 * typical)


def _smoothed(days: FloatArray) -> FloatArray:
    """Average each day's known cells along the day; give 0 where there are none near."""
    sums, counts = ndimage.gaussian_filter1d(
        np.array([np.nan_to_num(days), ~np.isnan(days)]),
        _SMOOTHING * days.shape[1],
        mode="constant",
    )
    return ratio(sums, counts)


def _bumps(p: int) -> FloatArray:
    """Give a shift of the whole day and smooth bumps, whose squares sum to 1 in each interval."""
    centres = np.linspace(0, p - 1, _BUMPS)[:, None]
    bumps = np.exp(-(((np.arange(p) - centres) * _BUMPS / p) ** 2) / 2)
    return np.vstack([np.ones(p), bumps / np.linalg.norm(bumps, axis=0)]) / np.sqrt(2)
