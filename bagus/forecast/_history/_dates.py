"""The one parser of the user's dates. It reads a calendar day only where there is one reading."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bagus._utils._messages import warn

DateArray: TypeAlias = NDArray[np.datetime64]

ONE_DAY = np.timedelta64(1, "D")
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})(?:[a-z]*(?:ary|ch|il|ust|ber)|[eyt])?\b\.?"
_WEEKDAY = re.compile(r"\(?\b(mon|tue|wed|thu|fri|sat|sun)(?:[a-z]*day|s|rs?)?\b[.,)]*")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_TIME = r"(?:[t ,]+(?:\d\d?:\d\d|\d{4}|\d\d? ?[ap]m).*)?"
_SPELLINGS = [
    re.compile(spelling + _TIME)
    for spelling in (
        r"(?P<year>\d{4})[-/. ](?P<month>\d\d?)[-/. ](?P<day>\d\d?)",
        r"(?P<year>(?:19|20|21)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?:\d{4}|\d{6})?",
        rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}",
        rf"{_DAY}[-/. ]*{_MONTH}[-/, ]*(?P<year>\d{{4}})",
        rf"{_MONTH}[-/ ]*{_DAY}[-/, ]+(?P<year>\d{{4}})",
        rf"{_DAY}-{_MONTH}-(?P<year>\d\d)",  # as Excel writes it
    )
]
_THREE_NUMBERS = re.compile(r"\d+[-/.]\d\d?[-/.]\d+")
_HINT_OF_A_DATE = re.compile(rf"\d{{5}}|\d[-/]\d|\d[-/. ]*{_MONTH}|\b(?:{'|'.join(_MONTHS)}).*\d")


def as_date(value: Any, name: str) -> np.datetime64:
    """Return the calendar day on the wall clock, refusing whatever could be misread."""
    date = _parse(value)
    if date is None:
        raise ValueError(f"{name} holds {value!r}, which is not a clear date; write YYYY-MM-DD.")
    return np.datetime64(date, "D")


def as_dates(values: Any, name: str) -> DateArray:
    """Return the calendar days of one date, of several, or of None."""
    if values is None:
        values = []
    elif isinstance(values, pd.DatetimeIndex) and not values.hasnans:
        return values.tz_localize(None).to_numpy().astype("datetime64[D]")
    elif isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    return np.array([as_date(value, name) for value in values], dtype="datetime64[D]")


def label_dates(labels: pd.Index, name: str, *, needed: bool) -> DateArray | None:
    """Read labels as dates; give None if they only number or name the rows.

    Labels that may be dates but cannot be read are refused if dates are ``needed``.
    """
    if isinstance(labels, pd.MultiIndex):
        labels = _dated_level(labels)
    if isinstance(labels, pd.DatetimeIndex):
        return as_dates(labels, name)
    hints = [label for label in labels if _hints_at_a_date(label)]
    if not hints:
        return None
    if needed or any(_parse(hint) or _THREE_NUMBERS.search(str(hint)) for hint in hints):
        return as_dates(labels, name)
    if isinstance(hints[0], str):
        warn(
            f"{name} holds {hints[0]!r}, which is not a clear date, so the rows are taken as "
            "consecutive days. Write YYYY-MM-DD if they are dates.",
            "reading",
        )
    return None


def weekday(dates: Any) -> Any:
    """Count from Monday as 0."""
    return (dates.astype(np.int64) + 3) % 7  # 1 January 1970 was a Thursday


def _dated_level(labels: pd.MultiIndex) -> pd.Index:
    if [str(name).lower() for name in labels.names] == ["year", "month", "day"]:
        return pd.Index(["-".join(map(str, parts)) for parts in labels])
    levels = [labels.get_level_values(level) for level in range(labels.nlevels)]
    dated = [level for level in levels if len(level) and _hints_at_a_date(level[0])]
    return max(dated, key=lambda level: level.nunique(), default=levels[0])


def _hints_at_a_date(label: Any) -> bool:
    if isinstance(label, dt.date | np.datetime64 | pd.Period):
        return True
    return isinstance(label, str | Real) and bool(_HINT_OF_A_DATE.search(str(label).lower()))


def _parse(value: Any) -> dt.date | None:
    if isinstance(value, pd.Period):
        value = value.to_timestamp()
    if isinstance(value, dt.date | np.datetime64):
        return None if pd.isna(value) else pd.Timestamp(value).date()
    if not isinstance(value, str | Real):
        return None
    text = str(value).strip().lower().removesuffix(".0")
    if text in ("today", "now"):
        return dt.date.today()
    named = _WEEKDAY.search(text)
    text = " ".join(_WEEKDAY.sub(" ", text).split()).strip(",")
    match = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    if match is None:
        return None
    year, month = match["year"], match["month"]
    try:
        date = dt.date(
            int(year) if len(year) == 4 else dt.datetime.strptime(year, "%y").year,
            int(month) if month.isdigit() else _MONTHS.index(month) + 1,
            int(match["day"]),
        )
    except ValueError:
        return None
    return None if named and named[1] != WEEKDAYS[date.weekday()][:3].lower() else date
