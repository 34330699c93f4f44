"""A history of calls, in which zeros and absent rows may mean closed hours, outages or holidays."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from bagus._time._dates import ONE_DAY
from bagus._time._last_interval import CALLS_THAT_PROVE_CLOSURE, EarlierDays, usual_days
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._call_center import _opening, _today
from bagus.forecast._call_center._hours import read_hours
from bagus.forecast._call_center._undated_weeks import find_skips
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._data._days import Days, weekday_medians
from bagus.forecast._data._intervals import interval_names
from bagus.forecast._data._launch import DAYS_OF_A_LAUNCH, find_launch

_DAYS_A_CHANGE_IS_NEWS = 25


@dataclass(frozen=True)
class CallHistory(DailyHistory):
    """It masks more cells than any other history, and is fitted and forecast in the same way."""

    infers_hours: ClassVar[bool] = True

    @cached_property
    def included(self) -> FloatArray:
        values = DailyHistory.included.func(self)  # type: ignore[attr-defined]
        totals = np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1))
        is_early = np.arange(len(values)) < find_launch(totals, DAYS_OF_A_LAUNCH)
        return np.where(is_early[:, None], np.nan, values)

    @cached_property
    def _shut_down(self) -> BoolArray:
        """Mark the days of a shutdown, which say nothing of the hours or of the volume."""
        return _opening.shutdowns(self.as_counts(self.included), self._serials, self.n_weekdays)

    @cached_property
    def _calls(self) -> FloatArray:
        return np.where(self._shut_down[:, None], np.nan, self.as_counts(self.included))

    @cached_property
    def _inferred_hours(self) -> _opening.OpeningHours:
        weeks = self._serials // self.n_weekdays
        calls = np.where(self.on_holiday[:, None], np.nan, self._calls)
        return _opening.opening_hours(calls, self.weekdays, weeks, self.n_weekdays)

    @cached_property
    def closed(self) -> BoolArray:
        inferred, stated = self._inferred_hours.closed, self.stated_closed
        if stated is None:
            return inferred
        return stated if len(stated) > 1 else stated | inferred.all(axis=1, keepdims=True)

    @cached_property
    def _past_holidays(self) -> list[tuple[str, bool]]:
        """Name the holidays that fell on a working day, and tell whether the lines were closed."""
        dates: Any = self.days.dates
        is_named = np.isin(dates, self.exogenous.holiday_dates)
        rows = np.flatnonzero(is_named & ~np.isnan(self._calls).all(axis=1))
        due = self.as_counts(self.usual).sum(axis=1)[self.weekdays]
        shut = {
            dates[row]: _opening.is_idle(self._calls[row], due[row])
            for row in rows
            if due[row] >= CALLS_THAT_PROVE_CLOSURE
        }
        is_busy = self.as_counts(self.usual).sum(axis=1) >= CALLS_THAT_PROVE_CLOSURE
        shut |= dict.fromkeys(_opening.absent_holidays(dates, is_busy, self.exogenous), True)
        return [(self.exogenous.holidays[date], shut[date]) for date in sorted(shut)]

    def _closes_for(self, date: np.datetime64 | None) -> bool:
        """Tell whether a date is a holiday that was closed last time, or all so far have been."""
        if date is None or (name := self.exogenous.holidays.get(date)) is None:
            return False
        is_same = self.exogenous.is_same_holiday
        same = [shut for each, shut in self._past_holidays if is_same(each, name)]
        every = [shut for _, shut in self._past_holidays]
        return same[-1] if same else len(every) > 1 and all(every)

    def closed_on(self, date: np.datetime64 | None, ahead: int = 1) -> BoolArray:
        return super().closed_on(date, ahead) | self._closes_for(date)

    @cached_property
    def scaled(self) -> FloatArray:
        calls, inferred, weekdays = self._calls, self._inferred_hours, self.weekdays
        stray, closed = _opening.stray_calls(calls), self.closed[weekdays]
        # What is said to be closed must still teach a weekday that has never been open.
        closed &= ~closed.all(axis=0) | self.closed.all(axis=0)
        silent = (
            closed
            | np.isnan(calls)
            | ((inferred.closed | inferred.newly_opened)[weekdays] & (calls <= stray))
            | _opening.outages(calls, weekday_medians(calls, weekdays))
            | _opening.before_first_opening(calls, weekdays, stray)
        )
        return self.transform.forward(np.where(silent, np.nan, self.included))

    @cached_property
    def usual(self) -> FloatArray:
        """Each weekday's typical values of late, in the user's units; zero where closed."""
        # The median of a few small counts is mostly zero.
        rows = np.zeros_like(self.usable) if self.has_low_counts else self.ordinary
        usual = usual_days(
            self.transform.inverse(self.scaled), self.weekdays, self.n_weekdays, rows
        )
        return np.where(self.closed, 0.0, usual)

    @cached_property
    def earlier_days(self) -> EarlierDays:
        values = self.transform.inverse(self.scaled)
        return EarlierDays(values, self.weekdays, self.usual, self.closed, self.holds_counts)

    def next_date(self) -> np.datetime64 | None:
        """Find the first open day after the last one held."""
        if self.days.dates is None:
            return None
        later = self.days.dates[-1] + ONE_DAY * np.arange(1, 32)
        return next((date for date in later if not self.closed_on(date).all()), later[0])

    def is_unfinished(
        self, day: Days, last_interval: str | None = "complete", cutoff: float | None = None
    ) -> bool:
        date, values = day.date(0), day.values[0]
        is_excluded = date is not None and date in self.exogenous.excluded
        if (last_interval == "complete" or is_excluded) and not np.isnan(values).any():
            return False
        weekday = self.weekday_of(date)
        return _today.is_unfinished(self, self.earlier_days, values, weekday, last_interval, cutoff)

    def outages(self, day: FloatArray, expected: FloatArray) -> BoolArray:
        # With no call at all so far the day may well be a holiday, so those zeros are believed.
        marked = _opening.outages(day[None], self.as_counts(expected)[None])[0]
        return marked & np.nan_to_num(day).any()

    def with_skips(self, *, afresh: bool) -> Self | None:
        return find_skips(self, afresh=afresh)

    def notes_on_hours(self, weekdays: slice) -> list[str]:
        hours, closed, noun = self._inferred_hours, self.closed[weekdays], self.noun
        had_calls = (np.abs(self.days.values[-_DAYS_A_CHANGE_IS_NEWS:]) > 0).any(axis=0)
        stopped, started = hours.newly_closed[weekdays] & had_calls, hours.newly_opened[weekdays]
        unseen = np.isnan(self.scaled).all(axis=0)
        remarks = {
            f"Taken as closed now, because their {noun} have stopped": stopped & closed,
            f"Taken as open now, because they have lately had {noun}": started & ~closed,
            f"Open by the hours given, but the history has no {noun} in them": unseen & ~closed,
        }
        remedy = " If that is wrong, state the hours." if self.stated_closed is None else ""
        notes = [
            f"{remark}: {interval_names(self.intervals, cells.sum(axis=0) > 0)}.{remedy}"
            for remark, cells in remarks.items()
            if cells.any()
        ]
        if self._shut_down[-1]:
            notes.append(
                f"The latest days had next to no {noun}, which is taken for a shutdown. The "
                "forecast presumes that the lines are open again."
            )
        return notes


def with_hours(hours: Any, history: DailyHistory) -> CallHistory:
    """Read a series' zeros as a call centre's, with these opening hours or with ``"auto"``."""
    dated = history.days.dates is not None
    closed = read_hours(None if hours == "auto" else hours, history.intervals, dated=dated)
    given = {each.name: getattr(history, each.name) for each in fields(history)}
    return replace(CallHistory(**given), stated_closed=closed)
