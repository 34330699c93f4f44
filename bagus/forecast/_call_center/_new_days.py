"""Telling which of the rows and columns given to an update are new."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._clock_changes import is_changed_hour
from bagus._time._clocks import DAY
from bagus._time._dates import ONE_DAY, DateArray, stray_day
from bagus._utils._messages import list_names, warn
from bagus._utils._notes import Option, advice
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._call_center._history import CallHistory
from bagus.forecast._call_center._tables import Table, laid_out, positions
from bagus.forecast._data._daily_history import TELLING_COUNT
from bagus.forecast._data._days import Days
from bagus.forecast._data._intervals import day_order, interval_name, interval_starts
from bagus.forecast._data._values import revised

_RECENT_DAYS = 10


def on_intervals(history: CallHistory, table: Table) -> tuple[Days, pd.Index]:
    """Lay a table out on the model's intervals, and on any further ones that have become busy."""
    intervals = history.intervals
    values, found = table.days.values, positions(table, intervals, "days")
    absent = ~np.isin(np.arange(len(intervals)), found)
    # A log has columns only from its first call to its last.
    quiet = history.as_counts(history.usual).max(axis=0) < 1
    to_come = (np.arange(len(intervals)) > found.max()) & (len(values) == 1)
    by_time = table.labelled and interval_starts(intervals) is not None
    if by_time and _clock_skipped(table, intervals, absent & ~quiet & ~to_come):
        absent[:] = False
    if found.max() >= len(intervals) or (absent & ~((quiet | to_come) & by_time)).any():
        raise ValueError(
            f"days has {len(found)} intervals a day, from {table.intervals[0]}, but the model has "
            f"{len(intervals)}, from {intervals[0]}. Give whole days at the model's interval "
            "length, with NaN where unknown."
        )
    extra = history.as_counts(values[:, found < 0])
    names = list_names([interval_name(label) for label in table.intervals[found < 0]])
    if np.nansum(extra[-_RECENT_DAYS:]) >= TELLING_COUNT:
        warn(
            f"The model gains the intervals {names}, which now have calls, and is fitted afresh.",
            "new_intervals",
        )
        if set(table.intervals) >= set(intervals) or not absent.any():
            return table.days, table.intervals
        wider = intervals.append(table.intervals[found < 0])
        wider = wider[day_order(wider)]
        values = laid_out(values, positions(table, wider, "days"), len(wider))
        return Days(values, table.days.dates), wider
    values = laid_out(values, found, len(intervals))
    days = Days(values, table.days.dates)
    is_new = np.ones(len(days), dtype=bool)
    if days.dates is not None and history.days.dates is not None:
        is_new = days.dates > history.days.dates[-1]
    if np.nansum(extra[is_new]):
        warn(
            f"A few calls in {names} are left out, because the model has no such interval.",
            "unused_input",
        )
    return days, intervals


def _clock_skipped(table: Table, intervals: pd.Index, absent: BoolArray) -> bool:
    """Tell whether a lone day lacks just the hour by which clocks went forward."""
    starts: Any = interval_starts(intervals)
    if len(table.days) != 1 or table.days.dates is None or not absent.any():
        return False
    day = int(table.days.dates[0].astype(np.int64) + starts[absent][0] // DAY)
    return is_changed_hour(day, starts[absent] % DAY, np.diff(starts).min(initial=DAY))


def without_strays(days: Days, held: DateArray | None, excluded: DateArray) -> Days:
    """Refuse a date whose year must be mistyped; if it is excluded, drop it."""
    while days.dates is not None:
        every = days.dates if held is None else np.append(held, days.dates)
        if not (found := stray_day(every.astype(np.intp), most_years=None)):
            break
        stray = np.datetime64(found[0], "D")
        if stray not in days.dates or (held is not None and stray in held):
            break
        if stray not in excluded:
            raise ValueError(
                f"A row is dated {found[1]}. "
                + advice(
                    "Correct its year, or give {option}. If it is right, give it once there are "
                    "three such days.",
                    option=Option("exclude", str(stray)),
                )
            )
        days = days[days.dates != stray]
    return days


def placed(
    history: CallHistory, days: Days, next_date: np.datetime64 | None
) -> tuple[Days, Days, IndexArray]:
    """Split rows into later days and days of the span held, with the latter's rows in it.

    The row is -1 for a date that the history lacks.
    """
    held = history.all_days
    if held.dates is not None and days.dates is not None:
        past = days[days.dates <= held.dates[-1]]
        dates: Any = past.dates
        rows = np.where(np.isin(dates, held.dates), np.searchsorted(held.dates, dates), -1)
        return days[days.dates > held.dates[-1]], past, rows
    rows = np.arange(len(days)) + _first_row(history, days.values)
    is_held, later = (rows >= 0) & (rows < len(held)), days.values[rows >= len(held)]
    past = Days(days.values[is_held], held[rows[is_held]].dates)
    if held.dates is None:
        return Days(later, None), past, rows[is_held]
    first: Any = next_date
    weekdays = history.open_weekdays
    if is_held.any():  # the table goes on as it began, with or without rows for closed days
        present = np.bincount(history.weekdays, minlength=7)
        first, weekdays = held.dates[-1] + ONE_DAY, (2 * present > present.max()).tolist()
    dates = np.busday_offset(first, np.arange(len(later)), "forward", weekmask=weekdays)
    return Days(later, dates), past, rows[is_held]


def _first_row(history: CallHistory, values: FloatArray) -> int:
    """Find where rows without dates start: after the history, unless they repeat part of it."""
    held = [row.tobytes() for row in np.nan_to_num(history.all_days.values)]
    times = Counter(held)
    row_of = {key: row for row, key in enumerate(held) if times[key] == 1}
    matches: dict[int, list[int]] = {}
    for position, day in enumerate(np.nan_to_num(values)):
        if (row := row_of.get(day.tobytes())) is not None:
            matches.setdefault(row - position, []).append(position)
    if matches:
        first, same = max(matches.items(), key=lambda match: len(match[1]))
        if np.nansum(history.as_counts(values[same])) >= TELLING_COUNT:
            if len(same) > 1:
                return first
            if first + same[0] == len(held) - 1 and len(np.unique(values[same])) > 3:
                warn(
                    "A row without a date repeats the last day held, and is taken as a new day. "
                    "Index the rows by date, so that none is taken in twice.",
                    "reading",
                )
    return len(held)


def amended(history: CallHistory, past: Days, rows: IndexArray, correct: bool) -> Days:
    """Return the days held with what is now known of them; a change needs ``correct``."""
    held = history.all_days
    before = np.where(rows[:, None] >= 0, held.values[rows], np.nan)
    known = ~np.isnan(past.values)
    if past.dates is not None:
        known &= ~np.isin(past.dates, history.exogenous.excluded)[:, None]
    changed = known & (np.isnan(before) | revised(before, past.values, held.values))
    # A gap may be filled, but a whole day that turns up late is a correction.
    differs = (changed & (~np.isnan(before) | (rows[:, None] < 0))).any(axis=1)
    differs &= (rows >= 0) | (np.nansum(np.abs(past.values), axis=1) > 0)
    conflicts = differs
    if past.dates is not None and held.dates is not None:  # Older days only lengthen the history.
        conflicts = differs & (past.dates >= held.dates[0])
    if conflicts.any() and not correct:
        raise ValueError(
            f"The model holds the days up to {held.name(len(held) - 1)}, and "
            f"{past.name(int(np.argmax(conflicts)))} differs from what it was given. "
            + advice(
                "To accept corrected days, give {option} ({option:flag}); or else give "
                "only later days.",
                option=Option("correct", True),
            )
        )
    if not (differs.any() or changed[rows >= 0].any()):
        return held
    values = held.values.copy()
    values[rows[rows >= 0]] = np.where(changed, past.values, before)[rows >= 0]
    days = Days(values, held.dates).append(past[differs & (rows < 0)])
    return days if days.dates is None else days[np.argsort(days.dates)]


def with_unfinished(days: Days, unfinished: Days) -> Days:
    """Put a day that was set aside among the new ones, unless they hold a later version of it."""
    if not len(unfinished) or (len(days) and _supersedes(days, unfinished)):
        return days
    days = unfinished.append(days)
    return days if days.dates is None else days[np.argsort(days.dates)]


def _supersedes(days: Days, unfinished: Days) -> bool:
    """Tell whether the new days include a later version of the unfinished one."""
    if days.dates is not None:
        return unfinished.date(0) in days.dates
    # Zeros may have been padding, and the last interval may have been still running.
    seen = np.flatnonzero(np.abs(unfinished.values[0]) > 0)[:-1]
    return bool(2 * np.sum(days.values[0, seen] == unfinished.values[0, seen]) >= len(seen))
