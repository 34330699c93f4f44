"""What the forecaster knows of a day besides its distribution."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

from bagus._utils._typing import FloatArray
from bagus.forecast._call_center._staffing._plan import Plan, StaffingOptions
from bagus.forecast._errors._distribution import Distribution


@dataclass(frozen=True)
class RecentDays:
    """The latest days, oldest first, each forecast from the same moment as today."""

    days: pd.Index  # dates, or row numbers
    actual: FloatArray  # (days, p), in the history's units; NaN where unknown
    predicted: FloatArray  # (days, p) medians made without that day; NaN where not forecast


@dataclass(frozen=True)
class DayContext:
    """What a planner needs to make sense of a forecast."""

    # This weekday's recent mean, with no holiday, event or regressor; zero where closed.
    usual: FloatArray | None = None
    at_opening: FloatArray | None = None  # the mean that was forecast before the day began
    holiday: str | None = None
    events: tuple[str, ...] = ()
    unusual: bool = False  # the day so far is further from its baseline than nearly all before
    lengths: FloatArray | None = None  # of each interval in seconds, if the history stated them
    handle_time: pd.Series | None = None  # as forecast from the history's own
    patience: float | None = None  # as estimated from the history
    recent: RecentDays | None = None
    # Gives the forecast of this day, or of so many from it on, with the gaps before its last known
    # interval filled in. It is None if there is no such gap.
    without_gaps: Callable[[int | None], Any] | None = None
    # Gives the forecast of the week that starts with this day. Only a page asks for it.
    week: Callable[[], DaysForecast] | None = None


class DayForecast(Protocol):
    """What plots, sentences and pages read of one day's forecast."""

    date: pd.Timestamp | None
    observed: pd.Series
    baseline: pd.Series
    usual: pd.Series
    _notes: tuple[str, ...]
    _context: DayContext
    _distribution: Distribution
    _index: pd.Index

    def summary_frame(self, level: float = ...) -> pd.DataFrame: ...

    def total(self, level: float = ...) -> pd.Series: ...

    def _plan(self, options: StaffingOptions, level: float) -> Plan: ...


class DaysForecast(Protocol):
    """What they read of several days' forecast."""

    notes: tuple[str, ...]

    @property
    def days(self) -> Sequence[DayForecast]: ...

    def total(self, level: float = ...) -> pd.Series: ...
