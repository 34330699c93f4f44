"""A forecaster in service: its fit, its labels, and the day that is still running."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._dates import as_dates
from bagus._utils._messages import warn
from bagus._utils._typing import FloatArray
from bagus.forecast._day_ahead._week import with_week
from bagus.forecast._history._calendar import Calendar
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._history import History, check_history
from bagus.forecast._history._holidays import read_holidays
from bagus.forecast._history._hours import StatedHours, read_hours
from bagus.forecast._history._new_days import (
    amended,
    on_intervals,
    placed,
    with_unfinished,
    without_strays,
)
from bagus.forecast._history._regressors import Regressor
from bagus.forecast._history._scale import holds_counts
from bagus.forecast._history._service import Service
from bagus.forecast._history._tables import Table, laid_out, positions
from bagus.forecast._history._today import is_unfinished
from bagus.forecast._intraday._fitted import FittedForecaster, first_fit, step, with_history
from bagus.forecast._intraday._precision import PrecisionSnapshot, fit_precision


@dataclass(frozen=True)
class Annotations:
    """What the user says of the days besides their values, as it was given."""

    exclude: Any
    holidays: Any
    hours: Any
    events: Any
    regressors: Any
    kind_of_history: type[History] = History

    def __post_init__(self) -> None:
        # It is read more than once, which an iterator would not survive.
        object.__setattr__(self, "exclude", as_dates(self.exclude, "exclude"))

    def without_strays(self, table: Table, history: History | None = None) -> Table:
        excluded, held = self.exclude, None
        if history is not None:
            excluded, held = np.union1d(excluded, history.excluded), history.days.dates
        return replace(table, days=without_strays(table.days, held, excluded))

    def applied_to(self, history: History, intervals: pd.Index) -> History:
        dates = history.days.dates
        calendar = replace(history.calendar, holidays=read_holidays(self.holidays, dates))
        calendar = calendar.extended(self.events, self.regressors, intervals, dates is not None)
        return replace(
            history,
            excluded=np.union1d(history.excluded, self.exclude),
            hours=self.hours
            if isinstance(self.hours, StatedHours)
            else read_hours(self.hours, intervals, dated=dates is not None),
            calendar=calendar,
        )


@dataclass(frozen=True)
class ForecasterState:
    """What a saved file holds, but for the forecaster's arguments."""

    intervals: pd.Index
    fitted: FittedForecaster[PrecisionSnapshot]
    unfinished: DailyCounts  # one day or none, as it was given
    last_interval: str | None  # what was said of that day's
    lengths: FloatArray | None  # of the intervals, in seconds
    service: Service = field(default_factory=Service)

    def next_date(self) -> np.datetime64 | None:
        return self.unfinished.date(0) if len(self.unfinished) else self.fitted.history.next_date()

    def known_of(self, date: np.datetime64 | None) -> FloatArray:
        """Return what is held of a day still to be forecast."""
        if len(self.unfinished) and self.unfinished.date(0) in (None, date):
            return self.unfinished.values[0].copy()
        return np.full(len(self.intervals), np.nan)


def first_history(table: Table, n_days: int, transform: str, annotations: Annotations) -> History:
    """Check a whole table, and make a history of its first days."""
    days = table.days
    counts = holds_counts(days.values[:n_days], transform)
    history = annotations.kind_of_history(days[:n_days], counts, as_dates(None, "exclude"))
    history = annotations.applied_to(history, table.intervals)
    check_history(days, table.intervals, history.excluded, counts)
    _check_regressors(history.calendar, history.remembered().days, first=True)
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
    before_last = with_week(replace(history, days=days[:-1]).remembered())
    n_finished = len(days) - _stops_early(before_last, days[-1:], table)
    fitted = first_fit(replace(history, days=days[:n_finished]), partial(fit_precision, estimator))
    return ForecasterState(
        table.intervals, fitted, days[n_finished:], table.last_interval, table.lengths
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
    table = annotations.without_strays(table, state.fitted.history)
    days, intervals = on_intervals(state.fitted.history, state.intervals, table)
    widened = len(intervals) > len(state.intervals)
    if widened:
        state = _widened(state, intervals, table)
    fitted, before = state.fitted, state.fitted.history
    days, past, rows = placed(before, days, next_date)
    history = annotations.applied_to(before, intervals)
    held = amended(history, past, rows, correct)
    for each in (held, days):
        check_history(each, intervals, history.excluded, history.counts)
    dates = held.dates
    relearn = dates is not None and history.calendar.differs_within(before.calendar, dates)
    if relearn:
        _check_regressors(history.calendar, held, first=True)
    _check_regressors(history.calendar, days, first=False)
    history = replace(history, days=held)
    if widened or relearn or (correct and held is not before.days):
        fitted = first_fit(history, estimate)
    else:
        fitted = with_history(fitted, history)

    is_given = len(days) > 0
    days = with_unfinished(days, state.unfinished)
    state = replace(state, fitted=fitted, unfinished=days)
    if is_given:
        state = replace(state, last_interval=table.last_interval)
    for row in range(len(days)):
        day = days[row : row + 1]
        if row == len(days) - 1 and (not is_given or _stops_early(fitted.history, day, table)):
            return replace(state, fitted=fitted, unfinished=day)
        fitted = step(fitted, day, refit_every, estimate)
    return replace(state, fitted=fitted, unfinished=days[:0])


def _stops_early(history: History, day: DailyCounts, table: Table) -> bool:
    date = day.date(0)
    is_vouched_for = table.last_interval == "complete" or (
        date is not None and date in history.excluded
    )
    if is_vouched_for and not np.isnan(day.values[0]).any():
        return False
    season = history.season_of(date)
    return is_unfinished(history, day.values[0], season, table.last_interval, table.cutoff)


def _widened(state: ForecasterState, intervals: pd.Index, table: Table) -> ForecasterState:
    """Give all that is held further columns, of which nothing is known yet."""
    history = state.fitted.history
    found = positions(replace(table, intervals=state.intervals), intervals, "The model")

    def wider(values: FloatArray) -> FloatArray:
        return laid_out(values, found, len(intervals))

    regressors = {
        name: Regressor(each.dates, wider(each.values))
        for name, each in history.calendar.regressors.items()
    }
    history = replace(
        history,
        days=replace(history.days, values=wider(history.days.values)),
        calendar=replace(history.calendar, regressors=regressors),
        hours=None,
    )
    return replace(
        state,
        intervals=intervals,
        fitted=with_history(state.fitted, history),
        unfinished=replace(state.unfinished, values=wider(state.unfinished.values)),
        lengths=table.lengths if intervals.equals(table.intervals) else None,
    )


def _check_regressors(calendar: Calendar, days: DailyCounts, *, first: bool) -> None:
    """Say which past days lack a regressor; at first, refuse one that most days lack."""
    if days.dates is None:
        return
    dates = days.dates[np.nansum(np.abs(days.values), axis=1) > 0]
    for name, regressor in calendar.regressors.items():
        lacking = dates[np.isnan(regressor.on(dates)).all(axis=1)]
        if not lacking.size:
            continue
        fact = f"The regressor {name!r} has no value on {len(lacking)} of {len(dates)} days"
        if first and 2 * len(lacking) > len(dates):
            raise ValueError(f"{fact}, from {lacking[0]}. Give it for the whole history.")
        warn(
            f"{fact}, from {lacking[0]}. The values of the nearest days stand in for them.",
            "missing_regressor",
        )
