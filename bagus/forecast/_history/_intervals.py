"""Reading interval labels and cut-offs as times of day."""

from __future__ import annotations

import datetime as dt
import re
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._typing import FloatArray

SECONDS_PER_DAY = 86_400
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?\s*([ap]m)?(\s*-.*)?", re.IGNORECASE)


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
