"""Telling a wide table from the other layouts."""

from dataclasses import replace

import numpy as np

from bagus._io.arrivals import _roles
from bagus._io.arrivals._long import read_long_or_log
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.arrivals._stamps import (
    holds_times,
)
from bagus._io.arrivals._wide import read_wide
from bagus._io.tables import Column, Table, listed
from bagus._io.tables.spelling import Kind, kind_of, tidy


def read_records(table: Table, options: Options) -> Records:
    """Find the layout and the columns, and read every row."""
    table = _turn_if_dates_run_across(table)
    dates = _roles.find_date_column(table, options)
    if options.layout in (None, "wide") and (dates is None or not holds_times(dates)):
        days = dates or _roles.find_day_numbers(table)
        others = [column for column in table.columns if column is not days]
        columns, clocks = _roles.find_interval_columns(others)
        has_clock = any(column.kind is Kind.CLOCK for column in others)
        if not columns and options.layout == "wide":
            columns = _roles.value_candidates(table, [days] if days else [], options)
        if columns and not (has_clock and clocks is None):
            return read_wide(table, dates, columns, clocks, options)
    times = _roles.find_time_column(table, dates, options)
    days = dates or _roles.find_day_numbers(table)
    if days is None or (times is None and not holds_times(days)) or options.layout == "wide":
        what, option = ("dates", "--date-column") if days is None else ("times", "--time-column")
        raise ValueError(
            f"Found no {what} among the columns {listed(c.name for c in table.columns)}. "
            f"Name their column with {option}, or give --layout wide if each row is a day."
        )
    return read_long_or_log(table, days, times, dates is not None, options)


def _turn_if_dates_run_across(table: Table) -> Table:
    """Make a table with a column per day into one with a row per day."""
    days = [column for column in table.columns if kind_of(column.name) is Kind.DATE]
    times = [column for column in table.columns if column.kind is Kind.CLOCK]
    if len(days) < 2 or not times:
        return table
    grid = np.array([column.cells for column in days])
    columns = [Column("date", np.array([column.name for column in days], dtype=object))]
    columns += [Column(tidy(name), grid[:, row]) for row, name in enumerate(times[0].cells)]
    table.notes.remarks.append("The file has a column per day, so 'row' below means column.")
    positions = np.array([table.columns.index(column) + 1 for column in days])
    return replace(table, columns=columns, rows=positions)
