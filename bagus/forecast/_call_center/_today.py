"""Telling how much of a day has really been counted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bagus._time._last_interval import EarlierDays, after_last_call
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._data._daily_history import DailyHistory

_NEGLIGIBLE_SHARE = 0.002  # of a day's calls


@dataclass(frozen=True)
class DaySoFar:
    """A day's values, with NaN in the cells that were given but are no observations."""

    values: FloatArray
    running: BoolArray
    padding: BoolArray


def day_so_far(
    earlier: EarlierDays, day: FloatArray, weekday: int, last_interval: str | None
) -> DaySoFar:
    """Set aside the zeros that pad a day, and a last interval that is still running."""
    running, padding = np.zeros((2, len(day)), dtype=bool)
    if last_interval == "complete":
        return DaySoFar(day, running, padding)
    after, is_running = after_last_call(day), last_interval == "running"
    padding = earlier.padding(day, weekday, is_running=is_running)
    seen = np.flatnonzero(~np.isnan(day) & ~padding & (~earlier.closed[weekday] | ~after))
    if seen.size:
        # A lone zero at the end is the running interval itself.
        stated = is_running and (earlier.reach_closing(padding, weekday) or not padding.any())
        running[seen[-1]] = stated or earlier.falls_short(day, weekday, seen[-1])
    return DaySoFar(np.where(running | padding, np.nan, day), running, padding)


def is_unfinished(
    history: DailyHistory,
    earlier: EarlierDays,
    day: FloatArray,
    weekday: int,
    last_interval: str | None,
    cutoff: float | None,
) -> bool:
    """Tell whether the day that follows a history stops before it closes."""
    if cutoff == 24 * 3600 or (day == 0).all() or not (np.isnan(day).any() or history.usable.any()):
        return False
    if not np.nansum(np.abs(day)) and last_interval is None:
        last_interval = "complete"
    values = day_so_far(earlier, day, weekday, last_interval).values
    to_come = np.cumsum(~np.isnan(values[::-1]))[::-1] == 0
    if history.closed[weekday].all():
        # A day that is usually closed has begun if its calls stop while other days go on.
        return bool(np.nansum(np.abs(day)) and (to_come & ~history.closed.all(axis=0)).any())
    to_come &= ~history.closed[weekday]
    usual = np.abs(earlier.usual[weekday])
    if not to_come.any() or usual[to_come].sum() < _NEGLIGIBLE_SHARE * usual.sum():
        return False
    if cutoff is not None or last_interval == "running":
        return True
    # A day that stops just where the two before it did has closed early.
    latest = np.abs(history.days.values[history.usable][-2:])
    stopped = mean_of_known(latest[:, to_come]).sum() == 0 and not to_come[0]
    return not (stopped and (latest[:, np.argmax(to_come) - 1] > 0).all())
