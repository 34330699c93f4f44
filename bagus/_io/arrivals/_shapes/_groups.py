"""Dates, times and labels that are written once, beside the first row of their group."""

import numpy as np

from bagus._io.arrivals import _headings
from bagus._io.tables import Column, Table, share_repeated
from bagus._io.tables.spelling import Kind, is_total
from bagus._utils._typing import BoolArray

# With two rows in a group half the cells are empty; fewer than this many are gaps in the data.
_FEWEST_UNWRITTEN = 0.3


def carry_down(table: Table, column: Column, rows: BoolArray, above: str = "") -> Table:
    """Fill a column's empty cells in some rows with the last value of its kind above them."""
    is_value = column.kinds == column.kind
    if column.kind is Kind.TEXT or column.kind is Kind.DATE:
        is_value &= ~column.map(is_total)
    sources = np.maximum.accumulate(np.where(is_value, np.arange(len(column)) + 1, 0))
    carried = np.append(np.array([above], dtype=object), column.cells)[sources]
    table.notes.remarks.append(f"Carried each {column.name!r} down to the rows below it.")
    return table.with_column(column.with_cells(np.where(rows, carried, column.cells)))


def is_written_once(column: Column, rows: BoolArray) -> bool:
    """Tell whether a column of dates is empty in some rows because it would repeat."""
    unwritten = column.is_empty & rows
    if not unwritten.any() or column.kind is Kind.MISSING:
        return False
    written = column.codes[~column.is_empty & rows]
    return bool(unwritten.mean() > _FEWEST_UNWRITTEN or len(set(written)) == len(written))


def fill_groups(table: Table, dates: list[Column], times: list[Column]) -> Table:
    """Complete the rows of a table of days or intervals, whose ``times`` may be its ``dates``."""
    timing = {column.name for column in dates + times}
    labels = [
        column
        for column in table.columns
        if column.name not in timing
        and (column.kind is Kind.TEXT or _headings.names_queue(column.name))
    ]
    is_timed = ~times[-1].is_empty
    # A row with a label of its own and no time shares the time above it; one with neither is a sum.
    has_label = [~column.is_empty & ~column.map(is_total) for column in labels]
    is_member = ~is_timed & np.logical_or.reduce(has_label or [is_timed])
    if is_member.mean() > _FEWEST_UNWRITTEN:
        is_heading = is_timed & (table.count_filled() <= len(timing))
        table = carry_down(table, times[-1], is_member)
        is_timed |= is_member
    else:
        is_heading = np.zeros(len(is_timed), dtype=bool)
    for column in dict.fromkeys(dates + times[:-1]):
        if column is not times[-1] and is_written_once(column, is_timed):
            table = carry_down(table, column, column.is_empty & is_timed)
    for column in labels:
        unwritten = column.is_empty & is_timed & ~is_heading
        if unwritten.mean() > _FEWEST_UNWRITTEN and not unwritten[is_timed.argmax()]:
            keys = [table.find(each.name, "").codes[is_timed] for each in dates + times + labels]
            if share_repeated(*keys) > _FEWEST_UNWRITTEN / 2:
                table = carry_down(table, column, unwritten)
    return table.without(is_heading, "of headings, once read")
