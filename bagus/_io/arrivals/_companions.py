"""The files that go with a history: dates of events, and regressors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._io.arrivals import _roles
from bagus._io.arrivals._clocks import DAY, MINUTE, label, parse_clocks
from bagus._io.arrivals._labels import drop_asides
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._queues import read_queues
from bagus._io.arrivals._stamps import holds_times, read_days
from bagus._io.tables import (
    Column,
    Notes,
    Source,
    Table,
    describe_unreadable,
    listed,
    read_numbers,
    read_table,
)
from bagus._io.tables.spelling import Kind, tidy, words

_NAME_WORDS = frozenset({"event", "events", "name", "type", "kind", "label"})


def read_events(source: Source, default_name: str, options: Options) -> dict[str, list]:
    """Read dates by the name of their event, from a column of dates and perhaps one of names."""
    table = read_table(source, encoding=options.encoding)
    dated = [column for column in table.columns if column.kind is Kind.DATE]
    if len(dated) > 1:
        raise ValueError(
            f"Several columns hold dates: {listed(column.name for column in dated)}. "
            "Write a row for each day of each event, with one column of dates."
        )
    table, dates = _dated_rows(table, options)
    texts = [column for column in table.columns if column.kind is Kind.TEXT]
    texts = [column for column in texts if words(column.name) & _NAME_WORDS] or texts
    if len(texts) > 1:
        raise ValueError(
            f"Several columns may name the events: {listed(column.name for column in texts)}. "
            "Keep one, or head it 'event'."
        )
    events: dict[str, list] = {}
    for position, date in enumerate(dates):
        name = tidy(texts[0].cells[position]) if texts else default_name
        if not name:
            raise ValueError(f"Row {table.rows[position]} has no event's name. Fill it in.")
        events.setdefault(name, []).append(date)
    return events


def read_regressor(
    source: Source, options: Options, intervals: Sequence[str] | None = None
) -> tuple[pd.Series | pd.DataFrame, Notes]:
    """Read values by date, or by date and interval; the latter are put on the given intervals."""
    table = read_table(source, encoding=options.encoding)
    dates = _roles.find_date_column(table, options)
    if dates is not None and not _has_times(table, dates, options):
        return _read_daily(table, dates, options), table.notes
    queues, notes = read_queues(
        source, replace(options, interval=None, negative="keep", cutoff="24:00")
    )
    if len(queues) > 1:
        raise ValueError(f"It holds several series: {listed(q.name for q in queues)}. Keep one.")
    values = queues[0].table
    if values is None or not isinstance(values.columns[0], str):
        raise ValueError(queues[0].error or "It gives no times for its intervals. Add them.")
    notes.doubts += queues[0].notes.doubts
    return _on_intervals(values, options.step, intervals), notes


def _has_times(table: Table, dates: Column, options: Options) -> bool:
    if holds_times(dates) or _roles.find_time_column(table, dates, options) is not None:
        return True
    return _roles.find_interval_columns(table.columns)[1] is not None


def _dated_rows(table: Table, options: Options) -> tuple[Table, pd.DatetimeIndex]:
    dates = _roles.find_date_column(table, options)
    if dates is None:
        raise ValueError(
            f"Found no dates among the columns {listed(c.name for c in table.columns)}. "
            "Write them like 2024-12-25."
        )
    days = read_days(dates, options)
    table, kept = drop_asides(table, {dates: np.isnan(days)})
    return table, pd.DatetimeIndex(days[kept].astype("datetime64[D]").astype(str), name="date")


def _read_daily(table: Table, dates: Column, options: Options) -> pd.Series:
    table, index = _dated_rows(table, options)
    if options.value_column is not None:
        columns = [table.find(str(options.value_column), "the regressor's column as")]
    else:
        columns = _roles.value_candidates(table, [dates], options)
    if len(columns) != 1:
        raise ValueError(
            f"Name the column that holds the values: {listed(c.name for c in table.columns)}."
        )
    numbers = read_numbers(table, columns, options.decimal)
    for position in np.flatnonzero(numbers.unreadable)[:1]:
        raise ValueError(describe_unreadable(table, columns[0], position))
    for position in np.flatnonzero(index.duplicated())[:1]:
        raise ValueError(
            f"Row {table.rows[position]} repeats {index[position]:%Y-%m-%d}. Keep a row per date."
        )
    return pd.Series(numbers.values[:, 0], index=index, name=columns[0].name).sort_index()


def _on_intervals(
    values: pd.DataFrame, step: int | None, intervals: Sequence[str] | None
) -> pd.DataFrame:
    """Average the values that overlap each interval: a temperature is not added up."""
    starts = parse_clocks(list(values.columns)).seconds
    own_step = _shortest_step(starts)
    if intervals is not None:
        wanted = parse_clocks(list(intervals)).seconds
        step = _shortest_step(wanted)
    elif step is not None:
        minutes = starts[:, None] + np.arange(0, own_step, MINUTE)
        wanted = pd.unique(minutes.ravel() // step * step % DAY)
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
