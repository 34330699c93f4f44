"""Days of a weekend that a calendar makes working days, in exchange for a longer holiday."""

from __future__ import annotations

from collections.abc import Container

import numpy as np

from bagus._time._dates import DateArray

_MIDWEEK_FIRST = (2, 1, 3, 0)  # These are working days wherever the weekend falls.
_MISSES_THAT_TELL = 2


def ordinary_weekday(worked: Container[int]) -> int:
    """Choose, among the weekdays that are worked, the one that such a day is taken for."""
    return next((each for each in _MIDWEEK_FIRST if each in worked), _MIDWEEK_FIRST[0])


def observed_workdays(workdays: DateArray, worked: DateArray) -> DateArray:
    """Give a calendar's working days, or none if a history shows that they are not kept."""
    if not len(workdays) or not len(worked):
        return workdays
    past = workdays[(workdays >= worked.min()) & (workdays <= worked.max())]
    is_ignored = len(past) >= _MISSES_THAT_TELL and not np.isin(past, worked).any()
    return workdays[:0] if is_ignored else workdays
