"""Dates that come back each year: by the day of the month, by the weekday, or with Easter."""

from __future__ import annotations

import calendar
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from bagus._time._dates import ONE_DAY, WEEKDAYS, DateArray, weekday
from bagus._utils._typing import IndexArray

NO_CODE = -1000
_FROM_EASTER = (-48, -47, -3, -2, -1, 0, 1, 39, 49, 50, 60)  # from Carnival to Corpus Christi
_ORDINALS = ("first", "second", "third", "fourth", "fifth")
BY_DATE, _BY_WEEKDAY, _BY_LAST_WEEKDAY, _BY_EASTER = range(4)


class AnnualDate(NamedTuple):
    rule: int  # a row of `annual_codes`
    code: int

    def describe(self) -> str:
        if self.rule == _BY_EASTER:
            side = "after" if self.code > 0 else "before"
            return f"{abs(self.code)} day(s) {side} Easter" if self.code else "Easter Sunday"
        month, rest = divmod(self.code, 100)
        if self.rule == BY_DATE:
            return f"{rest} {calendar.month_name[month]}"
        place = _ORDINALS[rest // 10] if self.rule == _BY_WEEKDAY else "last"
        return f"the {place} {WEEKDAYS[rest % 10]} of {calendar.month_name[month]}"


@cache
def _easter(year: int) -> pd.Timestamp:
    return pd.Timestamp(year, 1, 1) + pd.offsets.Easter()


def annual_codes(dates: DateArray) -> IndexArray:
    """Give a row for each rule, in which the same date of different years has the same code."""
    months = dates.astype("M8[M]")
    month, day = 100 * (months.astype(np.intp) % 12 + 1), (dates - months).astype(np.intp) + 1
    is_last = (dates + 7 * ONE_DAY).astype("M8[M]") != months
    years, of_year = np.unique(months.astype(np.intp) // 12 + 1970, return_inverse=True)
    sundays = np.array([_easter(year) for year in years.tolist()], "M8[D]")
    from_easter = (dates - sundays[of_year]).astype(np.intp)
    return np.array(
        [
            month + day,
            month + (day - 1) // 7 * 10 + weekday(dates),
            np.where(is_last, month + weekday(dates), NO_CODE),
            np.where(np.isin(from_easter, _FROM_EASTER), from_easter, NO_CODE),
        ],
        dtype=np.intp,
    )
