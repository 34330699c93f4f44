"""Reading the user's dates as calendar days."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from numbers import Number
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

DateArray: TypeAlias = NDArray[np.datetime64]

_ISO_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?")
_DATE_LIKE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}")


def index_dates(index: pd.Index, name: str) -> DateArray | None:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    first = index[0] if len(index) else None
    looks_dated = isinstance(first, str) and (_ISO_DATE.match(first) or _DATE_LIKE.match(first))
    if not (isinstance(index, pd.DatetimeIndex) or isinstance(first, dt.date) or looks_dated):
        return None
    dates = as_dates(index, f"The index of {name}")
    unique, repeats = np.unique(dates, return_counts=True)
    if (repeats > 1).any():
        raise ValueError(f"{name} has several rows for {unique[repeats > 1][0]}; keep one a day.")
    return dates


def as_date(value: Any, name: str) -> np.datetime64:
    """Return the calendar day on the wall clock, refusing whatever could be misread."""
    if isinstance(value, pd.Period):
        value = value.to_timestamp()
    ambiguous = isinstance(value, Number) or (isinstance(value, str) and _DATE_LIKE.match(value))
    try:
        stamp = pd.NaT if ambiguous else pd.Timestamp(value)
    except (TypeError, ValueError):
        stamp = pd.NaT
    if stamp is pd.NaT:
        raise ValueError(f"{name} holds {value!r}, which is not a clear date; write YYYY-MM-DD.")
    return np.datetime64(stamp.date(), "D")


def as_dates(values: Any, name: str) -> DateArray:
    """Return the calendar days of one date, of several, or of None."""
    if values is None:
        values = []
    elif isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    return np.array([as_date(value, name) for value in values], dtype="datetime64[D]")


def weekday(dates: Any) -> Any:
    """Count from Monday as 0."""
    return (dates.astype(np.int64) + 3) % 7  # 1 January 1970 was a Thursday
