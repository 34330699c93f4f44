"""From a forecaster's state to the forecasts that a planner gets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._dates import ONE_DAY, as_date
from bagus._utils._averages import mean_of_known
from bagus._utils._frames import as_pandas
from bagus._utils._messages import list_names
from bagus._utils._notes import Option, advice
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._call_center._history import CallHistory
from bagus.forecast._call_center._planner._context import DayContext, RecentDays
from bagus.forecast._call_center._planner._forecast import Forecast
from bagus.forecast._call_center._planner._period import PeriodForecast
from bagus.forecast._call_center._regressors import require_regressors
from bagus.forecast._call_center._state import Annotations, ForecasterState
from bagus.forecast._call_center._tables import (
    check_last_interval,
    laid_out,
    positions,
    read_days,
    refuse_undefined,
)
from bagus.forecast._call_center._today import DaySoFar, day_so_far
from bagus.forecast._data._days import Days
from bagus.forecast._data._intervals import interval_name, interval_names
from bagus.forecast._engine._days import Day, joint_distribution
from bagus.forecast._engine._notes import day_notes, gathered
from bagus.forecast._errors._parametric import NORMAL, mean_of
from bagus.forecast._models._special_days import HOLIDAY

_KEEP_THE_LAST = advice(
    "If the counts are final, give {option} ({option:flag}).",
    option=Option("last_interval", "complete"),
)


@dataclass(frozen=True)
class PlannedDay:
    """A day to forecast, and what has been given of it."""

    state: ForecasterState
    date: np.datetime64 | None  # only a label, if the history has no dates
    given: FloatArray
    last_interval: str | None
    ahead: int = 1
    begun: Day | None = None
    notes: tuple[str, ...] = ()

    @property
    def _dated(self) -> np.datetime64 | None:
        return None if self.state.history.days.dates is None else self.date

    @cached_property
    def _so_far(self) -> DaySoFar:
        history = self.state.history
        weekday = history.weekday_of(self._dated, self.ahead)
        return day_so_far(history.earlier_days, self.given, weekday, self.last_interval)

    @cached_property
    def day(self) -> Day:
        return Day(self.state.errors, self._dated, self._so_far.values, self.ahead, self.begun)

    def forecast(self) -> Forecast:
        history, day, day_ahead = self.state.history, self.day, self.day.day_ahead
        require_regressors(history, self._dated, np.isnan(day.values) & ~day_ahead.closed)
        rates, intervals = day_ahead.rates, history.intervals
        baseline = history.transform.inverse(day_ahead.centre) if rates is None else rates.counts
        return Forecast(
            day.prediction.distribution,
            pd.Series(day.values, index=intervals, name="observed"),
            pd.Series(np.where(day_ahead.closed, 0.0, baseline), index=intervals, name="baseline"),
            None if self.date is None else pd.Timestamp(self.date),
            (*day_notes(day), *self._set_aside_notes(), *self.notes),
            self._context(),
        )

    def period(self, n_days: int) -> PeriodForecast:
        """Forecast this day and those that follow it."""
        days, begun, state = [self], self.begun, self.state
        for step in range(1, n_days):
            date = None if self.date is None else self.date + step * ONE_DAY
            is_running = self._dated is not None and date == state.next_date()
            begun = begun if np.isnan(days[-1].given).all() else days[-1].day
            given = state.known_of(date) if is_running else np.full(len(self.given), np.nan)
            days.append(PlannedDay(state, date, given, state.last_interval, 1 + step, begun))
        forecasts = [each.forecast() for each in days]
        notes = gathered([(each.date, each._notes) for each in forecasts])
        return PeriodForecast(forecasts, joint_distribution([each.day for each in days]), notes)

    def _context(self) -> DayContext:
        history, day_ahead, service = (
            self.state.history,
            self.day.day_ahead,
            self.state.included_service,
        )
        transform, special = history.transform, day_ahead.special
        if day_ahead.rates is None:
            errors = day_ahead.past_scaled - day_ahead.past_centres
            usual, at_opening = (
                mean_of(transform, centre, np.sqrt(mean_of_known(errors**2)), NORMAL)
                for centre in (day_ahead.usual, day_ahead.centre)
            )
        else:
            usual, at_opening = day_ahead.rates.usual, day_ahead.rates.counts
        predicted = transform.inverse(self.day.prediction.past_predicted)
        past = history.days[day_ahead.past_rows]
        days = pd.Index(history.numbers[day_ahead.past_rows] if past.dates is None else past.dates)
        replayed, unspent = ~np.isnan(predicted).all(axis=1), replace(self)
        return DayContext(
            usual=np.where(history.closed[day_ahead.weekday], 0.0, usual),
            at_opening=np.where(day_ahead.closed, 0.0, at_opening),
            holiday=special.name if special and special.kind == HOLIDAY else None,
            events=day_ahead.events,
            unusual=self.day.prediction.unusual,
            lengths=self.state.lengths,
            handle_time=service.handle_time_on(self._dated, history.intervals),
            patience=service.patience,
            without_gaps=partial(PlannedDay._without_gaps, unspent) if self._gaps.any() else None,
            recent=RecentDays(days[replayed], past.values[replayed], predicted[replayed]),
            week=partial(PlannedDay.period, unspent, 7),
        )

    @property
    def _gaps(self) -> BoolArray:
        unknown = np.isnan(self._so_far.values)
        return unknown & (np.cumsum(~unknown[::-1])[::-1] > 0)

    def _without_gaps(self, n_days: int | None) -> Forecast | PeriodForecast:
        """An interval before the last known one is past, so a planner needs no agents for it."""
        values, notes = np.where(self._gaps, self.day.medians, self.day.values), [*self.notes]
        if (gaps := self._gaps & ~self.day.prediction.closed).any():
            notes.append(
                f"Past, but with no value: {interval_names(self.state.history.intervals, gaps)}. "
                f"The count so far includes an estimate, {values[gaps].sum():,.0f}."
            )
        notes += self._set_aside_notes()
        day = replace(self, given=values, last_interval="complete", notes=tuple(notes))
        return day.forecast() if n_days is None else day.period(n_days)

    def _set_aside_notes(self) -> list[str]:
        padding = self._so_far.padding & ~self.day.day_ahead.closed
        remarks = {
            "Set aside as still running, and forecast in full": self._so_far.running,
            "Zeros taken as not yet counted, and forecast": padding,
        }
        return [
            f"{remark}: {interval_names(self.state.history.intervals, cells)}. " + _KEEP_THE_LAST
            for remark, cells in remarks.items()
            if cells.any()
        ]


def day_to_forecast(
    state: ForecasterState,
    so_far: Any,
    date: Any,
    annotations: Annotations,
    last_interval: str | None,
    estimator: Any,
) -> PlannedDay:
    """Read the arguments of a forecast."""
    check_last_interval(last_interval)
    when = None if date is None else as_date(date, "date")
    notes: list[str] = []
    if so_far is None:
        when = state.next_date() if when is None else when
        given, last_interval = state.known_of(when), last_interval or state.last_interval
    else:
        given, when, last_interval, notes = _read_so_far(state.history, so_far, when, last_interval)
        when = state.next_date() if when is None else when
    refuse_undefined(state.history, Days(given[None], None), "so_far")

    if (dates := state.history.days.dates) is not None and when is not None and when <= dates[-1]:
        state = state.before(when, estimator)
        notes.append(
            f"The model has seen the days up to {dates[-1]}. To avoid hindsight, this forecast "
            f"comes from a fit to the days before {when}."
        )
    history = state.history
    if (added := annotations.exogenous(history)).events or added.regressors:
        now = history.days.dates[-1] + ONE_DAY  # type: ignore[index]
        exogenous = history.exogenous.for_forecast(added, now)
        state = state.with_history(replace(history, exogenous=exogenous))
    begun, running = None, state.unfinished.date(0) if len(state.unfinished) else None
    if running is not None and when is not None and running < when:
        begun = PlannedDay(state, running, state.known_of(running), state.last_interval).day
    return PlannedDay(state, when, given, last_interval, begun=begun, notes=tuple(notes))


def _read_so_far(
    history: CallHistory, so_far: Any, when: np.datetime64 | None, last_interval: str | None
) -> tuple[FloatArray, np.datetime64 | None, str | None, list[str]]:
    """Give the day's values, its date, what is said of its last interval, and notes."""
    so_far, intervals, notes = as_pandas(so_far), history.intervals, []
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
    given = np.full(len(intervals), np.nan)
    if len(table.days):
        given = laid_out(table.days.values, found, len(intervals))[0]
        when = table.days.date(0) if when is None else when
    outside = table.intervals[(found < 0) & (np.abs(table.days.values) > 0).any(axis=0)]
    if len(outside):
        names = list_names([interval_name(label) for label in outside])
        notes.append(f"Not used, because the model has no such interval: {names}.")
    return given, when, table.last_interval, notes
