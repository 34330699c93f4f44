"""Named series, each of times and values."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Columns(NamedTuple):
    """The columns of a long table, as far as the user has named them."""

    series: Any = None
    time: Any = None
    value: Any = None

    @property
    def ids(self) -> list[Any]:
        """The columns that name the series together."""
        if isinstance(self.series, list | tuple):
            return list(self.series)
        return [] if self.series is None else [self.series]


@dataclass(frozen=True)
class Panel:
    """Each series as a Series by time. A lone one is called None, and several ids make a tuple."""

    series: dict[Hashable, pd.Series]
    names: tuple[Any, Any] = ("series", "time")  # of the levels of a result's index
    labelled: bool = True  # whether it came with times, and not only in order
    period: str | None = None  # the frequency, if its times were periods
    lone_name: Hashable = None  # that of a Series, which results do not show
    is_wide: bool = False  # whether it came as a table with a column for each series
    others: dict[str, Panel] = field(default_factory=dict)  # a long table's further columns


def plain_name(name: Any) -> Hashable:
    """Give every missing name as one object, because NaN is found in a dict only as itself."""
    if isinstance(name, tuple):
        return tuple(map(plain_name, name))
    return np.nan if pd.isna(name) is True else name


def as_text(name: Hashable) -> Hashable:
    """Give a name as a file would hold it, so that 1 matches "1"."""
    return tuple(map(as_text, name)) if isinstance(name, tuple) else str(name)


def name_parts(name: Hashable) -> tuple[Hashable, ...]:
    return name if isinstance(name, tuple) else (name,)


def joined_times(parts: list[pd.Index], like: pd.Index) -> pd.Index:
    """Put times end to end, in the zone of ``like``."""
    if zone := getattr(like, "tz", None):
        parts = [each.tz_convert(zone) for each in parts]
    return parts[0].append(parts[1:])


def all_times(parts: list[pd.Index], like: pd.Index) -> pd.Index:
    return joined_times(parts, like).unique().sort_values()


def kind_of_times(times: pd.Index) -> str:
    if not isinstance(times, pd.DatetimeIndex):
        return "numbers"
    return "dates with no time zone" if times.tz is None else "dates with a time zone"
