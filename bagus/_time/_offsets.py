"""Steps that are no fixed number of seconds or of months, as pandas' offsets describe them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets

from bagus._utils._typing import IndexArray

_ENDS = (offsets.SemiMonthEnd, offsets.FY5253, offsets.FY5253Quarter)
_MONTHLY = (
    *(offsets.WeekOfMonth, offsets.LastWeekOfMonth),
    *(offsets.CustomBusinessMonthBegin, offsets.CustomBusinessMonthEnd),
)
_FIRST, _LAST = "1800-01-01", "2250-01-01"


def uneven_offsets(times: pd.DatetimeIndex, stated: Any) -> Iterator[Any]:
    """Yield the offsets on which all the times lie: that which is ``stated``, or else any."""
    first = times[0]
    weekday, months = first.weekday(), {first.month, (first - offsets.Week()).month}
    ways = list(product(months, ("nearest", "last")))
    candidates = [
        offsets.SemiMonthEnd(),
        *(offsets.SemiMonthBegin(day_of_month=day) for day in (15, 16)),
        offsets.WeekOfMonth(week=min((first.day - 1) // 7, 3), weekday=weekday),
        offsets.LastWeekOfMonth(weekday=weekday),
        *(offsets.FY5253(weekday=weekday, startingMonth=m, variation=way) for m, way in ways),
        *(
            offsets.FY5253Quarter(
                weekday=weekday,
                startingMonth=(m + n - 1) % 12 + 1,
                qtr_with_extra_week=long,
                variation=way,
            )
            for (m, way), n, long in product(ways, (0, 3, 6, 9), (4, 1, 2, 3))
        ),
    ]
    for offset in candidates if stated is None else [stated]:
        if all(map(offset.is_on_offset, times.tz_localize(None))):
            yield offset


def is_uneven(offset: Any) -> bool:
    return isinstance(offset, (offsets.SemiMonthBegin, *_ENDS, *_MONTHLY))


def labels_ends(offset: Any) -> bool:
    return isinstance(offset, _ENDS)


def is_monthly(offset: Any) -> bool:
    return isinstance(offset, _MONTHLY)


@lru_cache(maxsize=8)
def days_of(offset: Any) -> IndexArray:
    """List every day of an offset, so that a time's place among them counts its steps."""
    days = pd.date_range(_FIRST, _LAST, freq=offset)
    return days.to_numpy().astype("M8[D]").astype(np.intp)


def day_at(offset: Any, counts: IndexArray) -> IndexArray:
    if len(counts) and not 0 <= counts.min() <= counts.max() < len(days_of(offset)):
        raise ValueError(f"Steps of {offset.name} run from {_FIRST} to {_LAST}. Ask for fewer.")
    return days_of(offset)[counts]
