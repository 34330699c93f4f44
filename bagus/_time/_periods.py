"""Lists of dates in which a week, a month, a quarter or a year stands for all its days."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._dates import DateArray, as_dates
from bagus._time._stamps import first_of_month
from bagus._utils._frames import as_pandas
from bagus._utils._text import fold

_YEAR, _QUARTER = re.compile(r"(19|20)\d\d"), re.compile(r"q[1-4]")


def all_days(values: Any, name: str) -> DateArray:
    """Read dates as `as_dates` does, and periods as every day that they hold."""
    values = as_pandas(values)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if values is None or isinstance(values, pd.DatetimeIndex):
        return as_dates(values, name)
    dates, days = [], []
    for value in (
        [values] if isinstance(values, str) or not isinstance(values, Iterable) else values
    ):
        if (period := as_period(value)) is None:
            dates.append(value)
        else:
            days.append(
                as_dates(pd.date_range(period.start_time.normalize(), period.end_time), name)
            )
    return np.concatenate([as_dates(dates, name), *days])


def as_period(value: Any) -> pd.Period | None:
    """Read a Period, or text such as 2021-01, Jan 2021, 2021Q1 or 2021."""
    if isinstance(value, pd.Period):
        return value
    if isinstance(value, np.datetime64) and np.datetime_data(value.dtype)[0] in ("Y", "M"):
        value = str(value)
    if not isinstance(value, str):
        return None
    if _YEAR.fullmatch(text := fold(value)):
        return pd.Period(text, "Y")
    first = first_of_month(text)
    return first and pd.Period(first, "Q" if _QUARTER.search(text) else "M")
