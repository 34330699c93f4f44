"""From a history in any layout, and of any library, to pandas with a row per day."""

from __future__ import annotations

import datetime as dt
from typing import Any

import pandas as pd

from bagus._io.arrivals import read_arrivals
from bagus._time._clocks import clock_seconds
from bagus._time._labels import looks_like_a_date
from bagus._time._spelling import split_stamp
from bagus._time._stamps import as_stamps, by_day, time_columns
from bagus._utils._frames import as_pandas
from bagus.forecast._data._values import with_dates_as_index


def by_days(table: Any, name: str) -> Any:
    """Lay out a Series by time, or a long table, by days. Anything else is left as it is."""
    given = as_pandas(table)
    table = with_dates_as_index(given)
    if not isinstance(table, pd.DataFrame | pd.Series) or not len(table):
        return table
    if isinstance(table, pd.DataFrame) and _is_long(table):
        if table.shape[1] > 1 or _has_labels(table):
            # Whether the last interval is running is for the forecaster to judge, and to say.
            days = read_arrivals(given, last_interval="complete", verbose=False)
            del days.attrs["last_interval"]
            return days
        table = table.iloc[:, 0]
    if isinstance(table, pd.Series) and table.index.nlevels == 2:
        return table.unstack()
    if isinstance(table, pd.Series) and _has_times_of_day(table.index):
        stamps: Any = as_stamps(table.index, f"The index of {name}")
        return by_day(stamps, pd.to_numeric(table).to_numpy(float, na_value=float("nan")), name)
    return table


def _has_labels(table: pd.DataFrame) -> bool:
    return any(isinstance(cell, str | dt.date | dt.time) for cell in table.iloc[0])


def _is_long(table: pd.DataFrame) -> bool:
    """Tell whether a row is an interval. Columns that are times of day show that it is a day."""
    if any(clock_seconds(label) is not None for label in table.columns):
        return False
    if table.index.nlevels > 1:
        return table.shape[1] == 1 and clock_seconds(table.index[0][-1]) is not None
    is_timed = bool(time_columns(table.head(20)))
    return is_timed or _has_times_of_day(table.index)


def _has_times_of_day(labels: pd.Index) -> bool:
    """Tell whether the labels are stamps, several to a date."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        stamps: Any = as_stamps(labels, "The index")
        return bool(stamps.tz_localize(None).normalize().nunique() < stamps.nunique())
    texts = [label for label in labels[:50] if isinstance(label, str) and looks_like_a_date(label)]
    return len({split_stamp(text)[0] for text in texts}) < len(set(texts))
