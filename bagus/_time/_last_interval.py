"""Telling how much of a day has really been counted: padding, and an interval still running."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bagus._utils._averages import MAD_TO_DEVIATION, mean_of_known, median_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

# A start or an end of the day with no call is closed if this many were expected.
CALLS_THAT_PROVE_CLOSURE = 8.0
# In a series that is not counts, a typical value stands for this many calls, so that a single zero
# shows a closure.
CALLS_IN_A_TYPICAL_VALUE = 40.0
_USUAL_WEEKS = 8
_CELLS_COMPARED = 3
_RECENT_DAYS, _FEWEST_DAYS = 60, 4
# An interval is taken as still running if it falls short of what those before it predict by this
# share, and by this many standard deviations. It takes more to reopen a day that looks finished.
_SHORTFALL, _SHORTFALL_AT_CLOSING = 0.2, 0.5
_DEVIATIONS = 3.5
_MISTYPED = 3.0  # times what the intervals beside it predict
_POISSON_DEVIATION = 0.5  # of the root of a count
# Counts in which a few cells were patched by interpolation are still counts.
_WHOLE_SHARE_OF_COUNTS = 0.9


def are_counts(values: FloatArray) -> bool:
    telling = values[np.abs(values) > 0]
    return bool((telling == np.round(telling)).sum() >= _WHOLE_SHARE_OF_COUNTS * telling.size)


def usual_days(
    values: FloatArray, seasons: IndexArray, n_seasons: int, ordinary: BoolArray
) -> FloatArray:
    """Give each season the median of its latest ordinary days, or else the mean of all days."""
    usual = np.tile(mean_of_known(values), (n_seasons, 1))
    for season in np.unique(seasons[ordinary]):
        own = median_of_known(values[ordinary & (seasons == season)][-_USUAL_WEEKS:])
        usual[season] = np.where(np.isnan(own), usual[season], own)
    return usual


@dataclass(frozen=True)
class EarlierDays:
    """The days by which a later one is judged. ``usual`` and ``closed`` have a row per season."""

    values: FloatArray
    seasons: IndexArray
    usual: FloatArray
    closed: BoolArray
    counts: bool

    @classmethod
    def by_weekday(cls, values: FloatArray, weekdays: IndexArray) -> EarlierDays:
        """Judge by the days as they stand, with nothing known of holidays or opening hours."""
        has_calls = np.nansum(np.abs(values), axis=1) > 0
        # One or two days of a weekday are no pattern yet.
        usual = usual_days(values, weekdays, 7, np.bincount(weekdays)[weekdays] > 2)
        known = np.eye(7)[weekdays].T @ ~np.isnan(values)
        closed = (usual == 0) | ((known == 0) & known.any(axis=1, keepdims=True))
        usual[closed] = 0
        return cls(values[has_calls], weekdays[has_calls], usual, closed, are_counts(values))

    def padding(self, day: FloatArray, season: int, *, is_running: bool = False) -> BoolArray:
        """Mark the zeros after the day's last call, if they are too many to be real."""
        usual, counted, after = self.usual[season], np.abs(day) > 0, after_last_call(day)
        zeros, nothing = after & (day == 0), np.zeros(len(day), dtype=bool)
        to_closing = self.reach_closing(zeros, season)
        # With no call at all in part of a day, it may be a holiday, so those zeros are believed.
        if not counted.any() and not to_closing:
            return nothing
        pace = day[counted].sum() / (usual[~after & ~np.isnan(day)].sum() or np.inf)
        due = np.abs(usual[zeros]).sum() * (min(abs(pace), 1) if counted.any() else 1)
        if not self.counts:
            due *= CALLS_IN_A_TYPICAL_VALUE / (mean_of_known(np.abs(self.values), axis=None) or 1)
        return zeros if due >= CALLS_THAT_PROVE_CLOSURE or (to_closing and is_running) else nothing

    def reach_closing(self, cells: BoolArray, season: int) -> bool:
        """Tell whether the cells include the day's last open one."""
        return bool(cells[~self.closed[season]][-1:].any())

    def falls_short(self, day: FloatArray, season: int, last: int) -> bool:
        """Tell whether a value is far below what the intervals before it predict."""
        closed, past = self.closed[season], self.values[-_RECENT_DAYS:]
        if closed[last] or len(past) < _FEWEST_DAYS or (self.values < 0).any():
            return False
        before = np.flatnonzero(~np.isnan(day[:last]) & ~closed[:last])[-_CELLS_COMPARED:]

        def predicted(days: FloatArray, usual: FloatArray) -> FloatArray:
            came, due = days[:, before], usual[:, before]
            if len(before) == _CELLS_COMPARED:  # One mistyped value must not set the pace.
                paces = np.median((came + 1) / (np.abs(due) + 1), axis=1, keepdims=True)
                came = np.where(came > _MISTYPED * paces * (np.abs(due) + 1), paces * due, came)
            came, due = came.sum(axis=1), due.sum(axis=1)
            return usual[:, last] * np.divide(came, due, out=np.ones(len(days)), where=due > 0)

        def steadied(values: FloatArray) -> FloatArray:
            return np.sqrt(np.maximum(values, 0) + 0.25) if self.counts else values

        usual = self.usual[self.seasons[-_RECENT_DAYS:]]
        errors = np.abs(steadied(past[:, last]) - steadied(predicted(past, usual)))
        spread = np.fmax(
            MAD_TO_DEVIATION * median_of_known(errors), _POISSON_DEVIATION * self.counts
        )
        expected = predicted(day[None], self.usual[None, season])[0]
        shortfall = _SHORTFALL_AT_CLOSING if closed[last + 1 :].all() else _SHORTFALL
        return bool(
            day[last] < (1 - shortfall) * expected
            and steadied(day[last]) < steadied(expected) - _DEVIATIONS * spread
        )


def after_last_call(day: FloatArray) -> BoolArray:
    return np.cumsum(np.abs(day[::-1]) > 0)[::-1] == 0
