"""From a table with a row per day to records."""

import re
from dataclasses import replace

import numpy as np

from bagus._io.arrivals import _measures, _roles
from bagus._io.arrivals._labels import drop_asides, mend_afternoons
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.arrivals._selection import Selection
from bagus._io.arrivals._shapes._groups import fill_groups
from bagus._io.arrivals._times._midnight import place_headings
from bagus._io.arrivals._times._numbered import number_intervals
from bagus._io.arrivals._times._stamps import read_days
from bagus._io.arrivals._when import When
from bagus._io.tables import (
    Column,
    Table,
    describe_unreadable,
    listed,
    read_numbers,
    unknown_layout,
)
from bagus._io.tables.spelling import Kind, is_total, kind_of
from bagus._time._clocks import DAY
from bagus._utils._typing import FloatArray


def read_wide(table: Table, when: When | None, options: Options) -> Records:
    """Make a record of each cell."""
    if options.wants_service:
        raise ValueError(
            "Handle times and waits need a row per interval or per call, and this file has a row "
            "per day. Give the handle time and the patience as numbers."
        )
    labels = when.dates if when else ()
    has_dates = when is not None and when.has_dates
    if has_dates:
        parts = [table.find(name, "") for name in labels]
        table = fill_groups(table, parts, parts)
    table = (selection := Selection(options)).keep_whole(table)
    table, days = _read_row_days(table, when if has_dates else None, options)
    if totals := [column.name for column in table.columns if is_total(column.name)]:
        table.notes.remarks.append(f"Left out {listed(totals)}.")
    columns, clocks = _roles.find_interval_columns(
        [c for c in table.columns if c.name not in labels]
    )
    columns = columns or _measures.value_candidates(table, labels, options)
    taken = [*labels, *(column.name for column in columns)]
    queue_columns = _measures.find_queue_columns(table, taken, days, options)
    queues, names = _measures.code_queues(table, queue_columns)
    selection.watch(table, taken, queue_columns, is_log=False)
    selection.check(table)

    is_numbered = clocks is None or (options.opens is not None and _count_up(columns))
    has_times, are_ends = True, False
    if clocks is None or is_numbered:
        seconds, has_times = number_intervals(np.arange(len(columns)), options)
    else:
        for position in np.flatnonzero(np.isnan(clocks.seconds))[:1]:
            raise unknown_layout(f"The heading {columns[position].name!r} is no time. Correct it.")
        known = replace(options, stamps="start") if clocks.length else options
        seconds, are_ends = place_headings(mend_afternoons(clocks, table.notes), known)
    numbers = read_numbers(table, columns, options.decimal)
    return Records(
        moments=(days[:, None] * DAY + seconds).astype(np.intp).ravel(),
        values=numbers.values.ravel(),
        blank=numbers.blank.ravel(),
        offsets=np.broadcast_to(np.nan, numbers.values.size),
        rows=np.repeat(table.rows, len(columns)),
        queues=np.repeat(queues, len(columns)),
        queue_names=names,
        layout="wide",
        description="a row per day" + (f" (dates in {listed(labels)})" if has_dates else ""),
        length=options.step if clocks is None or is_numbered else clocks.length,
        has_dates=has_dates,
        has_times=has_times,
        is_numbered=is_numbered,
        marks="end" if are_ends else None,
        faults={
            int(queues[row]): describe_unreadable(table, columns[index], row)
            for row, index in np.argwhere(numbers.unreadable)[::-1]
        },
    )


def _count_up(columns: list[Column]) -> bool:
    """Tell headings such as 8, 9, 10, which may be hours or the numbers of intervals."""
    numbers = [re.findall(r"\d+", column.name) for column in columns]
    if any(len(found) != 1 for found in numbers) or kind_of(columns[0].name) is Kind.CLOCK:
        return False
    return bool((np.diff([int(found[0]) for found in numbers]) == 1).all())


def _read_row_days(table: Table, when: When | None, options: Options) -> tuple[Table, FloatArray]:
    if when is not None:
        dates = when.columns(table)[0]
        days = read_days(dates, options)
        table, kept = drop_asides(table, {dates: np.isnan(days)})
        return table, days[kept]
    labels = table.columns[0]
    table, _ = drop_asides(table, {labels: labels.map(is_total)})
    return table, np.arange(len(table.rows), dtype=float)
