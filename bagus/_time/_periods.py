"""Lists of dates in which a week, a month, a quarter or a year stands for all its days."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._dates import DateArray, as_dates
from bagus._time._labels import read_times
from bagus._time._period_spelling import read_label
from bagus._time._period_starts import Conventions
from bagus._utils._frames import as_pandas

_FREQUENCIES = {"year": "Y", "quarter": "Q", "month": "M", "": "M", "week": "W"}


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
    """Read a Period, or text such as 2021-01, Jan 2021, 2021Q1, 2021-W05 or 2021."""
    if isinstance(value, pd.Period):
        return value
    if isinstance(value, np.datetime64) and np.datetime_data(value.dtype)[0] in ("Y", "M"):
        value = str(value)
    if not isinstance(value, str):
        return None
    label = read_label(value)
    # A day may pass for a period where the year has two digits, or the part is a bare number.
    if not label or label.year < 100 or label.is_fiscal or (value.isdecimal() and len(value) > 4):
        return None
    frequency = _FREQUENCIES.get(label.part.unit)
    if not frequency or (not label.part.unit and not 1 <= label.part.number <= 12):
        return None
    first = read_times(pd.Index([value]), "", Conventions()).index[0]
    return pd.Period(first if label.part.unit != "year" else str(first), frequency)
