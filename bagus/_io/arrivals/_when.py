"""The columns that give a row's date and time, and how their parts are joined."""

from dataclasses import dataclass

import numpy as np

from bagus._io.tables import Column, Table
from bagus._io.tables.spelling import Kind
from bagus._time._spelling import MONTHS
from bagus._utils._text import fold


@dataclass(frozen=True)
class When:
    """The names of the columns that give a row's date and its time; each may be in parts.

    ``times`` is empty if the dates have the times with them, or if there are none.
    """

    dates: tuple[str, ...]
    times: tuple[str, ...] = ()
    has_dates: bool = True

    @property
    def names(self) -> tuple[str, ...]:
        """Every column used."""
        return tuple(dict.fromkeys(self.dates + self.times))

    def columns(self, table: Table) -> tuple[Column, Column | None]:
        """Give a table's dates and times, each as one column."""
        dates = _join_date([table.find(name, "date_column") for name in self.dates])
        times = [table.find(name, "time_column") for name in self.times]
        return dates, _join_time(times) if times else None


def _join_date(parts: list[Column]) -> Column:
    if len(parts) == 1:
        return parts[0]
    *year, month, day = parts
    names = {str(number): name for name, number in MONTHS.items()}
    months = month.map(lambda cell: names.get(fold(cell).lstrip("0"), cell), object)
    dates = day.cells + " " + months + (" " + year[0].cells if year else "")
    return Column(" + ".join(part.name for part in parts), np.where(day.is_empty, "", dates))


def _join_time(parts: list[Column]) -> Column:
    if len(parts) == 1:
        return parts[0]
    if parts[0].kind is Kind.CLOCK:
        # The second part is the interval's end, or else AM or PM.
        start, rest = parts
        joined = start.cells + ("-" if rest.kind is Kind.CLOCK else " ") + rest.cells
        return Column(start.name, np.where(start.is_empty | rest.is_empty, start.cells, joined))
    hour, minute = parts
    minutes = minute.map(lambda cell: cell.strip(" :").zfill(2), object)
    times = np.where(hour.is_empty | minute.is_empty, "", hour.cells + ":" + minutes)
    return Column(f"{hour.name} + {minute.name}", times)
