"""Timed values, the form to which every layout is reduced."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from bagus._io.arrivals._clocks import DAY, label
from bagus._io.arrivals._dates import to_date
from bagus._utils._typing import BoolArray, FloatArray, IndexArray


@dataclass
class Records:
    """One entry for each call of a log, or for each cell of any other layout.

    ``moments`` are wall-clock seconds since 1970. Without dates, days are numbered from zero;
    without times, an interval stands for a minute. ``faults`` maps a queue to its first bad cell.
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
    marked_as_ends: bool = False
    faults: dict[int, str] = field(default_factory=dict)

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
        )

    def when(self, position: int | np.integer) -> str:
        """Say when an entry is, for a message."""
        day, second = divmod(int(self.moments[position]), DAY)
        date = str(to_date(day)) if self.has_dates else f"day {day + 1}"
        return f"{date} {label(second)}" if self.has_times else date
