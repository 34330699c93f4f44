"""Holidays and the working days around them.

Each starts from the weekday that it is most like: a holiday from the day of rest, its eve from the
day before the weekend, and the day after it from the one after the weekend. Past days of the same
kind then correct that, the more so the better they agree, and the same day of other years corrects
it again.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from bagus._time._dates import ONE_DAY, DateArray, weekday
from bagus._utils._averages import mean_of_known, median_of_known
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._models._holt_winters import SeasonalProfile, ratio

HOLIDAY, EVE, AFTER, ANNUAL = "holiday", "eve", "after", "annual"
# For each kind: how far it is first taken to go towards its weekday, and its relative uncertainty.
_PRIORS = {HOLIDAY: (0.7, 1.0), EVE: (0.5, 0.35), AFTER: (0.5, 0.25), ANNUAL: (0.0, 1.0)}
_LIKENESS_DAYS = 2.0  # that first guess counts as so many days
# How alike two days of one holiday are: a year apart, if only one is a day in lieu, and if only
# one fell on a weekend.
_A_YEAR_APART, _IN_LIEU, _ON_A_WEEKEND = 0.995, 0.7, 0.4
_OWN_SHARE = 0.03  # of the holidays' variance, by which one is first taken to vary between years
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
    n_own: int  # those of them that were the same holiday


@dataclass(frozen=True)
class SpecialDays:
    """A history with holidays, and a profile fitted to its other days."""

    history: DailyHistory
    scaled: FloatArray  # without the effects of events and regressors
    profile: SeasonalProfile

    @cached_property
    def rows(self) -> dict[int, tuple[str, str]]:
        """The kind and the holiday's name of each special day that can be learnt from."""
        dates: Any = self.history.days.dates
        holidays = self.history.exogenous.holiday_dates
        near = np.isin(dates, holidays[:, None] + ONE_DAY * np.arange(-1, 5)) & self.history.usable
        near |= self.history.on_holiday & ~np.isnan(self.scaled).all(axis=1)
        kinds = {row: self._kind(dates[row]) for row in np.flatnonzero(near).tolist()}
        return {row: kind for row, kind in kinds.items() if kind is not None}

    def on(self, date: np.datetime64, usual: FloatArray) -> SpecialDay | None:
        """Describe a date, given what it would be as an ordinary day; None if it is one."""
        if (found := self._kind(date)) is None:
            return None
        kind, name = found
        likeness, uncertainty = _PRIORS[kind]
        rows, errors, contrasts = self._past[kind]
        size, contrast = self._size(usual), self._contrasts[kind][weekday(date)]

        # A weekday that is already like the other says little of how far a holiday goes.
        shapes = np.where(np.isnan(errors), np.nan, contrasts)
        shapes = np.nan_to_num(shapes - mean_of_known(shapes, axis=1)[:, None])
        strengths = np.mean(shapes**2, axis=1)
        trust = 1 / (strengths + self._noise**2)
        likeness = (_LIKENESS_DAYS * likeness + trust @ mean_of_known(shapes * errors, axis=1)) / (
            _LIKENESS_DAYS + trust @ strengths
        )
        likeness = float(np.clip(likeness, 0, 1.5))

        rests = self._weekend & np.array(self.history.open_weekdays)
        fall = _FALL * self._unit if kind == HOLIDAY and not rests.any() else 0.0
        left = _smoothed(errors - likeness * contrasts + fall)
        prior_spread = max(uncertainty * self._holiday_spread, self._noise)
        mean = left.sum(axis=0) / max(len(rows), 1)
        scatter = left - mean
        variance = (prior_spread**2 + np.sum(scatter**2) / len(usual)) / max(len(rows), 1)
        # Empirical Bayes shrinks their mean. Days that stand far out prove the prior too narrow.
        variance_of_mean = max(prior_spread**2 / 2, np.mean(mean**2) / 2)
        learnt = len(rows) / (len(rows) + variance / variance_of_mean)

        first_guess = np.vstack([contrast / size / 2, prior_spread * _bumps(len(usual))])
        common = np.zeros_like(mean) if kind == ANNUAL else learnt * mean
        spread = np.vstack([first_guess * np.sqrt(2), left - common])
        spread *= np.sqrt((2 - learnt) / (len(rows) + 2))
        shift = likeness * contrast + (common - fall) * size

        dates: Any = self.history.days.dates
        own = [k for k, row in enumerate(rows) if self._is_same(row, name) and dates[row] != date]
        if own:
            strengths = _root_mean_square(np.vstack([contrasts[own], contrast / size]))
            days = np.r_[dates[rows][own], date], [*(self.rows[rows[k]][1] for k in own), name]
            departures = left[own] - common
            between = max(np.mean(departures**2), np.sum(spread**2) / len(usual))
            change, unknown, within = self._from_own_years(departures, between, strengths, *days)
            shift = shift + change * size
            spread = np.vstack([np.sqrt(unknown) * spread, np.sqrt(within) * _bumps(len(usual))])
        return SpecialDay(kind, name, shift, (spread * size).T, len(rows), len(own))

    def _from_own_years(
        self,
        departures: FloatArray,
        between: float,
        strengths: FloatArray,
        dates: DateArray,
        names: list[str],
    ) -> tuple[FloatArray, float, float]:
        """Predict the last of these days from the others, by Gaussian process regression.

        Also give the share of the variance ``between`` holidays that is left, and the variance from
        one year to the next.
        """
        years = np.abs(np.subtract.outer(dates, dates)).astype(np.float64) / 365
        gaps = np.subtract.outer(strengths, strengths) ** 2 / (
            self._shortfalls.max() ** 2 + between
        )
        alike = _ON_A_WEEKEND + (1 - _ON_A_WEEKEND) * np.exp(-8 * gaps)
        alike *= np.where(np.equal.outer(names, names), 1, _IN_LIEU) * _A_YEAR_APART**years
        guess = self._noise**2 + _OWN_SHARE * between
        fits = []
        for within in guess * np.geomspace(1 / 16, 64, 11):
            covariance = between * alike[:-1, :-1] + within * np.eye(len(departures))
            solved = np.linalg.solve(covariance, np.c_[between * alike[:-1, -1], departures])
            misfit = np.sum(departures * solved[:, 1:]) / departures.shape[1]
            misfit += np.linalg.slogdet(covariance)[1] + np.log(within / guess) ** 2 / 2
            fits.append((misfit, within, solved[:, 0]))
        _, within, weights = min(fits, key=lambda each: each[0])
        return weights @ departures, max(1 - weights @ alike[:-1, -1], 0.0), within

    def _is_same(self, row: int, name: str) -> bool:
        kind, other = self.rows[row]
        return (
            name == other if kind == ANNUAL else self.history.exogenous.is_same_holiday(name, other)
        )

    @cached_property
    def _past(self) -> dict[str, tuple[list[int], FloatArray, FloatArray]]:
        """For each kind, its rows, with their relative errors and contrasts."""
        past = {}
        for kind in _PRIORS:
            rows = [row for row, (each, _) in self.rows.items() if each == kind]
            sizes = self._size(self.profile.fitted[rows])
            errors = (self.scaled[rows] - self.profile.fitted[rows]) / sizes
            past[kind] = rows, errors, self._contrasts[kind][self.history.weekdays[rows]] / sizes
        return past

    def _kind(self, date: np.datetime64) -> tuple[str, str] | None:
        holidays, weekend = self.history.exogenous.holidays, self._weekend
        if date in holidays:
            return HOLIDAY, holidays[date]
        if found := self.history.found_holidays(np.array([date])):
            return ANNUAL, found[date]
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
            ANNUAL: rest,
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
        return np.fmax(usual, 0.05 * self._typical)

    @cached_property
    def _typical(self) -> float:
        return float(mean_of_known(np.abs(self.scaled), axis=None)) or 1.0


def _root_mean_square(days: FloatArray) -> FloatArray:
    return np.sqrt(mean_of_known(days**2, axis=1))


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
