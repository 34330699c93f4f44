"""From a table with a row per interval to records."""

from dataclasses import replace

import numpy as np

from bagus._io.arrivals import _headings, _measures
from bagus._io.arrivals._labels import NO_TIME, drop_asides, mend_afternoons
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.arrivals._repeats import find_day_totals
from bagus._io.arrivals._selection import Selection
from bagus._io.arrivals._service import Service, suggest_service
from bagus._io.arrivals._shapes._groups import fill_groups
from bagus._io.arrivals._times._midnight import place_intervals
from bagus._io.arrivals._times._stamps import Stamps, read_stamps
from bagus._io.arrivals._when import When
from bagus._io.tables import Column, Numbers, Table, describe_unreadable, listed, read_numbers
from bagus._io.tables.spelling import Kind
from bagus._time._clocks import DAY
from bagus._utils._notes import advice
from bagus._utils._typing import BoolArray


def read_long(table: Table, when: When, options: Options) -> Records:
    """Make a record of each row and column of values."""
    parts = [[table.find(name, "") for name in names] for names in (when.dates, when.times)]
    table = fill_groups(table, parts[0], parts[1] or parts[0])
    table = (selection := Selection(options)).keep_whole(table)
    table, stamps = _read_row_stamps(table, when, options)
    clocks = stamps.clocks
    days, seconds = (
        stamps.days.astype(np.intp),
        mend_afternoons(clocks, table.notes).astype(np.intp),
    )

    if clocks.may_be_numbered:
        table.notes.doubts.append(
            f"Read {listed(when.times)} as hours of the day. "
            + advice(
                "If it numbers the intervals, give {--opens} and {+--interval}; {--interval:60} "
                "says that they are hours."
            )
        )

    columns = _measures.find_value_columns(table, when.names, options)
    taken = [*when.names, *(column.name for column in columns)]
    queue_columns = _measures.find_queue_columns(table, taken, days * DAY + seconds, options)
    queues, names = _measures.code_queues(table, queue_columns)
    selection.watch(table, taken, queue_columns, is_log=False)
    selection.check(table)

    numbers = read_numbers(table, columns, options.decimal)
    records = Records(
        moments=days * DAY,
        values=np.ones(len(days)),
        blank=np.zeros(len(days), dtype=bool),
        offsets=clocks.offsets,
        rows=table.rows,
        queues=queues,
        queue_names=names,
        layout="long",
        description=f"a row per interval (from {listed(taken)})",
        length=clocks.length,
        has_dates=when.has_dates,
        has_times=clocks.has_times,
        is_numbered=clocks.is_numbered,
    )
    is_total = np.zeros(len(days), dtype=bool)
    if not clocks.is_numbered:
        is_total = find_day_totals(days, seconds, queues, numbers.values[:, 0])
        is_total |= _labelled_total(table, [*taken, *queue_columns])
        own, known = ~is_total, replace(options, stamps="start") if clocks.length else options
        seconds[own], records.marks = place_intervals(
            days[own], seconds[own], queues[own], when.columns(table), known, table.notes
        )
    records.moments += seconds
    table.notes.skip(table.rows[is_total], "of day totals")
    suggest_service(table, False, options)
    # The totals go first, so that they do not sway what the other columns are taken to mean.
    own = ~is_total
    numbers = Numbers(numbers.values[own], numbers.blank[own], numbers.unreadable[own])
    columns = [column.take(own) for column in columns]
    return _with_values(records.take(own), table.take(own), columns, numbers, options)


def _read_row_stamps(table: Table, when: When, options: Options) -> tuple[Table, Stamps]:
    dates, times = when.columns(table)
    stamps = read_stamps(dates, times, when.has_dates, options)
    unread = {dates: np.isnan(stamps.days)}
    unread[times or dates] = np.isnan(stamps.clocks.seconds) | (times is None and unread[dates])
    table, kept = drop_asides(table, unread)
    stamps = stamps.take(kept)
    is_heading = _dates_alone(stamps)
    return table.without(is_heading, NO_TIME), stamps.take(~is_heading)


def _dates_alone(stamps: Stamps) -> BoolArray:
    """Mark the dates with no time, unless they are how a day round the clock writes midnight."""
    others = np.unique(stamps.clocks.seconds[~stamps.is_bare])
    if not stamps.is_bare.any() or len(others) < 2:
        return stamps.is_bare & False
    step = np.median(np.diff(others))
    is_midnight = others[0] > 0 and min(others[0], abs(DAY - others[-1])) <= step
    return stamps.is_bare & (not is_midnight or others[-1] == DAY)


def _labelled_total(table: Table, used: list[str]) -> BoolArray:
    """Mark the rows that have a time, yet are called totals in a column of labels."""
    is_total = np.zeros(len(table.rows), dtype=bool)
    for column in table.columns:
        if column.name not in used and column.kind is Kind.TEXT:
            is_total |= column.map(_headings.names_total)
    # 'All' in every row is the report's filter.
    return is_total & (is_total.mean() < 0.5)


def _with_values(
    records: Records, table: Table, columns: list[Column], numbers: Numbers, options: Options
) -> Records:
    """Add the values and their service. Where there are several columns, each is a queue."""
    n_columns = len(columns)
    queues = records.queues[:, None] * n_columns + np.arange(n_columns)
    records = replace(
        records.take(np.repeat(np.arange(len(table.rows)), n_columns)),
        values=numbers.values.ravel(),
        blank=numbers.blank.ravel(),
        queues=queues.ravel(),
        queue_names=_measures.name_by_value(records.queue_names, [c.name for c in columns]),
        faults={
            int(queues[row, index]): describe_unreadable(table, columns[index], row)
            for row, index in np.argwhere(numbers.unreadable)[::-1]
        },
    )
    if not options.wants_service:
        return records
    if n_columns > 1:
        raise ValueError(
            advice("Handle times and waits go with one {--value-column}. Read each in turn.")
        )
    calls = np.where(records.values >= 0, records.values, np.nan)
    service = Service(table, calls, records.queues, options)
    return replace(records, service=service.read(table, calls))
