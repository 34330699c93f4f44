"""Values by time stamp, as users hold them in memory, and the same laid out by day."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._clock_changes import in_repeated_hour, on_wall_clock
from bagus._time._clocks import DAY, MINUTE, clock_seconds, label, parse_clocks
from bagus._time._dates import as_dates, label_dates, names_dates
from bagus._time._facts import Facts
from bagus._time._spelling import DATE, MONTHS, split_stamp
from bagus._utils._text import fold
from bagus._utils._typing import FloatArray

_MONTH = re.compile(r"(?P<year>\d{4})(?:[-/m ](?P<month>\d\d?|[a-z]{3,})|[- ]?q(?P<quarter>[1-4]))")
_MONTH_FIRST = re.compile(
    r"(?:(?P<month>\d\d?|[a-z]{3,})|q(?P<quarter>[1-4]))\.?[-/. ](?P<year>\d{4})"
)


def as_stamps(labels: Any, name: str) -> pd.DatetimeIndex | None:
    """Read labels as moments; give None if they are numbers, or text that is no date."""
    labels = pd.Index(labels)
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(labels.to_list())
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if not isinstance(labels, pd.DatetimeIndex):
        first = next(iter(labels.dropna()), None)
        if isinstance(first, dt.date):
            offsets = {each.utcoffset() for each in labels if isinstance(each, dt.datetime)}
            labels = pd.DatetimeIndex(pd.to_datetime(labels, utc=len(offsets) > 1))
        elif isinstance(first, str) and looks_like_a_date(first):
            codes, texts = pd.factorize(labels)
            labels = _written(list(map(str, texts)), name).take(codes, fill_value=pd.NaT)
        else:
            return None
    if labels.hasnans:
        raise ValueError(
            f"{name} has no time in row {labels.isna().argmax()}. Fill it in or drop it."
        )
    return labels


def time_columns(table: pd.DataFrame) -> list[Any]:
    """Name the columns that hold dates or times of day."""
    # Of a column of numbers only the name can tell, and taking out many would be slow.
    return [
        name
        for k, (name, dtype) in enumerate(table.dtypes.items())
        if names_dates(name) or (dtype.kind not in "fiu" and _starts_with_time(table.iloc[:, k]))
    ]


def _starts_with_time(column: pd.Series) -> bool:
    first = next(iter(column.dropna()), None)
    if isinstance(first, str):
        return looks_like_a_date(first) or clock_seconds(first) is not None
    return isinstance(first, dt.date | dt.time | pd.Period)


def looks_like_a_date(text: str) -> bool:
    text = fold(text)
    return bool(first_of_month(text) or DATE.search(text) or re.fullmatch(r"(19|20)\d{6}", text))


def first_of_month(text: str) -> str | None:
    """Spell out a month or a quarter, such as 2024-03, Mar 2024 or 2024Q1."""
    if not (match := _MONTH.fullmatch(text) or _MONTH_FIRST.fullmatch(text)):
        return None
    month = match["month"] or str(3 * int(match["quarter"]) - 2)
    number = int(month) if month.isdecimal() else MONTHS.get(month, 0)
    return f"{match['year']}-{number:02}-01" if 1 <= number <= 12 else None


def _written(texts: list[str], name: str) -> pd.DatetimeIndex:
    days, times = zip(*(split_stamp(first_of_month(fold(x)) or x) for x in texts), strict=True)
    day_codes, distinct_days = pd.factorize(np.array(days, dtype=object))
    time_codes, distinct_times = pd.factorize(np.array(times, dtype=object))
    clocks = parse_clocks([time or "00:00" for time in distinct_times]).take(time_codes)
    for position in np.flatnonzero(np.isnan(clocks.seconds))[:1]:
        raise ValueError(f"{name} holds {texts[position]!r}; write YYYY-MM-DD HH:MM.")
    dates = as_dates(distinct_days, name)[day_codes]
    stamps = pd.DatetimeIndex(dates + clocks.seconds.astype("timedelta64[s]"))
    if np.isnan(clocks.offsets).any():
        return stamps
    # Offsets name no zone, so later changes of the clock cannot be known.
    zone = dt.timezone(dt.timedelta(seconds=clocks.offsets[stamps.argmax()]))
    return (stamps - clocks.offsets.astype("timedelta64[s]")).tz_localize("UTC").tz_convert(zone)


def by_day(stamps: pd.DatetimeIndex, values: FloatArray, name: str, opens: int = 0) -> pd.DataFrame:
    """Give a row to each day that has a stamp, and a column to each time of day that has one.

    A day starts so many seconds after midnight.
    """
    moments, offsets = on_wall_clock(stamps)
    step = np.diff(np.unique(moments)).min(initial=DAY)
    repeated = pd.Index(moments).duplicated(keep=False) & ~in_repeated_hour(moments, offsets, step)
    if repeated.any():
        raise ValueError(
            f"{name} has several values for {stamps[repeated][0]}. Keep one, or add them up with "
            "groupby(level=0).sum()."
        )
    if (moments % MINUTE).any():
        raise ValueError(
            f"{name} has times with seconds, such as {stamps[moments % MINUTE > 0][0]}. Count them "
            'by interval, with resample("30min").sum() or read_arrivals.'
        )
    moments = moments - opens
    table = pd.Series(values).groupby([moments // DAY, moments % DAY]).mean().unstack()
    if np.isfinite(offsets).all() and np.ptp(offsets):
        # The times that the clock skipped are part of the day, though no stamp has them.
        order = np.argsort(moments - offsets)
        for at in np.flatnonzero(np.diff(offsets[order]) > 0):
            skipped = np.arange(moments[order[at]], moments[order[at + 1]], step)
            if len(skipped) * step <= step + np.ptp(offsets):
                table = table.reindex(columns=np.union1d(table.columns, skipped % DAY))
    dates = pd.DatetimeIndex(table.index.to_numpy().astype("datetime64[D]"), name="date")
    return table.set_axis(dates).set_axis(
        [label((second + opens) % DAY) for second in table.columns], axis=1
    )


def end_to_end(days: pd.DataFrame, name: str) -> pd.Series:
    """Make one series of a table with a row per day and a column per time of day."""
    dates = label_dates(days.index, f"The index of {name}", needed=True)
    if dates is None or None in (clocks := [clock_seconds(each) for each in days.columns]):
        return pd.Series(days.to_numpy().ravel())
    seconds = np.array(clocks, dtype=np.intp)
    seconds = seconds[0] + (seconds - seconds[0]) % DAY if Facts.of(days).day_starts else seconds
    times = dates[:, None] + seconds.astype("timedelta64[s]")
    return pd.Series(days.to_numpy().ravel(), pd.DatetimeIndex(times.ravel(), name="time"))
