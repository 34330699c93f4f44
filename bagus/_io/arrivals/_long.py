"""From a table with a row per interval or per call to records."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._io.arrivals import _roles
from bagus._io.arrivals._clocks import DAY, HOUR
from bagus._io.arrivals._labels import (
    drop_asides,
    find_again,
    mend_afternoons,
    number_intervals,
    runs_to_day_end,
)
from bagus._io.arrivals._logs import (
    refuse_ignored_counts,
    settle_identical_calls,
    tell_long_from_log,
)
from bagus._io.arrivals._options import Options, as_list
from bagus._io.arrivals._records import Records
from bagus._io.arrivals._stamps import (
    Stamps,
    read_clocks,
    read_days,
    read_stamps,
)
from bagus._io.tables import Column, Table, describe_unreadable, listed, read_numbers
from bagus._io.tables.spelling import Kind, words
from bagus._utils._typing import FloatArray


def read_long_or_log(
    table: Table, dates: Column, times: Column | None, has_dates: bool, options: Options
) -> Records:
    """Make a record of each row."""
    stamps, has_times = _read_row_stamps(table, dates, times, has_dates, options)
    unread = {dates: np.isnan(stamps.days)}
    unread[times or dates] = np.isnan(stamps.clocks.seconds) | (times is None and unread[dates])
    table, kept = drop_asides(table, unread)
    rows = slice(None) if kept.all() else kept
    days, seconds = stamps.days[rows], mend_afternoons(stamps.clocks, table)[rows]
    moments = (days * DAY + seconds).astype(np.intp)

    taken = find_again(table, [dates, times or dates])
    columns = [table.find(name, "--value-column") for name in as_list(options.value_column)]
    candidates = columns or _roles.value_candidates(table, taken, options)
    layout = options.layout or tell_long_from_log(moments, candidates, stamps.clocks.length)
    if layout == "long":
        columns = columns or [_only_value_column(table, candidates)]
        # A midnight that follows the evening of its own date ends that day.
        closes_day = (seconds[1:] == 0) & (seconds[:-1] >= DAY - HOUR) & (days[1:] == days[:-1])
        moments[1:][closes_day] += DAY
        seconds[1:][closes_day] = DAY
    elif not columns and options.layout is None:
        refuse_ignored_counts(candidates)
    queues, names = _roles.find_queues(
        table, taken + columns, moments if layout == "long" else None, options
    ) or (np.broadcast_to(np.intp(0), len(moments)), [""])

    sources = listed(dict.fromkeys(c.name for c in [dates, times or dates, *columns]))
    records = Records(
        moments=moments,
        values=np.broadcast_to(1.0, len(moments)),
        blank=np.broadcast_to(False, len(moments)),
        offsets=stamps.clocks.offsets[rows],
        rows=table.rows,
        queues=queues,
        queue_names=names,
        layout=layout,
        description=f"a row per {'call' if layout == 'log' else 'interval'} (from {sources})",
        length=stamps.clocks.length,
        has_dates=has_dates,
        has_times=has_times,
        marked_as_ends=bool(words((times or dates).name) & _roles.END) or runs_to_day_end(seconds),
    )
    if layout == "log":
        records = settle_identical_calls(records, table, options)
    return _with_values(records, table, columns, options) if columns else records


def _read_row_stamps(
    table: Table, dates: Column, times: Column | None, has_dates: bool, options: Options
) -> tuple[Stamps, bool]:
    if times is None:
        return read_stamps(dates, options), True
    days, clocks, has_times = _read_day_column(dates, has_dates, options), read_clocks(times), True
    if times.kind is Kind.NUMBER:
        numbers = _read_day_column(times, False, options)
        distinct = np.unique(numbers[np.isfinite(numbers)])
        is_count = len(distinct) > 1 and distinct[0] <= 1 and (np.diff(distinct) == 1).all()
        is_hour = len(distinct) == 24 or (len(distinct) < 24 and "hour" in words(times.name))
        if is_count and not is_hour:
            clocks.seconds, has_times = number_intervals(numbers - distinct[0], options)
    # A pivot table writes each date once, beside the day's first interval.
    unwritten = (dates.cells == "") & np.isfinite(clocks.seconds)
    if unwritten.mean() > 0.4:
        days = np.where(unwritten, pd.Series(days).ffill(), days)
        table.notes.remarks.append("Carried each date down to the rows below it.")
    return Stamps(days, clocks), has_times


def _read_day_column(column: Column, has_dates: bool, options: Options) -> FloatArray:
    if has_dates:
        return read_days(column, options)
    return pd.to_numeric(pd.Series(column.cells), errors="coerce").to_numpy(dtype=float, copy=True)


def _only_value_column(table: Table, candidates: list[Column]) -> Column:
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise ValueError(
            f"Several columns hold numbers: {listed(column.name for column in candidates)}. "
            "Choose one with --value-column, or give --layout log if each row is a call."
        )
    raise ValueError(
        f"Found no counts among the columns {listed(column.name for column in table.columns)}. "
        "Name their column with --value-column, or give --layout log if each row is a call."
    )


def _with_values(
    records: Records, table: Table, columns: list[Column], options: Options
) -> Records:
    """Read the value columns. Where there are several, each is a queue."""
    numbers = read_numbers(table, columns, options.decimal)
    n_columns, names = len(columns), records.queue_names
    queues = records.queues[:, None] * n_columns + np.arange(n_columns)
    if n_columns > 1:
        names = [" / ".join(filter(None, [name, c.name])) for name in names for c in columns]
    return replace(
        records.take(np.repeat(np.arange(len(table.rows)), n_columns)),
        values=(numbers.values * records.values[:, None]).ravel(),
        blank=numbers.blank.ravel(),
        queues=queues.ravel(),
        queue_names=names,
        faults={
            int(queues[row, index]): describe_unreadable(table, columns[index], row)
            for row, index in np.argwhere(numbers.unreadable)[::-1]
        },
    )
