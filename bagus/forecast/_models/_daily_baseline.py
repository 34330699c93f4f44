"""The baseline of a table of days, which also allows for holidays, odd days and level shifts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bagus._utils._averages import mean_of_known, median_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._data._annual_dates import AnnualDate
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._data._outliers import lone_cells
from bagus.forecast._models._annual_search import find_annual_dates
from bagus.forecast._models._baseline import Baseline
from bagus.forecast._models._daily_regression import fit_daily_regression
from bagus.forecast._models._ensemble import Ensemble
from bagus.forecast._models._holt_winters import SeasonalProfile, day_weights, fit_profile
from bagus.forecast._models._level_shifts import LevelShifts, day_levels
from bagus.forecast._models._low_counts import LowCounts
from bagus.forecast._models._special_days import SpecialDay, SpecialDays
from bagus.forecast._models._terms import HOLIDAYS
from bagus.forecast._models._training import DailyTrainingData

_HOLIDAY_WEIGHT = 0.1  # once its effect is taken out, a holiday still says a little of the level
_ROUNDING = 1e-12
_IDLE = 0.02  # the share of its usual volume that a day with none counts as


class DayBaseline(NamedTuple):
    """The point forecast of one day."""

    centre: FloatArray
    usual: FloatArray  # what it would be as an ordinary day
    special: SpecialDay | None
    level_shift: FloatArray
    horizon: int  # in open days; 1 for the next


@dataclass(frozen=True)
class DailyBaseline(Baseline[DailyHistory]):
    """Holidays and level shifts have no stored parameters, and follow the history day by day."""

    @classmethod
    def fit(cls, history: DailyHistory) -> DailyBaseline:
        history = replace(history, annual_dates=())
        regression = fit_daily_regression(history)
        if found := cls(history.whole(), regression, Ensemble())._annual_dates():
            history = replace(history, annual_dates=found)
            regression = fit_daily_regression(history)
        return cls.with_ensemble(history, regression)

    def _annual_dates(self) -> tuple[AnnualDate, ...]:
        history = self.history
        if history.days.dates is None or history.has_low_counts:
            return ()
        days = self._with_zeros(self._without_effects)
        levels = day_levels(days, history.weekdays, history.transform, _IDLE)
        rows = ~np.isnan(levels) & ~history.on_holiday
        return find_annual_dates(history.days.dates[rows], levels[rows] * history.transform.power)

    def _with_zeros(self, days: FloatArray) -> FloatArray:
        """Around a holiday, hours without calls are more likely shorter hours than an outage."""
        history = self.history
        zeros = (history.included == 0) & ~history.closed[history.weekdays]
        return np.where(zeros, history.transform.forward(np.zeros(1)), days)

    @cached_property
    def level_shifts(self) -> LevelShifts:
        history = self.history
        if history.has_low_counts:
            return LevelShifts.none(len(history.days))
        days = np.where(history.on_holiday[:, None], np.nan, self._without_effects)
        return LevelShifts.of(days, history.weekdays, history.transform)

    @cached_property
    def _adjusted(self) -> FloatArray:
        """The days without the regression's effects, and without level shifts."""
        if not (effects := self.level_shifts.effects).any():
            return self._without_effects
        return self.history.transform.with_effect(self._without_effects, -effects[:, None])

    @cached_property
    def ordinary_days(self) -> FloatArray:
        return np.where(self.history.on_holiday[:, None], np.nan, self._adjusted)

    @cached_property
    def weights(self) -> FloatArray:
        """The weight of each day; near 0 for an odd one that nothing explains."""
        return day_weights(self.ordinary_days, self.history.weekdays)

    @cached_property
    def profile(self) -> SeasonalProfile:
        history = self.history
        return fit_profile(self.ordinary_days, self.weights, history.weekdays, history.n_weekdays)

    @cached_property
    def low_counts(self) -> LowCounts | None:
        return LowCounts.fit(self.history) if self.history.has_low_counts else None

    @cached_property
    def _special_days(self) -> SpecialDays | None:
        """They are learnt from all the years, however few of those the other parts use."""
        if not self.history.exogenous.holidays and not self.history.annual_dates:
            return None
        whole = replace(self, history=self.history.whole()) if self.history.n_forgotten else self
        return SpecialDays(whole.history, whole._with_zeros(whole._adjusted), whole.profile)

    @cached_property
    def _holiday_effects(self) -> FloatArray:
        effects, history = np.zeros(self._adjusted.shape), self.history
        if special_days := self._special_days:
            for row in np.array([*special_days.rows], dtype=np.intp) - history.n_forgotten:
                date = history.aligned.dates[max(row, 0)]
                if row >= 0 and (day := special_days.on(date, self.profile.fitted[row])):
                    effects[row] = day.shift
        return effects

    @cached_property
    def cells(self) -> tuple[IndexArray, IndexArray]:
        """The rows and the columns that hold anything to learn from."""
        # A working Saturday has no place in the members' weekly cycle. The profile learns from it.
        known = ~np.isnan(self._adjusted) & ~self.history.on_workday[:, None]
        return np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))

    @property
    def has_days(self) -> bool:
        return bool(self.history.usable.any())

    @property
    def longest_horizon(self) -> int:
        return self.training_data.longest_horizon if self.has_days else 1

    @cached_property
    def training_data(self) -> DailyTrainingData:
        history, (rows, columns) = self.history, self.cells
        is_open, positions = np.array(history.open_weekdays), history.open_days_before[rows]
        ahead = (history.weekdays[rows[-1]] + 1 + np.arange(len(is_open))) % len(is_open)
        cycle = len(columns) * (1 if history.days.dates is None else is_open.sum())
        days = (self._adjusted - self._holiday_effects)[np.ix_(rows, columns)]
        if len(columns) > 2:
            usual = self.profile.fitted[np.ix_(rows, columns)]
            errors = days - usual
            days = np.where(lone_cells(errors, errors), usual, days)
        return DailyTrainingData(
            days,
            history.transform,
            season=len(columns),
            given_seasons=tuple(round(each * cycle) for each in history.stated_seasons),
            positions=positions - positions[0],
            weights=np.where(history.on_holiday, _HOLIDAY_WEIGHT, self.weights)[rows],
            left_out=(~is_open[history.weekdays] | history.on_holiday | self.level_shifts.lone)[
                rows
            ],
            weekdays=history.weekdays[rows],
            n_weekdays=history.n_weekdays,
            weekdays_ahead=ahead[is_open[ahead]] if is_open.any() else ahead,
            has_low_counts=history.has_low_counts,
        )

    def _before_regression(self, horizon: int) -> FloatArray:
        history, fitted = self.history, self.profile.fitted.copy()
        if self.has_days:
            fitted[np.ix_(*self.cells)] = self.predictor.replay(horizon).forecasts[:, 0]
        if horizon > 1 and (skips := history.skips).size:
            # Several days ahead, it could not yet be known that a weekday would be left out.
            numbers, profiles = history.numbers[:, None], self.profile.ahead
            unseen = np.sum((skips > numbers - horizon) & (skips <= numbers), axis=1)
            fitted += profiles[(history.weekdays - unseen) % len(profiles)]
            fitted -= profiles[history.weekdays]
        fitted += self._holiday_effects
        if self.level_shifts.effects.any():
            positions = history.open_days_before
            seen = np.maximum(np.searchsorted(positions, positions - horizon, "right") - 1, 0)
            fitted += self.level_shifts.expected(history.transform, fitted, seen, horizon)
        return fitted

    def components(self) -> dict[str, FloatArray]:
        parts = super().components()
        if self._special_days:
            fitted = self._before_regression(1)
            parts[HOLIDAYS] = self.history.transform.change(fitted - self._holiday_effects, fitted)
        return parts

    def residuals(self) -> FloatArray:
        """Give the out-of-sample errors, those of odd days cut to an ordinary size."""
        errors = self.history.scaled - self.fitted()
        errors[np.abs(errors) < _ROUNDING * np.abs(self.history.scaled)] = 0
        return errors * self.weights[:, None] ** 0.25

    def daily_errors(self, horizon: int) -> FloatArray:
        """Give each ordinary day's mean error at a horizon, cut to an ordinary size."""
        horizon = self.training_data.pooled(horizon) if self.has_days else 1
        if horizon not in self._daily_errors:
            errors = (self.history.scaled - self.fitted(horizon))[self.history.ordinary]
            limit = 4 * median_of_known(np.abs(daily := mean_of_known(errors, axis=1)))
            self._daily_errors[horizon] = np.clip(daily, -limit, limit)
        return self._daily_errors[horizon]

    @cached_property
    def _daily_errors(self) -> dict[int, FloatArray]:
        return {}

    def on(self, date: np.datetime64 | None, ahead: int = 1) -> DayBaseline:
        """Forecast a date or, if there are no dates, the day so many rows ahead."""
        history, (rows, columns), special = self.history, self.cells, None
        horizon = 1 + history.open_days_between(rows[-1] if self.has_days else -1, date, ahead)
        centre = usual = self.profile.ahead[history.weekday_of(date, ahead)].copy()
        if self.has_days:
            end = np.array([self.training_data.end])
            like = 1 + history.open_days_between(rows[-1], history.stand_in(date), ahead)
            usual[columns] = self.predictor.predict(end, range(like, like + 1))[0, 0]
        if date is not None and self._special_days:
            special = self._special_days.on(date, usual)
        if special:
            centre = usual + special.shift
        last = np.array([-1])
        shift = self.level_shifts.expected(history.transform, centre[None], last, horizon)[0]
        centre = centre + shift
        if date is not None and self.regression.effects:
            effect = self.effect_at(history.exogenous.on_days(np.array([date])))
            centre = history.transform.with_effect(centre, effect[0])
        if not special:
            centre = history.transform.off_the_floor(centre, history.scaled)
        return DayBaseline(centre, usual, special, shift, horizon)
