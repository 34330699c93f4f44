"""Figures that may differ from one interval to the next, and the intervals' own lengths."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._clocks import DAY, clock_seconds, written_clock
from bagus._utils._arguments import check_number
from bagus._utils._frames import as_pandas
from bagus._utils._messages import warn
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._data._intervals import interval_name, interval_starts

_GIVE_LENGTH = "give interval_length in seconds: one number, or one for each interval"


def per_interval(
    name: str, given: Any, intervals: pd.Index, needed: BoolArray, high: float | None = None
) -> FloatArray:
    """Return a checked value for each needed interval: seconds, or a share below ``high``."""

    def checked(label: str, value: Any) -> float:
        if high is not None:
            return check_number(label, value, 0, high, allow_low=True)
        if hasattr(value, "total_seconds") or isinstance(value, np.timedelta64):
            value = pd.Timedelta(value).total_seconds()
        return check_number(label, value)

    given = as_pandas(given)
    if not pd.api.types.is_list_like(given):
        return np.full(needed.sum(), checked(name, given))
    if isinstance(given, pd.Series) and isinstance(given.index, pd.RangeIndex):
        given = given if isinstance(intervals[0], int | np.integer) else given.to_list()
    if not isinstance(given, Mapping | pd.Series):
        if np.ndim(given) != 1 or len(given) != len(intervals):
            raise ValueError(
                f"{name} must be one number, a Series or dict by interval, or a list with a "
                f"value for each of the day's {len(intervals)} intervals."
            )
        given = dict(zip(intervals, given, strict=True))
    by_time = {_key(label): value for label, value in given.items()}
    if len(by_time) < len(given):
        raise ValueError(f"{name} names an interval twice. Give each one value.")
    for label in intervals[needed]:
        if _key(label) not in by_time:
            raise ValueError(f"{name} has no value for the interval {interval_name(label)}.")
    return np.array(
        [checked(f"{name} at {interval_name(i)}", by_time[_key(i)]) for i in intervals[needed]]
    )


def _key(label: Any) -> tuple[bool, Any]:
    """Let "9:00" match "09:00"."""
    seconds = clock_seconds(label)
    return (False, label) if seconds is None else (True, seconds)


def interval_lengths(intervals: pd.Index) -> FloatArray:
    """Read each interval's length in seconds from the labels, or refuse if they leave it open."""
    starts = interval_starts(intervals)
    if starts is None:
        raise ValueError(f"The intervals are not labelled by time of day, so {_GIVE_LENGTH}.")
    if (stated := stated_lengths(intervals)) is not None:
        return stated
    steps = np.diff(starts)
    if len(steps) == 0 or steps.min() <= 0:
        raise ValueError(f"The labels do not show how long the intervals are, so {_GIVE_LENGTH}.")
    lengths = np.append(steps, steps[-1])
    # A longer step that stands alone may be a long interval, or a short one and then a break.
    before, after = np.append(np.nan, steps[:-1]), np.append(steps[1:], np.nan)
    for at in np.flatnonzero((steps > steps.min()) & (steps != before) & (steps != after)):
        name = interval_name(intervals[at])
        if not before[at] == after[at] < steps[at]:
            raise ValueError(
                f"The labels do not show how long the interval {name} is. Label the intervals "
                f"with both ends, as in 08:00-08:30, or {_GIVE_LENGTH}."
            )
        lengths[at] = before[at]
        warn(
            f"The interval {name} is taken to last {before[at] / 60:g} minutes like its "
            f"neighbours, with a break after it. If it is longer, {_GIVE_LENGTH}.",
            "reading",
        )
    return lengths


def stated_lengths(intervals: pd.Index) -> FloatArray | None:
    """Read the lengths from labels that give both ends; None if any does not."""
    starts, ends = interval_starts(intervals), [_stated_end(label) for label in intervals]
    if starts is None or None in ends:
        return None
    stated = (np.array(ends, dtype=np.float64) - starts - 1) % DAY + 1
    # 08:00-08:29 and 08:00:00-08:29:59 both name a half-hour.
    minutes = np.ceil(stated / 60)
    return 60 * (minutes + (minutes % 5 == 4) * ~np.isin(starts + stated, starts))


def _stated_end(label: Any) -> float | None:
    clock = written_clock(label) if isinstance(label, str) else None
    return None if clock is None or np.isnan(clock.until) else clock.until
