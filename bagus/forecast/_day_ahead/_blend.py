"""Blending the calendar's forecast of a day with autoregressions, which see the days end to end."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._members._autoregression import Autoregression, Recursion, fit_autoregressions
from bagus.forecast._members._seasons import find_seasons
from bagus.forecast._members._weights import recent_weights

_FEWEST_DAYS, _FEWEST_VALUES = 10, 40
_RECENT_DAYS, _WEEKS_IN_A_YEAR = 28, 52
# The prior odds of the calendar's forecast against all the other members together.
_ODDS_OF_THE_CALENDAR = 2.0
_HALF_LIFE = 10.0  # days
_LONGEST_LEAD = 3660


@dataclass(frozen=True)
class Members:
    """Autoregressions, and the open days a week and intervals a day that their lags presume."""

    autoregressions: tuple[Autoregression, ...] = ()
    layout: tuple[int, int] = (0, 0)


@dataclass(frozen=True)
class Blend:
    """Days without their effects, and the place of each among the open days since the first."""

    members: Members
    days: FloatArray
    places: IndexArray
    week: int
    counts_for: FloatArray  # each day's weight
    left_out: BoolArray  # days that the autoregressions must not repeat

    @cached_property
    def _series(self) -> FloatArray:
        series = np.full((self.places[-1] + 1, self.days.shape[1]), np.nan)
        series[self.places[~self.left_out]] = self.days[~self.left_out]
        return series.ravel()

    def fit(self) -> Members:
        p = self.days.shape[1]
        if (
            np.sum(~self.left_out) < _FEWEST_DAYS
            or np.sum(~np.isnan(self._series)) < _FEWEST_VALUES
        ):
            return Members()
        clock = sorted({p, p * self.week} - {1})
        # The clock's seasons are always offered, for the errors will judge them.
        week, series = p * self.week, self._series
        seasons = sorted(
            {*clock, *(s for s in find_seasons(series, clock) if week % s and s % week)}
        )
        # Last year's same weekday is noisy alone, so those of the weeks beside it join it.
        year = tuple(week * (_WEEKS_IN_A_YEAR + k) for k in (-1, 0, 1))
        more = [year] * (len(series) >= 1.5 * year[1] and self.week > 1)
        return Members(fit_autoregressions(series, seasons, *more), (self.week, p))

    @cached_property
    def autoregressions(self) -> tuple[Autoregression, ...]:
        """Those that apply. After a change of opening hours none does, until the next refit."""
        applies = self.members.layout == (self.week, self.days.shape[1])
        return self.members.autoregressions if applies else ()

    @cached_property
    def _recursions(self) -> list[Recursion]:
        return [each.on(self._series) for each in self.autoregressions]

    @cached_property
    def _thin(self) -> BoolArray:
        """Mark the intervals that are mostly gaps, where a recursion repeats its own guesses."""
        return np.isnan(self.days[-_RECENT_DAYS:]).mean(axis=0) > 0.5

    def replay(self, calendar: FloatArray, lead: int) -> tuple[FloatArray, FloatArray]:
        """Blend each day's forecasts by the errors known when they were made.

        Also return the weights for a day to come, the calendar's first.
        """
        if not self._recursions:
            return calendar, np.ones(1)
        p, origins = self.days.shape[1], self.places - lead + 1
        others = [
            each.forecasts(origins * p, (lead - 1) * p, lead * p) for each in self._recursions
        ]
        forecasts = np.array(
            [calendar, *(np.where(np.isnan(x) | self._thin, calendar, x) for x in others)]
        )
        odds = np.r_[_ODDS_OF_THE_CALENDAR * len(others), np.ones(len(others))]
        # Errors at a long lead overlap, so it takes more of them to tell the members apart.
        counts_for, half_life = self.counts_for * ~self.left_out, _HALF_LIFE * max(lead / 2, 1)
        weights = recent_weights(forecasts - self.days, counts_for, odds, half_life)
        then = weights[np.searchsorted(self.places, origins)]
        # Until they have had a week's trial, the others do not count.
        then[origins < lead + self.week] = np.eye(len(odds))[0]
        return np.einsum("dm,mdp->dp", then, forecasts), weights[-1]

    def forecast(self, calendar: FloatArray, lead: int, weights: FloatArray) -> FloatArray:
        if not self._recursions or lead > _LONGEST_LEAD:
            return calendar
        p = len(calendar)
        others = [np.where(self._thin, calendar, x.ahead(lead * p)[-p:]) for x in self._recursions]
        return weights @ np.array([calendar, *others])
