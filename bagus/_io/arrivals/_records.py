"""Timed values, the form to which every layout is reduced."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus._io.tables import ROWS_PER_PART, Notes
from bagus._time._clocks import DAY, label
from bagus._time._written_dates import to_date
from bagus._utils._typing import BoolArray, FloatArray, IndexArray


class LogEnds(NamedTuple):
    """A log's first and last moments, its calls a second at the end, and each part's span."""

    first: int
    last: int
    rate: float
    resolution: int
    spans: dict[int, tuple[int, int]]


def find_spans(moments: IndexArray, rows: IndexArray) -> dict[int, tuple[int, int]]:
    """Give the first and the last moment of each file or sheet that the rows are from."""
    if len(rows) and rows.max() < ROWS_PER_PART:
        return {0: (moments.min(), moments.max())}
    spans = pd.Series(moments).groupby(rows // ROWS_PER_PART).agg(["min", "max"])
    return {part: (first, last) for part, first, last in spans.itertuples()}


@dataclass
class Records:
    """One entry for each cell of a table, or for each interval in which a log has calls.

    ``moments`` are wall-clock seconds since 1970, less ``origin``, the time at which a day starts.
    Without dates, days are numbered from zero; without times, an interval stands for a minute.
    ``marks`` is the end of an interval that the file says its times label. ``service`` has the
    sums of `Service.read`. ``faults`` maps a queue to its first bad cell.
    """

    moments: IndexArray
    values: FloatArray
    blank: BoolArray
    offsets: FloatArray
    rows: IndexArray
    queues: IndexArray
    queue_names: list[str]
    layout: str
    description: str
    length: int | None = None
    has_dates: bool = True
    has_times: bool = True
    is_numbered: bool = False
    marks: str | None = None
    origin: int = 0
    service: FloatArray | None = None
    ends: LogEnds | None = None
    seems_to_omit_zeros: bool = False
    faults: dict[int, str] = field(default_factory=dict)

    @classmethod
    def empty(cls, queue_names: list[str], **facts: Any) -> Records:
        """Make records with no entries yet."""
        whole, real = np.empty(0, dtype=np.intp), np.empty(0)
        return cls(whole, real, real > 0, real, whole, whole, queue_names, **facts)

    def take(self, chosen: np.ndarray) -> Records:
        """Keep some entries."""
        if chosen.dtype == bool and chosen.all():
            return self
        return replace(
            self,
            moments=self.moments[chosen],
            values=self.values[chosen],
            blank=self.blank[chosen],
            offsets=self.offsets[chosen],
            rows=self.rows[chosen],
            queues=self.queues[chosen],
            service=None if self.service is None else self.service[chosen],
        )

    def spans(self) -> dict[int, tuple[int, int]]:
        """Give the first and the last moment of each file or sheet."""
        if self.ends is not None:
            return self.ends.spans
        return find_spans(self.moments[~self.blank], self.rows[~self.blank])

    def place(self, position: int | np.integer, notes: Notes) -> str:
        """Say in which row and when an entry is, after the word 'row'."""
        return f"{notes.place(self.rows[position])} ({self.when(position)})"

    def when(self, position: int | np.integer) -> str:
        """Say when an entry is, for a message."""
        day, second = divmod(int(self.moments[position]) + self.origin, DAY)
        date = str(to_date(day)) if self.has_dates else f"day {day + 1}"
        return f"{date} {label(second)}" if self.has_times else date
