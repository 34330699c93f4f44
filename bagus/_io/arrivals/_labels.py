"""What the dates and times of rows and columns mean, in any layout."""

import numpy as np

from bagus._io.arrivals._clocks import DAY, HOUR, MINUTE, NOON, Clocks
from bagus._io.arrivals._options import Options
from bagus._io.tables import Column, Table
from bagus._io.tables.spelling import Kind, is_total, kind_of, tidy
from bagus._utils._typing import FloatArray


def drop_asides(table: Table, unread: dict[Column, np.ndarray]) -> tuple[Table, np.ndarray]:
    """Drop the rows whose date or time is unreadable, provided that they are not data."""
    suspects = np.logical_or.reduce(list(unread.values()))
    last_data = len(suspects) - 1 - np.argmin(suspects[::-1])
    for position in np.flatnonzero(suspects).tolist():
        below = bool(position > last_data)
        column = next(column for column, mask in unread.items() if mask[position])
        cell = tidy(column.cells[position])
        is_mistyped = cell[:1].isdigit() and kind_of(cell) is not Kind.NUMBER and not is_total(cell)
        is_unlabelled_total = below and not any(c.cells[position].strip() for c in unread)
        if is_mistyped or not (is_unlabelled_total or table.is_aside(position, below_data=below)):
            raise ValueError(
                f"Row {table.rows[position]}, column {column.name!r}: {cell!r} is not a date or "
                "time like the others. Correct it, or delete the row."
            )
    if suspects.all():
        raise ValueError("The file has no rows of data. Export it again.")
    return table.without_asides(suspects), ~suspects


def find_again(table: Table, columns: list[Column]) -> list[Column]:
    """Find columns again after rows were dropped."""
    names = {column.name for column in columns}
    return [column for column in table.columns if column.name in names]


def number_intervals(positions: np.ndarray, options: Options) -> tuple[np.ndarray, bool]:
    """Give times to intervals that are only numbered, if the options allow."""
    step, opening = options.step, options.opening_second
    n_intervals = np.nanmax(positions) + 1
    if step is None and opening is None and n_intervals * MINUTE <= DAY:
        return positions * MINUTE, False
    if step is not None and opening is None and n_intervals * step == DAY:
        opening = 0
    if step is None or opening is None or opening + n_intervals * step > DAY:
        raise ValueError(
            f"The file does not give the times of its {n_intervals:,.0f} intervals. Give their "
            "length with --interval and the first one's start with --opens, to fit in a day."
        )
    return opening + positions * step, True


def mend_afternoons(clocks: Clocks, table: Table) -> FloatArray:
    """Read 1:00 as 13:00 where the day runs from the morning through 12:00 to 1:00."""
    seconds = clocks.seconds
    if clocks.has_meridiem or not HOUR <= np.nanmin(seconds) < 2 * HOUR:
        return seconds
    hours = np.unique(seconds[np.isfinite(seconds)] // HOUR)
    if hours[-1] != 12:
        return seconds
    gaps = np.flatnonzero(np.diff(hours) > 1)
    if len(gaps) != 1:
        table.notes.doubts.append("All times lie from 1:00 to 12:59. Are AM and PM missing?")
        return seconds
    table.notes.doubts.append(f"Read the hours from 1 to {hours[gaps[0]]:.0f} as PM.")
    return np.where(seconds < hours[gaps[0] + 1] * HOUR, seconds + NOON, seconds)


def runs_to_day_end(seconds: FloatArray) -> bool:
    """No interval starts at 24:00, unless that is just how the file writes midnight."""
    return bool(seconds.max() == DAY and seconds.min() > 0 and seconds[0] != DAY)
