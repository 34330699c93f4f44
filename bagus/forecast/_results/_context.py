"""What the forecaster knows of a day besides its distribution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bagus._utils._typing import FloatArray


@dataclass(frozen=True)
class RecentDays:
    """The latest days, oldest first, each forecast from the same moment as today."""

    days: pd.Index  # dates, or row numbers
    actual: FloatArray  # (days, p), in the history's units; NaN where unknown
    predicted: FloatArray  # (days, p) medians made without that day; NaN where not forecast


@dataclass(frozen=True)
class DayContext:
    """What a planner needs to make sense of a forecast."""

    # This weekday as it has lately been, with no holiday, event or regressor; zero where closed.
    usual: FloatArray | None = None
    holiday: str | None = None
    events: tuple[str, ...] = ()
    unusual: bool = False  # the day so far is further from its baseline than nearly all before
    lengths: FloatArray | None = None  # of each interval in seconds, if the history stated them
    recent: RecentDays | None = None
    # Gives the forecast of the week that starts with this day. Only a page asks for it.
    week: Callable[[], Any] | None = None
