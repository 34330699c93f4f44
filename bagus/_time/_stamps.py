"""Values by time stamp, as users hold them in memory, and the same laid out by day."""

from __future__ import annotations

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._clock_changes import in_repeated_hour, on_wall_clock
from bagus._time._clocks import DAY, MINUTE, clock_seconds, label
from bagus._time._dates import label_dates, names_dates
from bagus._time._facts import Facts
from bagus._time._labels import looks_like_a_date, read_times
from bagus._time._period_starts import Conventions
from bagus._utils._frames import as_pandas
from bagus._utils._notes import as_note
from bagus._utils._typing import FloatArray

_DATED = (dt.date, pd.Period)


def as_stamps(labels: Any, name: str) -> pd.DatetimeIndex | None:
    """Read labels as moments; give None if they are numbers, or text that is no date."""
    labels = as_pandas(pd.Index(labels))
    first = next(iter(labels.dropna()), None)
    is_dated = looks_like_a_date(first) if isinstance(first, str) else isinstance(first, _DATED)
    if not is_dated:
        return None
    try:
        stamps = read_times(labels, "", Conventions()).index
    except ValueError as error:
        raise ValueError(f"{name}: {as_note(error).cause}Write YYYY-MM-DD.") from None
    if stamps.hasnans:
        if pd.isna(labels[row := stamps.isna().argmax()]):
            raise ValueError(f"{name} has no time in row {row}. Fill it in or drop it.")
        raise ValueError(f"{name} holds {labels[row]!r}; write YYYY-MM-DD HH:MM.")
    return stamps if isinstance(stamps, pd.DatetimeIndex) else None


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
