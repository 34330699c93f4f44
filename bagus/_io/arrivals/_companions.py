"""The files that go with a history: dates of events, and regressors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._io.arrivals import _headings, _measures, _roles
from bagus._io.arrivals._labels import drop_asides
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._queues import read_queues
from bagus._io.arrivals._times._stamps import holds_times, read_days
from bagus._io.arrivals._when import When
from bagus._io.tables import (
    Notes,
    Source,
    Table,
    describe_unreadable,
    listed,
    read_numbers,
    read_table,
)
from bagus._io.tables.spelling import Kind, words
from bagus._time._clocks import DAY, MINUTE, label, parse_clocks
from bagus._utils._notes import advice
from bagus._utils._text import fold, tidy

_NAME_WORDS = frozenset({"event", "events", "name", "type", "kind", "label"})


def read_events(source: Source, default_name: str, options: Options) -> dict[str, list]:
    """Read dates by the name of their event. A row has a date, or a first and a last one."""
    table = read_table(source, encoding=options.encoding)
    dated = [column for column in table.columns if column.kind is Kind.DATE]
    ends = [column for column in dated if words(column.name) & (_headings.END | {"last"})]
    if len(dated) > 1 and (len(dated), len(ends)) != (2, 1):
        raise ValueError(
            f"Several columns hold dates: {listed(column.name for column in dated)}. "
            "Keep one, or two headed 'start' and 'end'."
        )
    if len(dated) == 2:
        options = replace(options, date_column=next(c.name for c in dated if c not in ends))
    table, firsts = dated_rows(table, options)
    lasts = firsts
    if len(dated) == 2:
        # Read together, so that one order of day and month serves both columns.
        first, last = (table.find(str(name), "") for name in (options.date_column, ends[0].name))
        cells = np.append(first.cells, np.where(last.is_empty, first.cells, last.cells))
        lasts = _to_index(read_days(last.with_cells(cells), options)[len(first) :])
    for position in np.flatnonzero(~(firsts <= lasts))[:1]:
        raise ValueError(
            f"Row {table.place(position)} has no end on or after its start. Correct it."
        )
    texts = [column for column in table.columns if column.kind is Kind.TEXT]
    texts = [column for column in texts if words(column.name) & _NAME_WORDS] or texts
    if len(texts) > 1:
        raise ValueError(
            f"Several columns may name the events: {listed(column.name for column in texts)}. "
            "Keep one, or head it 'event'."
        )
    events: dict[str, list] = {}
    for position, span in enumerate(zip(firsts, lasts, strict=True)):
        name = tidy(texts[0].cells[position]) if texts else default_name
        if not name:
            raise ValueError(f"Row {table.place(position)} has no event's name. Fill it in.")
        name = next((known for known in events if fold(known) == fold(name)), name)
        events.setdefault(name, []).extend(pd.date_range(*span))
    return events


def read_regressor(
    source: Source, options: Options, intervals: Sequence[str] | None = None
) -> tuple[pd.Series | pd.DataFrame, Notes]:
    """Read values by date, or by date and interval; the latter are put on the given intervals."""
    table = read_table(source, encoding=options.encoding)
    when = _roles.find_when(table, options)
    if when is not None and when.has_dates and not _roles.has_times(table, when):
        return _read_daily(table, when, options), table.notes
    if options.value_column is None and when is not None:
        # A regressor may be a rate or a length of time, which counts never are.
        columns = _measures.value_candidates(table, when.names, options)
        if len(columns) > 1 and (when.times or holds_times(when.columns(table)[0])):
            raise ValueError(
                f"Several columns hold numbers: {listed(column.name for column in columns)}. "
                + advice("Choose one with {--value-column}.")
            )
        options = replace(options, value_column=columns[0].name if len(columns) == 1 else None)
    as_written = replace(
        options, interval=None, absent="unknown", negative="keep", last_interval="complete"
    )
    queues, notes = read_queues(source, as_written)
    if len(queues) > 1:
        raise ValueError(f"It holds several series: {listed(q.name for q in queues)}. Keep one.")
    values = queues[0].table
    if values is None or not isinstance(values.columns[0], str):
        raise ValueError(queues[0].error or "It gives no times for its intervals. Add them.")
    notes.doubts += queues[0].notes.doubts
    return _on_intervals(values, options.step, options.origin, intervals), notes


def dated_rows(table: Table, options: Options) -> tuple[Table, pd.DatetimeIndex]:
    dates = _roles.find_date_column(table, options)
    if dates is None:
        raise ValueError(
            f"Found no dates among the columns {listed(c.name for c in table.columns)}. "
            "Write them like 2024-12-25."
        )
    for position in np.flatnonzero(dates.is_empty)[:1]:
        raise ValueError(f"Row {table.place(position)} has no date. Fill it in, or delete the row.")
    days = read_days(dates, options)
    table, kept = drop_asides(table, {dates: np.isnan(days)})
    return table, _to_index(days[kept])


def _to_index(days: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype("datetime64[D]").astype(str), name="date")


def _read_daily(table: Table, when: When, options: Options) -> pd.Series:
    table, index = dated_rows(table, options)
    if options.value_column is not None:
        columns = [table.find(str(options.value_column), "value_column")]
    else:
        columns = _measures.value_candidates(table, when.dates, options)
    if len(columns) != 1:
        raise ValueError(
            f"Name the column that holds the values: {listed(c.name for c in table.columns)}."
        )
    numbers = read_numbers(table, columns, options.decimal)
    for position in np.flatnonzero(numbers.unreadable)[:1]:
        raise ValueError(describe_unreadable(table, columns[0], position))
    for position in np.flatnonzero(index.duplicated())[:1]:
        raise ValueError(
            f"Row {table.place(position)} repeats {index[position]:%Y-%m-%d}. Keep a row per date."
        )
    return pd.Series(numbers.values[:, 0], index=index, name=columns[0].name).sort_index()


def _on_intervals(
    values: pd.DataFrame, step: int | None, origin: int, intervals: Sequence[str] | None
) -> pd.DataFrame:
    """Average the values that overlap each interval: a temperature is not added up."""
    starts = parse_clocks(list(values.columns)).seconds
    own_step = _shortest_step(starts)
    if intervals is not None:
        wanted = parse_clocks(list(intervals)).seconds
        step = _shortest_step(wanted)
    elif step is not None:
        minutes = starts[:, None] + np.arange(0, own_step, MINUTE)
        wanted = pd.unique(((minutes.ravel() - origin) // step * step + origin) % DAY)
    else:
        return values
    means = {
        label(start): values.loc[:, (starts < start + step) & (starts + own_step > start)].mean(
            axis=1
        )
        for start in wanted
    }
    return pd.DataFrame(means)


def _shortest_step(starts: np.ndarray) -> int:
    return int((np.diff(starts) % DAY).min(initial=DAY))
