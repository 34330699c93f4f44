"""Opening hours as the user states them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._clocks import DAY, clock_seconds
from bagus._time._dates import WEEKDAYS
from bagus._utils._typing import BoolArray
from bagus.forecast._data._intervals import interval_ends, interval_starts

_EXAMPLE = '"08:00-18:00" or "Mon-Fri 08:00-18:00; Sat 09:00-13:00"'
_DAYS_AND_TIMES = re.compile(r"\s*([a-z ,-]*?)[\s:=]*(\d.*|closed)\s*", re.IGNORECASE)


def hours_as_text(hours: Any) -> str | None:
    """Write the ``hours`` argument in its one-line form."""
    if hours is None or isinstance(hours, str):
        return hours
    if not isinstance(hours, Mapping):
        raise ValueError(f"hours must be like {_EXAMPLE}, or such a dict; got {hours!r}.")
    return "; ".join(f"{days} {times or 'closed'}" for days, times in hours.items())


def read_hours(hours: Any, intervals: pd.Index, *, dated: bool) -> BoolArray | None:
    """Mark each interval that lies wholly outside the hours, by weekday or in one row for all."""
    text = hours_as_text(hours)
    if text is None:
        return None
    starts = interval_starts(intervals)
    if starts is None:
        raise ValueError("hours needs a history whose columns are times of day, such as 08:00.")
    lengths = interval_ends(starts) - starts
    unclear = ValueError(f"hours must be like {_EXAMPLE}; got {hours!r}.")
    closed, named = np.ones((7, len(starts)), dtype=bool), False
    for part in text.strip("; ").split(";"):
        if not (match := _DAYS_AND_TIMES.fullmatch(part)) or not (days := _weekdays(match[1])):
            raise unclear
        named |= bool(match[1])
        closed[days] = True  # a later part overrides an earlier one
        for span in [] if match[2].lower() == "closed" else match[2].split(","):
            opens, _, closes = map(clock_seconds, span.partition("-"))
            if opens is None or closes is None:
                raise unclear
            length = (closes - opens) % DAY or DAY
            offsets = (starts - opens) % DAY
            closed[days] &= (offsets >= length) & (offsets + lengths <= DAY)
    if named and not dated:
        raise ValueError("hours can name weekdays only if the history is indexed by date.")
    if closed.all():
        raise ValueError(f"hours {hours!r} leave none of the history's intervals open.")
    return closed if named else closed[:1]


def _weekdays(text: str) -> list[int]:
    """Read "Mon-Thu, Sat"; no text is every day, and unclear text none."""
    days: list[int] = []
    for span in (text or "Mon-Sun").lower().split(","):
        ends = [
            [day for day, name in enumerate(WEEKDAYS) if name.lower().startswith(end.strip())]
            for end in span.split("-")
        ]
        if len(ends) > 2 or any(len(end) != 1 for end in ends):
            return []
        first, last = ends[0][0], ends[-1][0]
        days += [(first + step) % 7 for step in range((last - first) % 7 + 1)]
    return days
