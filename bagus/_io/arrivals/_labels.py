"""Rows whose date or time cannot be read, and times that lack their AM and PM."""

import re

import numpy as np

from bagus._io.tables import Column, Notes, Table, unknown_layout
from bagus._io.tables.spelling import Kind, is_missing, is_total, kind_of
from bagus._time._clocks import HOUR, NOON, Clocks
from bagus._utils._text import fold, tidy
from bagus._utils._typing import BoolArray, FloatArray

NO_TIME = "with no time, such as subtotals or a call's later legs"
_PERIOD = re.compile(r"(?:week|wk|kw) ?\d\d?")


def drop_asides(
    table: Table, unread: dict[Column, BoolArray], *, is_whole: bool = True
) -> tuple[Table, BoolArray]:
    """Drop the rows whose date or time is unreadable, provided that they are not data.

    The last column of ``unread`` is the one that holds the times.
    """
    suspects = np.logical_or.reduce(list(unread.values()))
    if not suspects.any():
        return table, ~suspects
    if suspects.all() and is_whole:
        raise ValueError("The file has no rows of data. Export it again.")
    last_data = np.flatnonzero(~suspects).max(initial=-1)
    is_untimed = suspects.copy()
    is_untimed[suspects] = list(unread)[-1].take(suspects).map(is_missing)
    positions = np.flatnonzero(suspects & ~is_untimed)
    texts = {column: column.take(positions).cells for column in unread}
    for index, (position, row) in enumerate(zip(positions, table.as_lists(positions), strict=True)):
        column = next(column for column, mask in unread.items() if mask[position])
        cell = tidy(texts[column][index])
        is_mistyped = cell[:1].isdigit() and kind_of(cell) is not Kind.NUMBER and not is_total(cell)
        is_aside = _PERIOD.fullmatch(fold(cell)) or table.is_aside(
            row, below_data=bool(position > last_data)
        )
        if is_mistyped or not is_aside:
            raise unreadable_stamp(table.place(position), column.name, cell)
    table.notes.skip(table.rows[is_untimed], NO_TIME)
    table.notes.skip(table.rows[positions], "of totals, headings or notes")
    return table.take(~suspects), ~suspects


def unreadable_stamp(place: str, column: str, cell: str) -> ValueError:
    """Say where a cell that is no date or time stands."""
    return unknown_layout(
        f"Row {place}, column {column!r}: {cell!r} is not a date or time like the others. "
        "Correct it, or delete the row."
    )


def mend_afternoons(clocks: Clocks, notes: Notes) -> FloatArray:
    """Read 1:00 as 13:00 where the day runs from the morning through 12:00 to 1:00."""
    seconds = clocks.seconds
    if clocks.has_meridiem or clocks.is_numbered or not HOUR <= np.nanmin(seconds) < 2 * HOUR:
        return seconds
    hours = np.unique(seconds[np.isfinite(seconds)] // HOUR)
    if hours[-1] != 12:
        return seconds
    gaps = np.flatnonzero(np.diff(hours) > 1)
    if len(gaps) != 1:
        notes.doubts.append("All times lie from 1:00 to 12:59. Are AM and PM missing?")
        return seconds
    notes.doubts.append(f"Read the hours from 1 to {hours[gaps[0]]:.0f} as PM.")
    return np.where(seconds < hours[gaps[0] + 1] * HOUR, seconds + NOON, seconds)
