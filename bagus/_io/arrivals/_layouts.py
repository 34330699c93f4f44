"""Telling whether a row is a day, an interval or a call, and reading the rows as that."""

from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from bagus._io.arrivals import _headings, _measures, _roles
from bagus._io.arrivals._log import read_log
from bagus._io.arrivals._long import read_long
from bagus._io.arrivals._options import Options, as_list
from bagus._io.arrivals._records import Records
from bagus._io.arrivals._selection import Selection
from bagus._io.arrivals._shapes import plain_tables
from bagus._io.arrivals._times._stamps import holds_times, read_stamps
from bagus._io.arrivals._when import When
from bagus._io.arrivals._wide import read_wide
from bagus._io.tables import (
    Column,
    Notes,
    Source,
    Table,
    listed,
    read_parts,
    stack,
    unknown_layout,
    with_same_columns,
)
from bagus._io.tables.spelling import Kind, words
from bagus._time._clocks import DAY, MINUTE
from bagus._utils._notes import Option, advice
from bagus._utils._text import fold

# The columns' roles and the layout show well enough in this many rows.
_PROBE_ROWS = 20_000
_FIVE_MINUTES = 5 * MINUTE


def read_records(source: Source, options: Options, notes: Notes) -> Records:
    """Reshape every file and sheet, find the layout and the columns once, and read every row."""
    unasked: list[int] = []

    def every_table() -> Iterator[Table]:
        for part in read_parts(source, notes, encoding=options.encoding, sheet=options.sheet):
            unasked.extend([len(notes.parts) - 1] * part.is_unasked)
            yield from plain_tables(part, options)

    records = _read_tables(with_same_columns(every_table()), options)
    _refuse_overlapping_sheets(records, unasked, notes)
    if len(notes.parts) > 1:
        notes.remarks.insert(0, f"Joined {listed(notes.parts)}.")
    return records


def _read_tables(tables: Iterator[Table], options: Options) -> Records:
    first = [next(tables)]
    while sum(len(table.rows) for table in first) < _PROBE_ROWS and (more := next(tables, None)):
        first.append(more)
    head = stack(first)
    del first
    when = _roles.find_when(head, options)
    has_stamps = when is not None and when.has_dates and holds_times(when.columns(head)[0])
    if options.layout in (None, "wide") and not has_stamps and _is_wide(head, when, options):
        return read_wide(stack([head, *tables]), when, options)
    if when is None or not (when.times or has_stamps):
        raise _no_layout(head, when, options)
    # A column per day may be called wide, and by now has been made long.
    if (options.layout or _tell_long_from_log(head, when, options)) != "log":
        return read_long(stack([head, *tables]), when, options)
    return read_log(head, chain([head], tables), when, options)


def _is_wide(table: Table, when: When | None, options: Options) -> bool:
    others = [c for c in table.columns if when is None or c.name not in when.dates]
    columns, clocks = _roles.find_interval_columns(others)
    if not columns and options.layout == "wide":
        columns = _measures.value_candidates(table, when.dates if when else (), options)
    has_clock = any(column.kind is Kind.CLOCK for column in others)
    return bool(columns) and not ((has_clock or options.time_column) and clocks is None)


def _no_layout(table: Table, when: When | None, options: Options) -> ValueError:
    names = listed(column.name for column in table.columns)
    what, option = ("dates", "date_column") if when is None else ("times", "time_column")
    could_be_wide = len(_measures.value_candidates(table, when.dates if when else (), options)) > 1
    return unknown_layout(
        f"Found no {what} among the columns {names}. "
        + advice("Name their column with {option:flag}", option=Option(option))
        + (advice(", or give {--layout:wide} if each row is a day.") if could_be_wide else ".")
    )


def _tell_long_from_log(table: Table, when: When, options: Options) -> str:
    """Take rows at regular times for intervals, and any others for calls."""
    kept = Selection(options).keep(table)
    dates, times = when.columns(kept if len(kept.rows) > 20 else table)
    # Any reading of the dates will do, for only their differences matter.
    stamps = read_stamps(dates, times, None, options)
    moments = stamps.days * DAY + stamps.clocks.seconds
    moments = moments[np.isfinite(moments)].astype(np.intp)
    if not len(moments) or stamps.clocks.is_numbered:
        return "long"
    candidates = [table.find(name, "value_column") for name in as_list(options.value_column)]
    candidates = candidates or _measures.value_candidates(table, when.names, options)
    distinct, n_rows = np.unique(moments, return_counts=True)
    is_near_grid = (np.abs((moments + MINUTE) % _FIVE_MINUTES - MINUTE) <= MINUTE).mean() > 0.95
    steps = np.unique(np.diff(distinct), return_counts=True)[1]
    is_even = not (distinct % MINUTE).any() and steps.max(initial=0) > 0.8 * len(distinct)
    n_slots = len(np.unique((distinct + MINUTE) // _FIVE_MINUTES))
    is_regular = is_even or (is_near_grid and len(distinct) < 1.5 * n_slots)
    if stamps.clocks.length is None and not is_regular:
        if options.value_column is None:
            _refuse_ignored_counts(candidates)
        return "log"
    if any(words(column.name) & _headings.COUNT for column in candidates):
        return "long"
    # Queues repeat every time equally often; calls stamped to the minute or interval do not.
    n_usual = np.bincount(n_rows).max()
    if not is_near_grid:
        return "long" if candidates and n_usual > 0.98 * len(distinct) else "log"
    may_count = any(not words(column.name) & _headings.DURATION for column in candidates)
    is_named = any(words(c.name) & _headings.COUNT and c.kind is Kind.TEXT for c in table.columns)
    return "long" if may_count or is_named or n_usual > 0.9 * len(distinct) else "log"


def _refuse_ignored_counts(candidates: list[Column]) -> None:
    """Do not count the rows of a file that has counts of its own."""
    for column in candidates:
        is_count = words(column.name) <= _headings.COUNT | {"value", "of", "number", "total"}
        if is_count and words(column.name) and set(map(fold, column.sample)) != {"1"}:
            raise ValueError(
                f"The times are irregular, as in a log of calls, yet {column.name!r} looks "
                "like counts. "
                + advice(
                    "Give {--layout:log} to count the rows, with {--value-column} to add that "
                    "column up instead, or correct the times."
                )
            )


def _refuse_overlapping_sheets(records: Records, sheets: list[int], notes: Notes) -> None:
    """Sheets that follow one another in time are one table; any others are a choice."""
    spans = sorted(span for part, span in records.spans().items() if part in sheets)
    is_overlap = any(later[0] <= earlier[1] for earlier, later in pairwise(spans))
    if is_overlap or (len(sheets) > 1 and not records.has_dates):
        names = listed(notes.parts[part] for part in sheets)
        raise ValueError(
            f"Several sheets hold tables for the same days: {names}. "
            + advice(
                "Choose one with {--sheet}, or give {--sheet:all} {+--queue-column:sheet} if each "
                "is a queue.",
                among=[notes.parts[part].rpartition(": ")[2] for part in sheets],
            )
        )
