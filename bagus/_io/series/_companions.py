"""The files that go with a history: dates of events, and regressors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._io.arrivals import _headings, _measures, _roles
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._queues import read_queues
from bagus._io.arrivals._times._stamps import holds_times
from bagus._io.series._layout import find_layout, read_timed_rows
from bagus._io.series._times import find_time
from bagus._io.tables import Notes, Source, Table, listed, read_table, require_numbers
from bagus._io.tables.spelling import Kind, words
from bagus._time._clocks import DAY, MINUTE, label, parse_clocks
from bagus._time._labels import read_times
from bagus._time._period_starts import Conventions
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
    when = find_time([column for column in table.columns if not dated[1:] or column not in ends])
    if not when:
        names = listed(column.name for column in table.columns)
        raise ValueError(f"Found no dates among the columns {names}. Write them like 2024-12-25.")
    if dated[1:]:
        # Read together, so that one order of day and month serves both columns.
        table = table.without(
            np.array([table.is_aside(x, below_data=True) for x in table.as_lists(slice(None))])
        )
        first, last = (table.find(column.name, "").values for column in (when[0], ends[0]))
        said = Conventions(options.dayfirst, options.year)
        both = read_times(first.append(last.where(last.notna(), first)), "date", said).index
        firsts, lasts = both[: len(first)], both[len(first) :]
    else:
        table, times, _ = read_timed_rows(table, when, options)
        firsts = lasts = times.index
    if not isinstance(firsts, pd.DatetimeIndex):
        raise ValueError(f"{when[0].name!r} holds no dates. Write them like 2024-12-25.")
    firsts, lasts = (each.tz_localize(None).normalize() for each in (firsts, lasts))
    for position in np.flatnonzero(~(firsts <= lasts))[:1]:
        raise ValueError(
            f"Row {table.place(position)} has no end on or after its start. Correct it."
        )
    texts = [
        column
        for column in table.columns
        if column.kind is Kind.TEXT and column.name not in [c.name for c in when]
    ]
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
        return _read_daily(table, options), table.notes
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


def _read_daily(table: Table, options: Options) -> pd.Series:
    layout = find_layout(table, options)
    table, index = layout.table, layout.times and layout.times.index
    if len(layout.values) != 1 or not isinstance(index, pd.DatetimeIndex):
        raise ValueError(
            f"Name the column that holds the values: {listed(c.name for c in table.columns)}."
        )
    values = require_numbers(table, layout.values, options.decimal)[:, 0]
    index = index.tz_localize(None).normalize()
    for position in np.flatnonzero(index.duplicated())[:1]:
        raise ValueError(
            f"Row {table.place(position)} repeats {index[position]:%Y-%m-%d}. Keep a row per date."
        )
    return pd.Series(values, index, name=layout.values[0].name).sort_index()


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
