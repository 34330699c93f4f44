"""From a forecaster's state to the forecasts that users get."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._dates import ONE_DAY, as_date
from bagus._utils._arguments import check_count
from bagus._utils._averages import mean_of_known
from bagus._utils._frames import as_pandas
from bagus._utils._messages import list_names, warn
from bagus._utils._notes import Note
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._day_ahead._model import DayAheadForecast, DayAheadModel
from bagus.forecast._day_ahead._special_days import HOLIDAY
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._intervals import interval_name
from bagus.forecast._history._scale import refuse_negative_counts
from bagus.forecast._history._tables import check_last_interval, laid_out, positions, read_days
from bagus.forecast._history._today import DaySoFar, day_so_far
from bagus.forecast._intraday._fitted import with_history
from bagus.forecast._intraday._paths import JointPaths, day_linkage
from bagus.forecast._intraday._prediction import Prediction, predict
from bagus.forecast._intraday._state import ForecasterState
from bagus.forecast._results import _notes
from bagus.forecast._results._context import DayContext, RecentDays
from bagus.forecast._results._forecast import Forecast
from bagus.forecast._results._period import PeriodForecast

MOST_DAYS = 3660


def check_horizon(name: str, value: Any, most: int, unit: str) -> int:
    if check_count(name, value, 1) > most:
        raise ValueError(
            f"{name} is {value:,}, and a forecast reaches {most:,} {unit} at most. Ask for fewer."
        )
    return int(value)


@dataclass(frozen=True)
class Day:
    """A day to forecast, and what has been given of it."""

    state: ForecasterState
    date: np.datetime64 | None
    given: FloatArray
    last_interval: str | None
    ahead: int = 1  # its place after the history, which counts if that has no dates
    begun: Day | None = None  # an earlier day that the history does not hold yet
    notes: tuple[str, ...] = ()

    @property
    def _model(self) -> DayAheadModel:
        return self.state.fitted.day_ahead

    @property
    def _dated(self) -> np.datetime64 | None:
        return None if self._model.history.days.dates is None else self.date

    @cached_property
    def so_far(self) -> DaySoFar:
        history = self._model.history
        season = history.season_of(self._dated, self.ahead)
        return day_so_far(history, self.given, season, self.last_interval)

    @cached_property
    def day_ahead(self) -> DayAheadForecast:
        day_ahead = self._model.forecast(self._dated, self.ahead)
        model = self.begun.model_at_its_end if self.begun else None
        if model is None or day_ahead.closed.all():
            return day_ahead
        # Today's counts so far move the forecast, but its intervals keep their width.
        nearer = model.forecast(self._dated, self.ahead - 1)
        return replace(day_ahead, centre=nearer.centre, usual=nearer.usual)

    @cached_property
    def prediction(self) -> Prediction:
        return predict(self.day_ahead, self.state.fitted.snapshots, self.so_far.values)

    @cached_property
    def model_at_its_end(self) -> DayAheadModel | None:
        """Take in this day as it is expected to end, if what it has shown can be used."""
        values = self.so_far.values.copy()
        if np.isnan(values).all() or self.is_held:
            return None
        prediction = self.prediction
        values[prediction.unknown] = prediction.spread_out(prediction.distribution.quantile(0.5))
        day = DailyCounts(values[None], None if self._dated is None else np.array([self._dated]))
        return self._model.supposing(day)

    @property
    def is_held(self) -> bool:
        dates = self._model.history.days.dates
        return dates is not None and self.date is not None and bool(self.date <= dates[-1])

    def forecast(self) -> Forecast:
        history, intervals, day_ahead = self._model.history, self.state.intervals, self.day_ahead
        if self._dated is not None:
            wanted = np.isnan(self.so_far.values) & ~day_ahead.closed
            for name, regressor in history.calendar.regressors.items():
                regressor.require(name, self._dated, wanted, intervals)
        baseline = day_ahead.scale.back(day_ahead.centre)
        if day_ahead.rates is not None:
            baseline = day_ahead.rates.calls
        return Forecast(
            self.prediction,
            pd.Series(self.so_far.values, index=intervals, name="observed"),
            pd.Series(np.where(day_ahead.closed, 0.0, baseline), index=intervals, name="baseline"),
            None if self.date is None else pd.Timestamp(self.date),
            self.remarks(),
            self._context(),
        )

    def remarks(self) -> tuple[str, ...]:
        facts = (self._dated, self.day_ahead, self.prediction, self.so_far, self.state.intervals)
        return (*_notes.day_notes(self._model, *facts), *self.notes)

    def _context(self) -> DayContext:
        history, day_ahead = self._model.history, self.day_ahead
        scale, special = day_ahead.scale, day_ahead.special
        variance = mean_of_known((day_ahead.past_scaled - day_ahead.past_centres) ** 2)
        usual, at_opening = (scale.mean(x, variance) for x in (day_ahead.usual, day_ahead.centre))
        predicted = scale.back(self.prediction.past_predicted)
        if day_ahead.rates is not None:
            usual, at_opening = day_ahead.rates.usual, day_ahead.rates.calls
        past = history.days[day_ahead.past_numbers - history.n_forgotten]
        days = pd.Index(day_ahead.past_numbers if past.dates is None else past.dates)
        replayed = ~np.isnan(predicted).all(axis=1)
        return DayContext(
            usual=np.where(history.closed[history.season_of(self._dated, self.ahead)], 0.0, usual),
            at_opening=np.where(day_ahead.closed, 0.0, at_opening),
            holiday=special.name if special and special.kind == HOLIDAY else None,
            events=day_ahead.events,
            unusual=self.prediction.unusual,
            lengths=self.state.lengths,
            handle_time=self.state.service.handle_time_on(self._dated, self.state.intervals),
            patience=self.state.service.patience,
            without_gaps=partial(Day._without_gaps, replace(self)) if self._gaps.any() else None,
            recent=RecentDays(days[replayed], past.values[replayed], predicted[replayed]),
            week=partial(Day.period, replace(self), 7),
        )

    @property
    def _gaps(self) -> BoolArray:
        unknown = np.isnan(self.so_far.values)
        return unknown & (np.cumsum(~unknown[::-1])[::-1] > 0)

    def _without_gaps(self, n_days: int | None) -> Forecast | PeriodForecast:
        """An interval before the last known one is past, so a planner needs no agents for it."""
        values, gaps, prediction = self.so_far.values.copy(), self._gaps, self.prediction
        medians = prediction.spread_out(prediction.distribution.quantile(0.5))
        values[gaps] = medians[gaps[prediction.unknown]]
        notes = _notes.gap_notes(gaps & ~prediction.closed, values, self.state.intervals)
        notes += _notes.set_aside_notes(self.so_far, self.day_ahead.closed, self.state.intervals)
        day = replace(self, given=values, last_interval="complete", notes=(*self.notes, *notes))
        return day.forecast() if n_days is None else day.period(n_days)

    def period(self, n_days: int) -> PeriodForecast:
        """Forecast this day and those that follow it."""
        days = self.and_later(n_days)
        forecasts = [day.forecast() for day in days]
        notes = _notes.gathered([(each.date, each._notes) for each in forecasts])
        return PeriodForecast(forecasts, joint_paths(days), notes)

    def and_later(self, n_days: int) -> list[Day]:
        days, begun = [self], self.begun
        for step in range(1, n_days):
            date = None if self.date is None else self.date + step * ONE_DAY
            is_running = self._dated is not None and date == self.state.next_date()
            begun = begun if np.isnan(days[-1].given).all() else days[-1]
            given = self.state.known_of(date) if is_running else np.full(len(self.given), np.nan)
            days.append(Day(self.state, date, given, self.state.last_interval, 1 + step, begun))
        return days


def joint_paths(days: list[Day]) -> JointPaths:
    linkage = day_linkage(days[0].state.fitted.day_ahead, [day.day_ahead.lead for day in days])
    return JointPaths([day.prediction for day in days], linkage)


def day_to_forecast(
    state: ForecasterState,
    so_far: Any,
    date: Any,
    events: Any,
    regressors: Any,
    last_interval: str | None,
) -> Day:
    """Read the arguments of a forecast."""
    check_last_interval(last_interval)
    state = _with_calendar(state, events, regressors)
    history, intervals, notes = state.fitted.history, state.intervals, []
    when = None if date is None else as_date(date, "date")
    if so_far is None:
        when = state.next_date() if when is None else when
        given, last_interval = state.known_of(when), last_interval or state.last_interval
    else:
        so_far = as_pandas(so_far)
        if when is not None and isinstance(so_far, pd.Series):
            so_far = so_far.rename(None)
        needs_dates = when is None and history.days.dates is not None
        table = read_days(so_far, "so_far", intervals, last_interval, needs_dates=needs_dates)
        found = positions(table, intervals, "so_far")
        if len(table.days) > 1 or found.max() >= len(intervals):
            raise ValueError(
                f"so_far must hold the first values of one day, at most {len(intervals)}; "
                f"got shape {np.shape(so_far)}."
            )
        given, last_interval = np.full(len(intervals), np.nan), table.last_interval
        if len(table.days):
            given = laid_out(table.days.values, found, len(intervals))[0]
            when = table.days.date(0) if when is None else when
        when = state.next_date() if when is None else when
        outside = table.intervals[(found < 0) & (np.abs(table.days.values) > 0).any(axis=0)]
        if len(outside):
            names = list_names([interval_name(label) for label in outside])
            notes.append(f"Not used, because the model has no such interval: {names}.")
    if history.counts:
        refuse_negative_counts(DailyCounts(given[None], None), intervals, "so_far")

    begun, running = None, state.unfinished.date(0) if len(state.unfinished) else None
    if running is not None and when is not None and running < when:
        begun = Day(state, running, state.known_of(running), state.last_interval)
    day = Day(state, when, given, last_interval, begun=begun)
    if day.is_held:
        last = history.days.name(len(history.days) - 1)
        notes.append(
            Note(f"The model has seen the days up to {last}, so this is hindsight.", "hindsight")
        )
        warn(f"{notes[-1]} Fit on the days before {when}.", "hindsight")
    return replace(day, notes=tuple(notes))


def _with_calendar(state: ForecasterState, events: Any, regressors: Any) -> ForecasterState:
    if events is None and regressors is None:
        return state
    history = state.fitted.history
    is_dated = history.days.dates is not None
    calendar = history.calendar.extended(events, regressors, state.intervals, is_dated)
    for name in calendar.regressors.keys() - history.calendar.regressors.keys():
        raise ValueError(
            f"The model has not learnt the regressor {name!r}; it knows "
            f"{list_names(list(history.calendar.regressors)) or 'none'}. Give it to fit or update."
        )
    # The days held keep the values that they were learnt with.
    dates: Any = history.days.dates
    held = {name: each.up_to(dates[-1]) for name, each in history.calendar.regressors.items()}
    revised = {name: calendar.regressors[name].revised_by(each) for name, each in held.items()}
    calendar = replace(calendar, regressors=revised)
    return replace(state, fitted=with_history(state.fitted, replace(history, calendar=calendar)))
