"""From a table of cells in any layout to records."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._tables import Column, Table, counted, describe_unreadable, listed, read_numbers
from bagus._tables.spelling import Kind, fold, is_total, kind_of, tidy, words
from bagus._typing import FloatArray
from bagus.forecast._arrivals import _roles
from bagus.forecast._arrivals._clocks import DAY, HOUR, MINUTE, NOON, Clocks
from bagus.forecast._arrivals._options import Options, as_list
from bagus.forecast._arrivals._records import Records
from bagus.forecast._arrivals._stamps import (
    Stamps,
    holds_times,
    read_clocks,
    read_days,
    read_stamps,
)

_FIVE_MINUTES = 5 * MINUTE
# Whether stamps are regular shows well enough in this many rows.
_PROBE_ROWS = 100_000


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
            return _read_wide(table, dates, columns, clocks, options)
    times = _roles.find_time_column(table, dates, options)
    days = dates or _roles.find_day_numbers(table)
    if days is None or (times is None and not holds_times(days)) or options.layout == "wide":
        what, option = ("dates", "--date-column") if days is None else ("times", "--time-column")
        raise ValueError(
            f"Found no {what} among the columns {listed(c.name for c in table.columns)}. "
            f"Name their column with {option}, or give --layout wide if each row is a day."
        )
    return _read_long_or_log(table, days, times, dates is not None, options)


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


def _read_day_column(column: Column, has_dates: bool, options: Options) -> FloatArray:
    if has_dates:
        return read_days(column, options)
    return pd.to_numeric(pd.Series(column.cells), errors="coerce").to_numpy(dtype=float, copy=True)


def _drop_asides(table: Table, unread: dict[Column, np.ndarray]) -> tuple[Table, np.ndarray]:
    """Drop the rows whose date or time is unreadable, provided that they are not data."""
    suspects = np.logical_or.reduce(list(unread.values()))
    last_data = len(suspects) - 1 - np.argmin(suspects[::-1])
    for position in np.flatnonzero(suspects):
        below = position > last_data
        if not table.is_aside(position, below_data=below):
            is_unlabelled_total = below and not any(c.cells[position].strip() for c in unread)
            if not is_unlabelled_total:
                column = next(column for column, mask in unread.items() if mask[position])
                raise ValueError(
                    f"Row {table.rows[position]}, column {column.name!r}: "
                    f"{tidy(column.cells[position])!r} is not a date or time like the others. "
                    "Correct it, or delete the row."
                )
    if suspects.all():
        raise ValueError("The file has no rows of data. Export it again.")
    return table.without_asides(suspects), ~suspects


def _same(table: Table, columns: list[Column]) -> list[Column]:
    """Find columns again after rows were dropped."""
    names = {column.name for column in columns}
    return [column for column in table.columns if column.name in names]


def _read_wide(
    table: Table,
    dates: Column | None,
    columns: list[Column],
    clocks: Clocks | None,
    options: Options,
) -> Records:
    if dates is not None:
        days = read_days(dates, options)
        table, kept = _drop_asides(table, {dates: np.isnan(days)})
        days = days[kept]
    else:
        labels = table.columns[0]
        table, _ = _drop_asides(table, {labels: np.array([is_total(c) for c in labels.cells])})
        days = np.arange(len(table.rows), dtype=float)
    if totals := [column.name for column in table.columns if is_total(column.name)]:
        table.notes.remarks.append(f"Left out {listed(totals)}.")
    columns = _same(table, columns)
    taken = columns + _same(table, [dates] if dates else [])
    queues, names = _roles.find_queues(table, taken, days, options) or (0, [""])

    if clocks is None:
        seconds, has_times = _number_intervals(np.arange(len(columns)), options)
    else:
        for position in np.flatnonzero(np.isnan(clocks.seconds))[:1]:
            raise ValueError(f"The heading {columns[position].name!r} is no time. Correct it.")
        seconds, has_times = _carry_past_midnight(_mend_afternoons(clocks, table)), True
    numbers = read_numbers(table, columns, options.decimal)
    shape = numbers.values.shape
    queues = np.broadcast_to(queues, len(days))
    return Records(
        moments=(days[:, None] * DAY + seconds).astype(np.intp).ravel(),
        values=numbers.values.ravel(),
        blank=numbers.blank.ravel(),
        offsets=np.broadcast_to(np.nan, numbers.values.size),
        rows=np.repeat(table.rows, shape[1]),
        queues=np.repeat(queues, shape[1]),
        queue_names=names,
        layout="wide",
        description="a row per day" + (f" (dates in {dates.name!r})" if dates else ""),
        length=clocks.length if clocks else options.step,
        has_dates=dates is not None,
        has_times=has_times,
        marked_as_ends=_runs_to_day_end(seconds),
        faults={
            int(queues[row]): describe_unreadable(table, columns[index], row)
            for row, index in np.argwhere(numbers.unreadable)[::-1]
        },
    )


def _number_intervals(positions: np.ndarray, options: Options) -> tuple[np.ndarray, bool]:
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


def _mend_afternoons(clocks: Clocks, table: Table) -> FloatArray:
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


def _carry_past_midnight(seconds: FloatArray) -> FloatArray:
    """Move the columns that follow 23:30 in a header to the next day."""
    steps = np.diff(seconds)
    wraps = (steps < 0) & (steps + DAY == np.median(steps))
    return seconds + DAY * np.cumsum(np.append(False, wraps))


def _runs_to_day_end(seconds: FloatArray) -> bool:
    """No interval starts at 24:00, unless that is just how the file writes midnight."""
    return bool(seconds.max() == DAY and seconds.min() > 0 and seconds[0] != DAY)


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
            clocks.seconds, has_times = _number_intervals(numbers - distinct[0], options)
    # A pivot table writes each date once, beside the day's first interval.
    unwritten = (dates.cells == "") & np.isfinite(clocks.seconds)
    if unwritten.mean() > 0.4:
        days = np.where(unwritten, pd.Series(days).ffill(), days)
        table.notes.remarks.append("Carried each date down to the rows below it.")
    return Stamps(days, clocks), has_times


def _read_long_or_log(
    table: Table, dates: Column, times: Column | None, has_dates: bool, options: Options
) -> Records:
    stamps, has_times = _read_row_stamps(table, dates, times, has_dates, options)
    unread = {dates: np.isnan(stamps.days)}
    unread[times or dates] = np.isnan(stamps.clocks.seconds) | (times is None and unread[dates])
    table, kept = _drop_asides(table, unread)
    rows = slice(None) if kept.all() else kept
    days, seconds = stamps.days[rows], _mend_afternoons(stamps.clocks, table)[rows]
    moments = (days * DAY + seconds).astype(np.intp)

    taken = _same(table, [dates, times or dates])
    columns = [table.find(name, "--value-column") for name in as_list(options.value_column)]
    candidates = columns or _roles.value_candidates(table, taken, options)
    layout = options.layout or _tell_long_from_log(moments, candidates, stamps.clocks.length)
    if layout == "long":
        columns = columns or [_only_value_column(table, candidates)]
        # A midnight that follows the evening of its own date ends that day.
        closes_day = (seconds[1:] == 0) & (seconds[:-1] >= DAY - HOUR) & (days[1:] == days[:-1])
        moments[1:][closes_day] += DAY
        seconds[1:][closes_day] = DAY
    elif not columns and options.layout is None:
        _refuse_ignored_counts(candidates)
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
        marked_as_ends=bool(words((times or dates).name) & _roles.END) or _runs_to_day_end(seconds),
    )
    if layout == "log":
        records = _settle_identical_calls(records, table, options)
    return _with_values(records, table, columns, options) if columns else records


def _tell_long_from_log(moments: np.ndarray, candidates: list[Column], length: int | None) -> str:
    probe = moments[:_PROBE_ROWS]
    distinct = np.unique(probe)
    near_grid = np.abs((probe + MINUTE) % _FIVE_MINUTES - MINUTE) <= MINUTE
    steps = np.unique(np.diff(distinct), return_counts=True)[1]
    is_even = not (distinct % MINUTE).any() and steps.max(initial=0) > 0.8 * len(distinct)
    n_slots = len(np.unique((distinct + MINUTE) // _FIVE_MINUTES))
    is_regular = is_even or (near_grid.mean() > 0.95 and len(distinct) < 1.5 * n_slots)
    if length is None and not is_regular:
        return "log"
    if any(words(column.name) & _roles.COUNT for column in candidates):
        return "long"
    # Queues repeat every time equally often; calls stamped to the minute or interval do not.
    repeats = np.bincount(np.unique(probe, return_counts=True)[1])
    if near_grid.mean() <= 0.95:
        return "long" if candidates and repeats.max() > 0.98 * len(distinct) else "log"
    return "long" if candidates or repeats.max() > 0.9 * len(distinct) else "log"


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


def _refuse_ignored_counts(candidates: list[Column]) -> None:
    for column in candidates:
        is_count = words(column.name) <= _roles.COUNT | {"value", "of", "number", "total"}
        if is_count and words(column.name) and set(map(fold, column.sample)) != {"1"}:
            raise ValueError(
                f"The times are irregular, as in a log of calls, yet {column.name!r} looks like "
                "counts. Give --layout log to count the rows, with --value-column to add that "
                "column up instead, or correct the times."
            )


def _settle_identical_calls(records: Records, table: Table, options: Options) -> Records:
    """Calls may share a time, so rows that repeat in every cell are counted, but reported."""
    order = np.argsort(records.moments, kind="stable")
    suspects, group = order, records.moments[order]
    # Each column narrows the suspects, so that few cells are ever compared.
    for column in [None, *table.columns[::-1]]:
        if column is not None and len(suspects):
            codes, cells = pd.factorize(column.cells[suspects])
            group = pd.factorize(group)[0] * len(cells) + codes
            order = np.argsort(group, kind="stable")
            suspects, group = suspects[order], group[order]
        same = np.diff(group) == 0
        shared = np.append(same, False) | np.append(False, same) if len(group) else same
        suspects, group = suspects[shared], group[shared]
    copies = suspects[1:][np.diff(group) == 0]
    if not len(copies):
        return records
    found = f"{counted(len(copies), 'row')} identical to an earlier one"
    if options.repeated in ("first", "last"):
        table.notes.remarks.append(f"Dropped {found}.")
        values = records.values.copy()
        values[copies] = 0
        return replace(records, values=values)
    # A few are chance; many suggest overlapping exports.
    is_many = options.repeated is None and len(copies) > 0.01 * len(records.rows)
    (table.notes.doubts if is_many and len(table.columns) > 2 else table.notes.remarks).append(
        f"Counted {found} (first: row {table.rows[copies.min()]}); --repeated first drops them."
    )
    return records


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
