"""Temporary level shifts: runs of days whose level is far from normal, such as a surge.

One odd day is discounted. A run is taken out of the days like an event, so that the baseline
learns nothing wrong from it, and is carried into the forecast for as long as it goes on.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bagus._utils._averages import MAD_TO_DEVIATION, mean_of_known, median_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._days import weekday_medians
from bagus.forecast._data._transform import Transform

# The normal level is the median of this many recent normal days.
_NORMAL_DAYS = 7
# An odd day differs from that level by this many deviations, and by at least this share. Half as
# much is enough to continue a run of odd days.
_DEVIATIONS, _LEAST_CHANGE = 4.0, 0.2
_DAYS_OF_A_RISE, _DAYS_OF_A_FALL = 2, 3  # two quiet days are more often holidays than a change
_DAYS_OF_A_NEW_NORMAL = 14
_RETURN = 0.6  # the share of the last lasting shift that counts as its end
_NOISE_RATE, _MEAN_TO_DEVIATION = 0.07, np.sqrt(np.pi / 2)
# A run may end on any day, so its 90% interval must reach back to a normal day's.
_RELATIVE_ERROR = 0.75


@dataclass(frozen=True)
class LevelShifts:
    """Effects, as the regression's are, with an entry for each day of a history."""

    normal: FloatArray  # the normal level as it stood after the day; the latest is 0
    excess: FloatArray  # of a day that is part of a run, over that level
    age: IndexArray  # of the run, once it was long enough to count; else 0
    lone: BoolArray  # odd days that are part of no run

    @classmethod
    def none(cls, n_days: int) -> LevelShifts:
        whole = np.zeros(n_days, dtype=np.intp)
        return cls(np.zeros(n_days), np.zeros(n_days), whole, whole > 0)

    @classmethod
    def of(cls, days: FloatArray, weekdays: IndexArray, transform: Transform) -> LevelShifts:
        """Go through the days in order. Holidays and closed days are NaN."""
        shifts, levels = cls.none(len(days)), day_levels(days, weekdays, transform)
        rows = np.flatnonzero(~np.isnan(levels)).tolist()
        if len(rows) < 2 * _NORMAL_DAYS:
            return shifts
        own = levels[rows]
        earlier = median_of_known(sliding_window_view(own[:-1], _NORMAL_DAYS), axis=1)
        noise = MAD_TO_DEVIATION * float(median_of_known(np.abs(own[_NORMAL_DAYS:] - earlier)))
        least, lately = np.log1p(_LEAST_CHANGE) / transform.power, noise
        normal, run, step = rows[:_NORMAL_DAYS], rows[:0], 0.0
        for row in rows[_NORMAL_DAYS:]:
            level = sorted(levels[normal[-_NORMAL_DAYS:]])[_NORMAL_DAYS // 2]
            excess = levels[row] - level
            limit = _DEVIATIONS * max(noise, lately)
            # If a shift were taken out and its end left in, the two would pass for a trend.
            limit = max(min(limit, _RETURN * abs(step)) if excess * step < 0 else limit, least)
            if run and excess * np.sign(levels[run[-1]] - level) > limit / 2:
                run.append(row)
            else:
                run = [row] if abs(excess) > limit else []
            shifts.lone[row], shifts.age[row:] = bool(run), 0
            if len(run) < 2:
                # An unsettled time of the year, such as a winter of bad weather, raises the bar.
                lately += _NOISE_RATE * (_MEAN_TO_DEVIATION * min(abs(excess), limit) - lately)
            if not run:
                normal.append(row)
            elif len(run) >= _DAYS_OF_A_NEW_NORMAL:
                step = float(np.median(levels[run[-_NORMAL_DAYS:]]) - level)
                shifts.excess[row] = excess - step
                shifts.normal[:row] -= step
                shifts.lone[row], normal, run = False, run, []
            elif len(run) >= (_DAYS_OF_A_RISE if excess > 0 else _DAYS_OF_A_FALL):
                shifts.excess[run], shifts.lone[run] = levels[run] - level, False
                shifts.age[row:] = len(run)
        return shifts

    @property
    def effects(self) -> FloatArray:
        """What sets each day apart from a normal day of the present."""
        return self.normal + self.excess

    def _carried(self, rows: IndexArray, horizon: int) -> tuple[FloatArray, FloatArray]:
        """Give the excess of any run that stood after these days, and the share to expect."""
        latest = np.maximum.accumulate(np.where(self.excess != 0, np.arange(len(self.age)), 0))
        age = self.age[rows]
        # A run that has lasted n days lasts h more, to that day's noon, with a chance n / (n + h):
        # Gott's rule, for a duration of which nothing else is known.
        return np.where(age > 0, self.excess[latest[rows]], 0.0), age / (age + horizon - 0.5)

    def expected(
        self, transform: Transform, days: FloatArray, rows: IndexArray, horizon: int
    ) -> FloatArray:
        """Tell how much runs add to forecasts that were made after these days."""
        excess, share = self._carried(rows, horizon)
        normal = transform.with_effect(days, self.normal[rows, None])
        return (
            normal
            - days
            + share[:, None] * (transform.with_effect(normal, excess[:, None]) - normal)
        )

    @staticmethod
    def spread(shift: FloatArray) -> FloatArray:
        return _RELATIVE_ERROR * shift


def day_levels(
    days: FloatArray, weekdays: IndexArray, transform: Transform, idle: float = np.nan
) -> FloatArray:
    """Give the effect that takes each weekday's median day to each day's level.

    A day with next to nothing counts as the share ``idle`` of that median.
    """
    usual = np.where(np.isnan(days), np.nan, weekday_medians(days, weekdays))
    gains = mean_of_known(transform.effect_slope(usual), axis=1)
    changes = mean_of_known(days - usual, axis=1) / np.where(gains > 0, gains, np.nan)
    changes[np.isnan(days).all(axis=1)] = np.nan
    return (
        np.log(np.where(changes <= -0.98, idle, 1 + changes)) if transform.multiplies else changes
    )
