"""Everything that a fitted forecaster holds, and how new days change it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bagus._typing import FloatArray
from bagus.forecast._days import DateArray, Days
from bagus.forecast._dependence import Vintage, learn, lessons_due, still_needed
from bagus.forecast._record import Record
from bagus.forecast._scale import holds_counts, refuse_negative_counts


@dataclass(frozen=True)
class State:
    """It is replaced whole, so that a failed update leaves the old one."""

    intervals: pd.Index
    record: Record
    vintages: list[Vintage]
    unfinished: Days  # one day or none

    def next_date(self) -> np.datetime64 | None:
        return self.unfinished.date(0) if len(self.unfinished) else self.record.next_date()

    def known_of(self, date: np.datetime64 | None) -> FloatArray:
        """Return what is held of a day still to be forecast."""
        if len(self.unfinished) and self.unfinished.date(0) in (None, date):
            return self.unfinished.values[0].copy()
        return np.full(len(self.intervals), np.nan)


def check_history(days: Days, intervals: pd.Index, excluded: DateArray, counts: bool) -> None:
    """Refuse exclusions that cannot apply, and negative counts on the days that are kept."""
    if days.dates is None and excluded.size:
        raise ValueError("exclude needs a history indexed by date; else fill those rows with NaN.")
    if counts:
        kept = days if days.dates is None else days[~np.isin(days.dates, excluded)]
        refuse_negative_counts(kept, intervals, "The history")


def first_state(
    days: Days, intervals: pd.Index, excluded: DateArray, transform: str, estimator: Any
) -> State:
    """Fit to a history."""
    if len(days) < 2:
        raise ValueError(f"The history has {len(days)} days; give several weeks, a row per day.")
    counts = holds_counts(days.values, transform)
    check_history(days, intervals, excluded, counts)
    before_last = Record(days[:-1], counts, excluded)
    if days.dates is None:
        before_last = before_last.with_week_length()
    n_finished = len(days) - before_last.is_unfinished(days[-1:])
    record = Record.start(days[:n_finished], counts, excluded)
    vintages = [learn(lesson, estimator) for lesson in lessons_due(record, None)]
    return State(intervals, record, vintages, days[n_finished:])


def next_state(
    state: State, days: Days, excluded: DateArray, refit_every: int | None, estimator: Any
) -> State:
    """Take in days one at a time, so that how they are batched makes no difference."""
    record, vintages, unfinished = state.record, state.vintages, state.unfinished
    if excluded.size:
        record = replace(record, excluded=np.union1d(record.excluded, excluded))
    days = _new_days(state, days, record.excluded)
    check_history(days, state.intervals, record.excluded, record.counts)
    if len(unfinished) and not (len(days) and _supersedes(days, unfinished)):
        days = unfinished.followed_by(days)
        days = days if days.dates is None else days[np.argsort(days.dates)]
    unfinished = days[:0]
    for row in range(len(days)):
        day = days[row : row + 1]
        if row == len(days) - 1 and record.is_unfinished(day):
            unfinished = day
            break
        previous, record = record, record.followed_by(day, refit_every)
        learnt = [learn(lesson, estimator) for lesson in lessons_due(record, previous)]
        vintages = still_needed(vintages + learnt, record.n_days)
    return State(state.intervals, record, vintages, unfinished)


def _new_days(state: State, days: Days, excluded: DateArray) -> Days:
    """Date the rows as the history is dated, and drop those already held."""
    held = state.record.days
    if held.dates is None:
        return Days(days.values, None)
    if days.dates is None:
        open_days = state.record.open_slots
        steps = np.arange(len(days))
        first: Any = state.next_date()
        return Days(days.values, np.busday_offset(first, steps, "forward", weekmask=open_days))
    overlap = (days.dates >= held.dates[0]) & (days.dates <= held.dates[-1])
    for row in np.flatnonzero(overlap & ~np.isin(days.dates, excluded)).tolist():
        given, same_date = days.values[row], held.values[held.dates == days.dates[row]]
        known = ~np.isnan(given)
        if known.any() and not (len(same_date) and np.allclose(same_date[0, known], given[known])):
            raise ValueError(
                f"The model holds the days up to {held.dates[-1]}, and {days.name(row)} differs "
                "from what it was given. Fit afresh to correct the past, or give only later days."
            )
    return days[days.dates > held.dates[-1]]


def _supersedes(days: Days, unfinished: Days) -> bool:
    """Tell whether the new days include a later version of the unfinished one."""
    if days.dates is not None:
        return unfinished.date(0) in days.dates
    seen = ~np.isnan(unfinished.values[0])
    # Most but not all must agree, because the last interval may have been still running.
    return bool(2 * np.sum(days.values[0, seen] == unfinished.values[0, seen]) >= seen.sum())
