"""Checking the user's tables, dates and interval labels, and turning them into arrays."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Number
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bagus._typing import FloatArray
from bagus.forecast._recipe import as_floats

DateArray: TypeAlias = NDArray[np.datetime64]

SECONDS_PER_DAY = 86_400
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?\s*([ap]m)?(\s*-.*)?", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?")
_DATE_LIKE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}")


@dataclass(frozen=True)
class Days:
    """A row per day, in order, with NaN where unknown."""

    values: FloatArray
    dates: DateArray | None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Days:
        return Days(self.values[rows], None if self.dates is None else self.dates[rows])

    def followed_by(self, later: Days) -> Days:
        values = np.vstack([self.values, later.values])
        if self.dates is None or later.dates is None:
            return Days(values, None)
        return Days(values, np.concatenate([self.dates, later.dates]))

    def date(self, row: int) -> np.datetime64 | None:
        return None if self.dates is None else self.dates[row]

    def name(self, row: int) -> str:
        return f"row {row}" if self.dates is None else str(self.dates[row])


def read_table(table: Any, name: str, intervals: pd.Index | None = None) -> tuple[Days, pd.Index]:
    """Return a table's days and its column labels, which must match ``intervals`` if given."""
    if intervals is not None and isinstance(table, pd.Series):
        table = table.to_frame().T
    values = as_floats(table, name)
    if intervals is not None and values.ndim == 1:
        values = values.reshape(-1, values.size or len(intervals))
    if values.ndim != 2 or not values.shape[1]:
        raise ValueError(
            f"{name} must have a row per day and a column per interval; got shape {values.shape}. "
            "read_arrivals makes such a table from a file."
        )
    is_frame = isinstance(table, pd.DataFrame)
    labels = table.columns if is_frame else pd.RangeIndex(values.shape[1])
    if labels.has_duplicates:
        raise ValueError(f"{name} has two columns named {labels[labels.duplicated()][0]}.")
    if intervals is not None:
        if len(labels) != len(intervals):
            raise ValueError(
                f"{name} has {len(labels)} intervals a day, but the model has {len(intervals)}. "
                "Give whole days at the model's interval length, with NaN where unknown."
            )
        values = values[:, np.argsort(_positions(labels, intervals, name))]
    days = Days(values, _index_dates(table.index, name) if is_frame else None)
    if days.dates is not None:
        days = days[np.argsort(days.dates, kind="stable")]
    return days, labels


def read_day(so_far: Any, intervals: pd.Index) -> FloatArray:
    """Spread the values seen so far over a whole day, with NaN elsewhere."""
    values = np.atleast_1d(as_floats(so_far, "so_far"))
    if values.ndim != 1 or len(values) > len(intervals):
        raise ValueError(
            f"so_far must hold the first values of one day, at most {len(intervals)}; "
            f"got shape {values.shape}."
        )
    labels = so_far.index if isinstance(so_far, pd.Series) else pd.RangeIndex(len(values))
    day = np.full(len(intervals), np.nan)
    day[_positions(labels, intervals, "so_far")] = values
    return day


def _positions(labels: pd.Index, intervals: pd.Index, name: str) -> list[int]:
    """Find labels among the model's intervals: by name, by time of day or, failing both, count."""
    if labels.has_duplicates:
        raise ValueError(f"{name} gives the interval {labels[labels.duplicated()][0]} twice.")
    by_name = {label: position for position, label in enumerate(intervals.tolist())}
    given = labels.tolist()
    if all(label in by_name for label in given):
        return [by_name[label] for label in given]
    if given == list(range(len(given))) or isinstance(intervals, pd.RangeIndex):
        return list(range(len(labels)))
    by_time = {clock_seconds(label): position for label, position in by_name.items()}
    by_time.pop(None, None)
    found = [by_name.get(label, by_time.get(clock_seconds(label), -1)) for label in labels]
    if -1 in found or len(set(found)) < len(found):
        odd = next(i for i, at in enumerate(found) if at < 0 or at in found[:i])
        raise ValueError(
            f"{name} has the interval {labels[odd]}, which is repeated or is not one of the "
            f"model's {len(intervals)}, from {intervals[0]} to {intervals[-1]}."
        )
    return found


def _index_dates(index: pd.Index, name: str) -> DateArray | None:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    first = index[0] if len(index) else None
    looks_dated = isinstance(first, str) and (_ISO_DATE.match(first) or _DATE_LIKE.match(first))
    if not (isinstance(index, pd.DatetimeIndex) or isinstance(first, dt.date) or looks_dated):
        return None
    dates = as_dates(index, f"The index of {name}")
    unique, repeats = np.unique(dates, return_counts=True)
    if (repeats > 1).any():
        raise ValueError(f"{name} has several rows for {unique[repeats > 1][0]}; keep one a day.")
    return dates


def as_date(value: Any, name: str) -> np.datetime64:
    """Return the calendar day on the wall clock, refusing whatever could be misread."""
    if isinstance(value, pd.Period):
        value = value.to_timestamp()
    ambiguous = isinstance(value, Number) or (isinstance(value, str) and _DATE_LIKE.match(value))
    try:
        stamp = pd.NaT if ambiguous else pd.Timestamp(value)
    except (TypeError, ValueError):
        stamp = pd.NaT
    if stamp is pd.NaT:
        raise ValueError(f"{name} holds {value!r}, which is not a clear date; write YYYY-MM-DD.")
    return np.datetime64(stamp.date(), "D")


def as_dates(values: Any, name: str) -> DateArray:
    """Return the calendar days of one date, of several, or of None."""
    if values is None:
        values = []
    elif isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    return np.array([as_date(value, name) for value in values], dtype="datetime64[D]")


def weekday(dates: Any) -> Any:
    """Count from Monday as 0."""
    return (dates.astype(np.int64) + 3) % 7  # 1 January 1970 was a Thursday


def clock_seconds(label: Any) -> float | None:
    """Return the seconds after midnight that a label stands for, if it is a time of day."""
    if isinstance(label, dt.time | dt.datetime):
        return 3600 * label.hour + 60 * label.minute + label.second
    if isinstance(label, dt.timedelta | np.timedelta64):
        return pd.Timedelta(label).total_seconds()
    if not isinstance(label, str) or not (match := _CLOCK.fullmatch(label.strip())):
        return None
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "pm")
    return 3600 * hour + 60 * minute + second if hour <= 24 and max(minute, second) < 60 else None


def interval_starts(intervals: pd.Index) -> FloatArray | None:
    """Return each interval's start in seconds, counting on past midnight, if labels are times."""
    seconds = [clock_seconds(label) for label in intervals]
    if None in seconds:
        return None
    starts = np.array(seconds, dtype=np.float64)
    return starts[0] + (starts - starts[0]) % SECONDS_PER_DAY


def interval_name(label: Any) -> str:
    """Write a label briefly, as HH:MM where it is a time of day."""
    seconds = clock_seconds(label)
    if isinstance(label, str) or seconds is None or seconds % 60:
        return str(label)
    return f"{int(seconds // 3600):02d}:{int(seconds % 3600 // 60):02d}"


def intervals_before(cutoff: Any, intervals: pd.Index) -> int:
    """Turn a cut-off, a number of intervals or a time of day, into the number seen."""
    if isinstance(cutoff, Integral) and not isinstance(cutoff, bool | np.timedelta64):
        n_seen = int(cutoff)
    else:
        seconds, starts = clock_seconds(cutoff), interval_starts(intervals)
        if seconds is None:
            raise ValueError(
                f'cutoff must be a time such as "12:00" or a number of intervals; got {cutoff!r}.'
            )
        if starts is None:
            raise ValueError(
                "The columns of history are not times of day, so cutoff must be a number of "
                "intervals."
            )
        if seconds < starts[0] and starts[-1] >= SECONDS_PER_DAY:
            seconds += SECONDS_PER_DAY
        # An interval that is still running at the cut-off has not been seen.
        ends = starts + (np.diff(starts).min() if len(starts) > 1 else 1)
        n_seen = int((ends <= seconds).sum())
    if not 0 <= n_seen < len(intervals):
        raise ValueError(
            f"cutoff {cutoff} must leave some of the {len(intervals)} intervals to forecast, which "
            f"start from {interval_name(intervals[0])} to {interval_name(intervals[-1])}."
        )
    return n_seen
