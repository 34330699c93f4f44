"""The order, the lengths and the names of a day's intervals."""

from __future__ import annotations

import datetime as dt
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._clocks import DAY, clock_seconds
from bagus._utils._messages import list_texts
from bagus._utils._typing import BoolArray, FloatArray, IndexArray


def day_order(labels: pd.Index, day_starts: Any = None) -> IndexArray:
    """Give the order in which the intervals pass. A day may run on past midnight."""
    given = np.arange(len(labels))
    seconds = [clock_seconds(label) for label in labels]
    if None in seconds:
        return _order_of_numbers(labels)
    times = np.array(seconds, dtype=np.float64)
    if all(isinstance(label, dt.datetime | dt.timedelta) for label in labels):
        return labels.argsort()  # these count on past midnight themselves
    if (first := clock_seconds(day_starts)) is not None:
        return np.argsort((times - first) % DAY, kind="stable")
    # The order given stands if it makes the day no longer than the clock's order does. Times up
    # to 12:59 may be those of a twelve-hour clock.
    turn = DAY / 2 if times.max() < 13 * 3600 else DAY
    if np.sum(np.diff(times) % turn) <= np.ptp(times):
        return given
    return np.argsort(times, kind="stable")


def _order_of_numbers(labels: pd.Index) -> IndexArray:
    """Sort numbered intervals, unless they start again once, as the hours of a night do."""
    texts = [str(label[-1] if isinstance(label, tuple) else label) for label in labels]
    numbers = pd.to_numeric(np.array(texts, dtype=object), errors="coerce").astype(np.float64)
    falls = np.sum(np.diff(numbers) < 0)
    wraps = falls == 1 and numbers[-1] < numbers[0] and texts != sorted(texts)
    if wraps or np.isnan(numbers).any():
        return np.arange(len(labels))
    return np.argsort(numbers, kind="stable")


def interval_starts(intervals: pd.Index) -> FloatArray | None:
    """Return each interval's start in seconds, counting on past midnight, if labels are times."""
    seconds = [clock_seconds(label) for label in intervals]
    if None in seconds:
        return None
    starts = np.array(seconds, dtype=np.float64)
    return starts[0] + (starts - starts[0]) % DAY


def day_start(intervals: pd.Index) -> int:
    """Give the second at which a day starts: midnight, unless the intervals run through it."""
    starts = interval_starts(intervals)
    return int(starts[0]) if starts is not None and starts[-1] >= DAY else 0


def interval_ends(starts: FloatArray) -> FloatArray:
    """Let each interval last until the next, unless a break follows it."""
    steps = np.diff(starts)
    if not steps.size:
        return starts + 1
    before, after = np.r_[steps[0], steps], np.r_[steps[1:], steps[-1], steps[-1]]
    own = np.r_[steps, steps[-1]]
    return starts + np.where((own > before) & (own > after), before, own)


def interval_name(label: Any) -> str:
    """Write a label briefly, as HH:MM where it is a time of day."""
    seconds = clock_seconds(label)
    if isinstance(label, str) or seconds is None or seconds % 60:
        return str(label)
    return f"{int(seconds // 3600):02d}:{int(seconds % 3600 // 60):02d}"


def interval_names(intervals: pd.Index, cells: BoolArray) -> str:
    return list_texts(intervals[cells], write=interval_name)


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
        if seconds < starts[0] and starts[-1] >= DAY:
            seconds += DAY
        # An interval that is still running at the cut-off has not been seen.
        n_seen = int((interval_ends(starts) <= seconds).sum())
    if not 0 <= n_seen < len(intervals):
        raise ValueError(
            f"cutoff {cutoff} must leave some of the {len(intervals)} intervals to forecast, which "
            f"start from {interval_name(intervals[0])} to {interval_name(intervals[-1])}."
        )
    return n_seen
