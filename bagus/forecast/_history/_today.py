"""Telling how much of a day has really been counted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bagus._utils._averages import mean_of_known, median_of_known
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._history._history import History
from bagus.forecast._history._opening import CALLS_THAT_PROVE_CLOSURE

_CELLS_COMPARED = 3
_RECENT_DAYS = 60
# An interval is taken as still running if it falls short of what those before it predict by this
# share, and by this many standard deviations. It takes more to reopen a day that looks finished.
_SHORTFALL, _SHORTFALL_AT_CLOSING = 0.2, 0.5
_DEVIATIONS = 3.5
_MAD_TO_DEVIATION = 1.4826
_NEGLIGIBLE_SHARE = 0.002  # of a day's calls


@dataclass(frozen=True)
class DaySoFar:
    """A day's values, with NaN in the cells that were given but are no observations."""

    values: FloatArray
    running: BoolArray
    padding: BoolArray


def day_so_far(
    history: History, day: FloatArray, season: int, last_interval: str | None
) -> DaySoFar:
    """Set aside the zeros that pad a day, and a last interval that is still running."""
    running, padding = np.zeros((2, len(day)), dtype=bool)
    if last_interval == "complete":
        return DaySoFar(day, running, padding)
    usual, open_cells = history.usual[season], ~history.closed[season]
    counted = np.flatnonzero(np.abs(day) > 0)
    after = np.arange(len(day)) > (counted[-1] if counted.size else -1)
    zeros = after & (day == 0)
    to_closing = open_cells.any() and bool(zeros[open_cells][-1])
    # With no call at all in part of a day, it may well be a holiday, so those zeros are believed.
    if counted.size or to_closing:
        pace = day[counted].sum() / (usual[~after & ~np.isnan(day)].sum() or np.inf)
        due = history.as_calls(usual[zeros]).sum() * (min(abs(pace), 1) if counted.size else 1)
        if due >= CALLS_THAT_PROVE_CLOSURE or (to_closing and last_interval == "running"):
            padding = zeros
    seen = np.flatnonzero(~np.isnan(day) & ~padding & (open_cells | ~after))
    if seen.size:
        # A lone zero at the end is the running interval itself.
        stated = last_interval == "running" and (to_closing or not padding.any())
        running[seen[-1]] = stated or _falls_short(history, day, season, seen)
    return DaySoFar(np.where(running | padding, np.nan, day), running, padding)


def _falls_short(history: History, day: FloatArray, season: int, seen: np.ndarray) -> bool:
    scale, closed = history.scale, history.closed[season]
    last, before = seen[-1], seen[:-1][~closed[seen[:-1]]][-_CELLS_COMPARED:]
    if scale.floor < 0 or closed[last] or not history.usable.any():
        return False

    def predicted(days: FloatArray, usual: FloatArray) -> FloatArray:
        came, due = days[:, before].sum(axis=1), usual[:, before].sum(axis=1)
        return usual[:, last] * np.divide(came, due, out=np.ones(len(days)), where=due > 0)

    past = scale.back(history.scaled[-_RECENT_DAYS:])
    usual = history.usual[history.seasons[-_RECENT_DAYS:]]
    errors = scale.forward(past[:, last]) - scale.forward(predicted(past, usual))
    spread = np.fmax(_MAD_TO_DEVIATION * median_of_known(np.abs(errors)), 0.5 * history.counts)
    expected = predicted(day[None], history.usual[None, season])[0]
    shortfall = _SHORTFALL_AT_CLOSING if closed[last + 1 :].all() else _SHORTFALL
    return bool(
        day[last] < (1 - shortfall) * expected
        and scale.forward(day[last]) < scale.forward(expected) - _DEVIATIONS * spread
    )


def is_unfinished(
    history: History, day: FloatArray, season: int, last_interval: str | None, cutoff: float | None
) -> bool:
    """Tell whether the day that follows a history stops before it closes."""
    if cutoff == 24 * 3600 or (day == 0).all() or not (np.isnan(day).any() or history.usable.any()):
        return False
    if not np.nansum(np.abs(day)) and last_interval is None:
        last_interval = "complete"
    values = day_so_far(history, day, season, last_interval).values
    to_come = np.cumsum(~np.isnan(values[::-1]))[::-1] == 0
    if history.closed[season].all():
        # A day that is usually closed has begun if its calls stop while other days go on.
        return bool(np.nansum(np.abs(day)) and (to_come & ~history.closed.all(axis=0)).any())
    to_come &= ~history.closed[season]
    usual = np.abs(history.usual[season])
    if not to_come.any() or usual[to_come].sum() < _NEGLIGIBLE_SHARE * usual.sum():
        return False
    if cutoff is not None or last_interval == "running":
        return True
    # A day that stops just where the two before it did has closed early.
    latest = np.abs(history.days.values[history.usable][-2:])
    stopped = mean_of_known(latest[:, to_come]).sum() == 0 and not to_come[0]
    return not (stopped and (latest[:, np.argmax(to_come) - 1] > 0).all())
