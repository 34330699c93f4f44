"""Checking the user's tables, and turning them into arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._clocks import DAY, clock_seconds
from bagus._time._dates import label_dates
from bagus._time._facts import Facts
from bagus._time._stamps import as_stamps, by_day
from bagus._utils._arguments import check_choice
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._call_center._layouts import by_days
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._data._days import Days
from bagus.forecast._data._intervals import (
    day_order,
    day_start,
    interval_ends,
    interval_name,
    interval_starts,
)
from bagus.forecast._data._values import as_floats, with_dates_as_index


@dataclass(frozen=True)
class Table:
    """The user's days, with rows and columns in the order of time, and what is said of them."""

    days: Days
    intervals: pd.Index
    labelled: bool  # whether the columns had labels of their own
    lengths: FloatArray | None  # of the intervals, in seconds
    last_interval: str | None  # "running", "complete", or None if that is to be judged
    cutoff: float | None  # the time of day, in seconds, up to which the last row was taken


def read_table(
    table: Any, name: str, last_interval: str | None = None, *, needs_dates: bool = False
) -> Table:
    """Read days by intervals. With ``needs_dates``, what looks like a date must be a clear one."""
    table = by_days(table, name)
    values = as_floats(table, name)
    if values.ndim != 2 or not values.shape[1]:
        raise ValueError(
            f"{name} must have a row per day and a column per interval; got shape {values.shape}. "
            "read_arrivals makes such a table from a file. For a series with one value a day, or "
            "with no times, use SeriesForecaster."
        )
    facts, labels, dates = Facts.of(table), pd.RangeIndex(values.shape[1]), None
    if isinstance(table, pd.DataFrame):
        labels = table.columns
        dates = label_dates(table.index, f"The index of {name}", needed=needs_dates)
    if labels.has_duplicates:
        raise ValueError(f"{name} has two columns named {labels[labels.duplicated()][0]}.")
    order = day_order(labels, facts.day_starts)
    if (np.diff(order) < 0).any():
        values, labels = np.ascontiguousarray(values[:, order]), labels[order]
    days = Days(values, dates)
    if dates is not None:
        unique, repeats = np.unique(dates, return_counts=True)
        if (repeats > 1).any():
            raise ValueError(
                f"{name} has several rows for {unique[repeats > 1][0]}; keep one a day."
            )
        days = days[np.argsort(dates)]
    check_last_interval(last_interval)
    # The reader has already kept the last interval or set it aside, so it is not judged again.
    if facts.last_interval and last_interval in (None, facts.last_interval):
        last_interval = "complete"
    return Table(
        days,
        labels,
        isinstance(table, pd.DataFrame) and not isinstance(labels, pd.RangeIndex),
        _stated_lengths(facts.minutes or {}, labels),
        last_interval,
        clock_seconds(facts.cutoff),
    )


def check_last_interval(last_interval: Any) -> None:
    if last_interval is not None:
        check_choice("last_interval", last_interval, ("running", "complete"))


def read_days(
    days: Any, name: str, intervals: pd.Index, last_interval: str | None, *, needs_dates: bool
) -> Table:
    """Read one day or several, for a model that has these intervals."""
    days = with_dates_as_index(days)
    if isinstance(days, pd.DataFrame) and days.shape[1] == 1 < min(len(intervals), len(days)):
        days = days.iloc[:, 0]
    if isinstance(days, pd.Series):
        days = _as_row(days, intervals)
    elif not isinstance(days, pd.DataFrame):
        days = as_floats(days, name)
        if days.ndim < 2:
            days = days.reshape(-1, days.size or len(intervals))
    return read_table(days, name, last_interval, needs_dates=needs_dates)


def _as_row(day: pd.Series, intervals: pd.Index) -> pd.DataFrame:
    """Lay a day on its side, dated by its name, or days dated by the stamps that label them."""
    if day.index.nlevels == 2 and len(day) > len(intervals):
        return day.unstack()
    stamps = as_stamps(day.index, "A day's index") if len(day) else None
    if stamps is None or day.index[0] in intervals:
        row = day.to_frame().T if len(day) else pd.DataFrame(np.nan, [day.name], intervals)
    else:
        row = by_day(stamps, as_floats(day, "The day"), "The day", day_start(intervals))
    row.attrs = day.attrs
    return row


def _stated_lengths(minutes: dict[Any, int], labels: pd.Index) -> FloatArray | None:
    """Believe the reader's lengths unless the table has been resampled since."""
    if set(minutes) != set(labels):
        return None
    return 60.0 * np.array([minutes[label] for label in labels])


def positions(table: Table, intervals: pd.Index, name: str) -> IndexArray:
    """Find a table's columns among the model's: by name, by time of day or, failing both, count.

    A time of day that none of the model's intervals covers gets -1.
    """
    given = table.intervals.tolist()
    by_name = {label: position for position, label in enumerate(intervals.tolist())}
    if table.labelled and all(label in by_name for label in given):
        return np.array([by_name[label] for label in given])
    if (
        not table.labelled
        or given == list(range(len(given)))
        or list(by_name) == list(range(len(intervals)))
    ):
        return np.arange(len(given))
    by_name |= {str(label): position for label, position in by_name.items()}
    by_time = {clock_seconds(label): position for label, position in by_name.items()}
    by_time.pop(None, None)
    starts, found = interval_starts(intervals), []
    for label in given:
        seconds = clock_seconds(label)
        position = by_name.get(label, by_name.get(str(label), by_time.get(seconds, -1)))
        if (position in found) if position >= 0 else not _is_outside(seconds, starts):
            raise ValueError(
                f"{name} has the interval {label}, which is repeated or is not one of the "
                f"model's {len(intervals)}, from {intervals[0]} to {intervals[-1]}."
            )
        found.append(position)
    if max(found) < 0 and len(found) >= len(intervals):
        raise ValueError(
            f"{name} has none of the model's intervals, from {intervals[0]} to {intervals[-1]}."
        )
    return np.array(found)


def _is_outside(seconds: float | None, starts: FloatArray | None) -> bool:
    if seconds is None or starts is None:
        return False
    return not np.any((seconds - starts) % DAY < interval_ends(starts) - starts)


def laid_out(values: FloatArray, found: IndexArray, n_intervals: int) -> FloatArray:
    """Put columns in the places found for them, with NaN elsewhere."""
    result = np.full((len(values), n_intervals), np.nan)
    result[:, found[found >= 0]] = values[:, found >= 0]
    return result


def refuse_undefined(history: DailyHistory, days: Days, name: str) -> None:
    """Name the first value that the history's transform cannot take, unless its day is excluded."""
    transform = history.chosen_transform
    kept = days if days.dates is None else days[~np.isin(days.dates, history.exogenous.excluded)]
    if not len(cells := np.argwhere(transform.undefined_at(kept.values))):
        return
    row, column = cells[0]
    day = "" if kept.dates is None and len(kept) == 1 else f" on {kept.name(row)}"
    cell = (
        f"{kept.values[row, column]:g}{day} at interval {interval_name(history.intervals[column])}"
    )
    if transform.kind == "log":
        raise ValueError(f'{name} has {cell}, which has no log. Use transform="auto".')
    raise ValueError(
        f"{name} has a negative count, {cell}. Correct it or leave it blank (NaN); for a series "
        'that is not counts, use transform="none".'
    )
