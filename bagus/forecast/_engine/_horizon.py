"""How far a forecast is to reach."""

from __future__ import annotations

import datetime as dt
import re
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._dates import as_date
from bagus._utils._arguments import check_count
from bagus._utils._typing import IndexArray
from bagus.forecast._data._series import TimeSeries

MOST_STEPS = 100_000
_PERIOD = re.compile(r"\d{4}(-?Q[1-4]|-\d\d?(-\d\d?)?)?", re.IGNORECASE)
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[ T]\d.*")


def check_horizon(name: str, value: Any, most: int, unit: str) -> int:
    if check_count(name, value, 1) > most:
        raise ValueError(
            f"{name} is {value:,}, and a forecast reaches {most:,} {unit} at most. Ask for fewer."
        )
    return int(value)


def steps_ahead(series: TimeSeries, steps: int | None, until: Any) -> IndexArray:
    """List the positions of so many steps after the last value, or of those up to a time."""
    grid, first = series.grid, len(series.values)
    if steps is not None:
        return grid.following(first, steps)
    if not grid.is_dated and not isinstance(until, Integral):
        raise ValueError(f"Its times are numbers, so until must be one too; got {until!r}.")
    last = grid.position(_last_moment(until) if grid.is_dated else until)
    index = grid.following(first, int(np.clip(last + 1 - first, 0, MOST_STEPS + 1)))
    index = index[index <= last]
    if not len(index):
        raise ValueError(
            f"It has values up to {grid.times(series.index[-1:])[0]}, so no step is left until "
            f"{until}. Give a later time."
        )
    if len(index) > MOST_STEPS:
        raise ValueError(
            f"A forecast reaches {MOST_STEPS:,} steps at most, and {until} is further. Give an "
            "earlier time."
        )
    return index


def _last_moment(until: Any) -> pd.Timestamp:
    """Read a year, a quarter, a month or a date as its end, and a time as itself."""
    if isinstance(until, pd.Period):
        return until.end_time
    if isinstance(until, dt.datetime | np.datetime64) or _MOMENT.fullmatch(str(until)):
        return pd.Timestamp(until)
    try:
        text = str(until).strip()
        return pd.Period(text if _PERIOD.fullmatch(text) else str(as_date(until, "until"))).end_time
    except ValueError as error:
        raise ValueError(
            f'until must be like "2027", "2027-12" or "2027-12-31 18:00"; got {until!r}.'
        ) from error
