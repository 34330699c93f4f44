"""An `IntradayForecaster` in service: its fit, and the day that is still running."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd

from bagus._time._periods import all_days
from bagus._utils._typing import FloatArray
from bagus.forecast._call_center._history import CallHistory
from bagus.forecast._call_center._hours import read_hours
from bagus.forecast._call_center._new_days import (
    amended,
    on_intervals,
    placed,
    with_unfinished,
    without_strays,
)
from bagus.forecast._call_center._regressors import check_past_days, read_regressors
from bagus.forecast._call_center._service import Service
from bagus.forecast._call_center._tables import Table, laid_out, positions, refuse_undefined
from bagus.forecast._data._daily_history import FEWEST_DAYS
from bagus.forecast._data._days import Days
from bagus.forecast._data._events import read_events
from bagus.forecast._data._exogenous import Exogenous, Regressor
from bagus.forecast._data._holidays import read_holidays
from bagus.forecast._data._transform import Transform
from bagus.forecast._errors._by_day import DailyErrors
from bagus.forecast._errors._precision import PrecisionSnapshot, fit_precision
from bagus.forecast._models._week import with_week


@dataclass(frozen=True)
class Annotations:
    """What the user says of the days besides their values, as it was given."""

    exclude: Any = None
    holidays: Any = None
    hours: Any = None
    events: Any = None
    regressors: Any = None

    def __post_init__(self) -> None:
        # It is read more than once, which an iterator would not survive.
        object.__setattr__(self, "exclude", all_days(self.exclude, "exclude"))

    def without_strays(self, table: Table, history: CallHistory | None = None) -> Table:
        excluded, held = self.exclude, None
        if history is not None:
            excluded = np.union1d(excluded, history.exogenous.excluded)
            held = history.all_days.dates
        return replace(table, days=without_strays(table.days, held, excluded))

    def exogenous(self, history: CallHistory) -> Exogenous:
        if history.days.dates is None:
            if self.exclude.size:
                raise ValueError(
                    "exclude needs a history indexed by date; else fill those rows with NaN."
                )
            for name, given in {"events": self.events, "regressors": self.regressors}.items():
                if given is not None and len(given):
                    raise ValueError(f"{name} needs a history indexed by date.")
        given = read_regressors(self.regressors, history.intervals, history.exogenous.categories)
        return replace(given, excluded=self.exclude, events=read_events(self.events))

    def applied_to(self, history: CallHistory) -> CallHistory:
        dates, exogenous = (
            history.all_days.dates,
            history.exogenous.updated(self.exogenous(history)),
        )
        return replace(
            history,
            exogenous=exogenous.with_calendar(read_holidays(self.holidays, dates)),
            stated_closed=read_hours(self.hours, history.intervals, dated=dates is not None),
        )


@dataclass(frozen=True)
class ForecasterState:
    errors: DailyErrors[PrecisionSnapshot]
    unfinished: Days  # one day or none, as it was given
    last_interval: str | None  # what was said of that day's
    lengths: FloatArray | None  # of the intervals, in seconds
    service: Service = field(default_factory=Service)

    @property
    def history(self) -> CallHistory:
        return cast(CallHistory, self.errors.history)

    @property
    def given_days(self) -> Days:
        return self.history.all_days.append(self.unfinished)

    @cached_property
    def included_service(self) -> Service:
        return self.service.without(self.history.exogenous.excluded)

    def next_date(self) -> np.datetime64 | None:
        return self.unfinished.date(0) if len(self.unfinished) else self.history.next_date()

    def known_of(self, date: np.datetime64 | None) -> FloatArray:
        """Give what is held of a day still to be forecast."""
        if len(self.unfinished) and self.unfinished.date(0) in (None, date):
            return self.unfinished.values[0].copy()
        return np.full(len(self.history.intervals), np.nan)

    def with_history(self, history: CallHistory) -> ForecasterState:
        return replace(self, errors=self.errors.with_history(history))

    def before(self, date: np.datetime64, estimator: Any) -> ForecasterState:
        """Fit afresh to the days before a date."""
        days: Any = self.history.all_days
        days = days[days.dates < date]
        if len(days) < FEWEST_DAYS:
            raise ValueError(
                f"The model holds {len(days)} days before {date}, and a forecast needs "
                f"{FEWEST_DAYS}. Give a later date."
            )
        errors = DailyErrors.fit(
            replace(self.history, all_days=days), partial(fit_precision, estimator)
        )
        return replace(self, errors=errors, unfinished=days[:0], service=self.service.before(date))


def new_history(days: Days, intervals: pd.Index, transform: str) -> CallHistory:
    return CallHistory(days, intervals, Transform.chosen(transform, days.values), noun="calls")


def first_history(
    table: Table, n_days: int, transform: str, annotations: Annotations
) -> CallHistory:
    """Check a whole table, and make a history of its first days."""
    history = annotations.applied_to(new_history(table.days[:n_days], table.intervals, transform))
    refuse_undefined(history, table.days, "The history")
    check_past_days(history.exogenous, history.days, is_new=True)
    return history


def first_state(
    table: Table, transform: str, annotations: Annotations, estimator: Any
) -> ForecasterState:
    """Set an unfinished last day aside, and fit to the others."""
    table = annotations.without_strays(table)
    days = table.days
    if len(days) < 2:
        raise ValueError(f"The history has {len(days)} days; give several weeks, a row per day.")
    history = first_history(table, len(days), transform, annotations)
    earlier = replace(history, all_days=days[:-1])
    if with_week(earlier).is_unfinished(days[-1:], table.last_interval, table.cutoff):
        history = earlier
    errors = DailyErrors.fit(history, partial(fit_precision, estimator))
    return ForecasterState(
        errors, days[len(history.all_days) :], table.last_interval, table.lengths
    )


def next_state(
    state: ForecasterState,
    table: Table,
    annotations: Annotations,
    correct: bool,
    refit_every: int | None,
    estimator: Any,
) -> ForecasterState:
    """Take in days one at a time, so that how they are batched makes no difference."""
    estimate, next_date = partial(fit_precision, estimator), state.next_date()
    table = annotations.without_strays(table, state.history)
    days, intervals = on_intervals(state.history, table)
    if widened := len(intervals) > len(state.history.intervals):
        state = _widened(state, intervals, table)
    before = state.history
    days, past, rows = placed(before, days, next_date)
    history = annotations.applied_to(before)
    history = replace(history, all_days=(held := amended(history, past, rows, correct)))
    refuse_undefined(history, held.append(days), "The history")
    dates = history.days.dates
    relearn = dates is not None and history.exogenous.differs_from(
        before.exogenous, dates, dates[-1] + np.timedelta64(1, "D")
    )
    if relearn:
        check_past_days(history.exogenous, history.days, is_new=True)
    check_past_days(history.exogenous, days, is_new=False)
    is_amended = len(held) > len(before.all_days) or (correct and held is not before.all_days)
    if widened or relearn or is_amended:
        state = replace(state, errors=DailyErrors.fit(history, estimate))
    else:
        state = state.with_history(history)

    if is_given := len(days) > 0:
        state = replace(state, last_interval=table.last_interval)
    days = with_unfinished(days, state.unfinished)
    for row in range(len(days)):
        day, said = days[row : row + 1], (table.last_interval, table.cutoff)
        if row == len(days) - 1 and (not is_given or state.history.is_unfinished(day, *said)):
            return replace(state, unfinished=day)
        state = replace(state, errors=state.errors.update(day, refit_every, estimate))
    return replace(state, unfinished=days[:0])


def _widened(state: ForecasterState, intervals: pd.Index, table: Table) -> ForecasterState:
    """Give all that is held further columns, of which nothing is known yet."""
    history = state.history
    found = positions(replace(table, intervals=history.intervals), intervals, "The model")

    def wider(values: FloatArray) -> FloatArray:
        return laid_out(values, found, len(intervals))

    regressors = {
        name: Regressor(each.times, wider(each.values))
        for name, each in history.exogenous.regressors.items()
    }
    history = replace(
        history,
        all_days=replace(history.all_days, values=wider(history.all_days.values)),
        intervals=intervals,
        exogenous=replace(history.exogenous, regressors=regressors),
        stated_closed=None,
    )
    return replace(
        state.with_history(history),
        unfinished=replace(state.unfinished, values=wider(state.unfinished.values)),
        lengths=table.lengths if intervals.equals(table.intervals) else None,
    )
