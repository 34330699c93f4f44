"""Dates as arguments and as labels. Each is read only where it has one reading."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bagus._time._spelling import MONTHS, NAMED_DATE, split_stamp, weekday_of
from bagus._time._written_dates import parse_dates, readings_of, to_date
from bagus._utils._frames import as_pandas
from bagus._utils._messages import warn
from bagus._utils._text import fold
from bagus._utils._typing import IndexArray

DateArray: TypeAlias = NDArray[np.datetime64]

ONE_DAY = np.timedelta64(1, "D")
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MOST_YEARS = 50
# A day or two this far from all the others is taken for a mistyped year.
_STRAY_GAP, _STRAY_DAYS = 180, 2
_NAMES_OF_DATES = frozenset({"date", "day", "ds", "datum", "datetime", "timestamp"})
_THREE_NUMBERS = re.compile(r"\d+[-/.]\d\d?[-/.]\d+")
_HINT_OF_A_DATE = re.compile(rf"\d{{5}}|\d[-/]\d|{NAMED_DATE}|\b(?:{'|'.join(MONTHS)})\b.*\d")


def as_date(value: Any, name: str) -> np.datetime64:
    """Return the calendar day on the wall clock, refusing whatever could be misread."""
    date = _parse(value)
    if date is None:
        raise ValueError(f"{name} holds {value!r}, which is not a clear date; write YYYY-MM-DD.")
    return np.datetime64(date, "D")


def is_date(value: Any) -> bool:
    return _parse(value) is not None


def as_dates(values: Any, name: str) -> DateArray:
    """Return the calendar days of one date, of several, or of None."""
    values = as_pandas(values)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if values is None:
        values = []
    elif isinstance(values, pd.DatetimeIndex) and not values.hasnans:
        return values.tz_localize(None).to_numpy().astype("datetime64[D]")
    elif isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    values = list(values)
    if not all(map(is_date, values)) and all(
        isinstance(x, str) and _is_in_doubt(x) for x in values
    ):
        # As in a file, 13/03/2024 settles the order of 05/03/2024.
        with suppress(ValueError):
            days = parse_dates([split_stamp(value)[0] for value in values], None, None)
            if np.isfinite(days).all():
                return days.astype("datetime64[D]")
    return np.array([as_date(value, name) for value in values], dtype="datetime64[D]")


def _is_in_doubt(text: str) -> bool:
    return bool(re.search(r"\b\d\d?[-/.]\d\d?[-/.]\d{4}", text))


def names_dates(name: Any) -> bool:
    """Tell whether a column's name says that it holds dates, whatever its type."""
    return isinstance(name, str) and fold(name) in _NAMES_OF_DATES


def stray_day(days: IndexArray, most_years: int | None = _MOST_YEARS) -> tuple[int, str] | None:
    """Find a day so far from the others that its year must be mistyped, and say how far."""
    days = np.sort(pd.unique(days))
    if not len(gaps := np.diff(days)):
        return None
    too_long = most_years is not None and days[-1] - days[0] > most_years * 366
    for gap in [gaps.argmax()] if too_long else np.flatnonzero(gaps > _STRAY_GAP):
        before, after = gap + 1, len(gaps) - gap
        if too_long or min(before, after) <= _STRAY_DAYS:
            limit = f", and a file may span {most_years} years at most" if too_long else ""
            stray = days[gap] if before < after else days[gap + 1]
            return int(stray), f"{to_date(stray)}, {gaps[gap]:,} days from the other dates{limit}"
    return None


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
    return isinstance(label, str | Real) and bool(_HINT_OF_A_DATE.search(fold(str(label))))


def _parse(value: Any) -> dt.date | None:
    if isinstance(value, pd.Period):
        value = value.to_timestamp()
    if isinstance(value, dt.date | np.datetime64):
        return None if pd.isna(value) else pd.Timestamp(value).date()
    if not isinstance(value, str | Real):
        return None
    text = fold(str(value)).removesuffix(".0")
    if text in ("today", "now"):
        return dt.date.today()
    written = split_stamp(text)[0]
    days = readings_of(written)
    # Six digits may as well be a spreadsheet's serial number, or no date at all.
    if len(days) != 1 or (written.isdecimal() and len(written) < 8):
        return None
    date = to_date(days.pop())
    named = {weekday_of(word) for word in re.findall(r"[a-z]+", text) if word not in MONTHS}
    return date if named <= {None, date.weekday()} else None
