"""From whatever the user holds to a panel, by the rules that files are read by."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bagus._io.arrivals import Options
from bagus._io.series._layout import Layout, find_layout
from bagus._io.series._times import names_calendar
from bagus._io.tables import Column, Notes, Table, read_numbers, split_frame, unique_names
from bagus._io.tables.spelling import Kind
from bagus._time._clocks import clock_seconds
from bagus._time._labels import read_times
from bagus._time._period_spelling import YEARS
from bagus._time._period_starts import Conventions
from bagus._time._stamps import end_to_end
from bagus._utils._frames import as_pandas
from bagus._utils._messages import list_names, warn
from bagus._utils._notes import Note, as_note
from bagus.forecast._data._categories import holds_numbers
from bagus.forecast._data._panel import Columns, Panel, plain_name

_MOST_REPEATS = 0.2  # Beyond this share, times do not repeat by a slip or a change of clock.
_KEYWORDS = {"series_column": "id_column", "date_column": "time_column"}


def read_panel(
    given: Any,
    columns: Columns,
    name: str = "y",
    aside: Collection[Any] = (),
    held: Any = None,
    *,
    keeps_text: bool = False,
) -> Panel:
    """Read a Series, a sequence, or a table in any layout.

    The columns set ``aside`` are regressors, and so are neither ids nor the values. ``held`` are
    the id columns of a model's series, which serve again if the table has them all.
    """
    given = as_pandas(given)
    if isinstance(given, Mapping):
        given = pd.DataFrame(given)
    if not isinstance(given, pd.Series | pd.DataFrame):
        values = np.ma.filled(given.astype(float), np.nan) if np.ma.isMaskedArray(given) else given
        if np.ndim(values) not in (1, 2):
            raise ValueError(f"{name} must be a Series, a sequence of numbers, or a table.")
        given = pd.Series(values) if np.ndim(values) == 1 else pd.DataFrame(values)
    if not given.size:
        raise ValueError(f"{name} is empty.")
    try:
        layout = _layout_of(given, columns, aside, Columns(held).ids)
        for doubt in dict.fromkeys(layout.table.notes.doubts):
            warn(doubt, "reading")
        labels = [column.label for column in layout.values]
        if labels[1:] and None not in map(clock_seconds, labels):
            days = given[labels].set_axis(layout.times.index if layout.times else given.index)
            return read_panel(end_to_end(days, name), columns, name)
        return _as_panel(layout, given, columns, aside, keeps_text)
    except ValueError as error:
        raise ValueError(f"In {name}: {as_note(error).cause}{_remedy(as_note(error))}") from None


def _remedy(note: Note) -> str:
    """Word the reader's advice for those who gave a table to a forecaster."""
    if not note.options:
        return note.remedy
    name = _KEYWORDS.get(note.options[0].name, note.options[0].name)
    if name.endswith("_column"):
        return f"Choose with {name}=."
    if name == "dayfirst":
        return "It is not a clear date: write YYYY-MM-DD, or use forecast.read_series(dayfirst=)."
    return f"Read the table with forecast.read_series first, and give that {name}=."


def as_table(frame: pd.DataFrame) -> Table:
    """Give each column a name of its own. Its heading, of whatever type, stays as its label."""
    if frame.columns.has_duplicates:
        raise ValueError(f"Two columns are named {frame.columns[frame.columns.duplicated()][0]!r}.")
    is_by_month = frame.shape[1] in (4, 12, 13) and isinstance(frame.columns[0], str)
    if is_by_month and frame.index.names == [None] and frame.index.isin(YEARS).all():
        frame = frame.rename_axis("time")  # Its rows may be years, under months or quarters.
    table = split_frame(frame, Notes())
    names = ["" if c.label is None else c.name or f"[{c.label}]" for c in table.columns]
    for column, name in zip(table.columns, unique_names(names), strict=True):
        column.name = name
    return table


def _layout_of(
    given: pd.Series | pd.DataFrame, columns: Columns, aside: Collection[Any], held: list[Any]
) -> Layout:
    """State to the reader what the arguments and the index say, and leave it the rest."""
    frame = given.to_frame("y") if given.ndim == 1 else given
    table = as_table(frame)
    names = {column.label: column.name for column in table.columns if column.label is not None}
    stated = [*(("id", x) for x in columns.ids), ("time", columns.time), ("value", columns.value)]
    for role, label in stated if given.ndim > 1 else ():
        if label is not None and label not in names:
            raise ValueError(f"{role}_column is {label!r}, but it has only {list_names([*names])}.")
    ids = [names[x] for x in columns.ids or (held if set(held) <= set(names) else []) if x in names]
    value = table.columns[-1].name if given.ndim == 1 else names.get(columns.value)
    aside = [names[x] for x in aside if x in names and names[x] != value]
    levels = [c.name for c in table.columns[: -frame.shape[1]] if c.name not in (*ids, *aside)]
    time = names.get(columns.time)
    is_dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and "ds" not in frame
    if time is None and levels and frame.index.nlevels == 1 and (is_dated or given.ndim == 1):
        time = levels[0]

    def attempt(ids: list[str], time: str | None) -> Layout:
        options = Options(queue_column=ids or None, date_column=time, value_column=value)
        return find_layout(table, options, aside)

    layout = attempt(ids, time)
    found_ids, found_time = ([c.name for c in part] for part in (layout.ids, layout.when))
    # The index has no values: its last level is the time unless a column is, and the rest are ids.
    is_time_missed = layout.times is None and bool(levels) and levels[-1] not in found_ids
    if is_time_missed:
        time = levels[-1]
    rest = [name for name in levels if name not in (time, *found_time)]
    if frame.index.nlevels > 1 and not ids and rest and (is_time_missed or rest != found_ids):
        return attempt(rest, time)
    return attempt(ids, time) if is_time_missed else layout


def _as_panel(
    layout: Layout,
    given: pd.Series | pd.DataFrame,
    columns: Columns,
    aside: Collection[Any],
    keeps_text: bool,
) -> Panel:
    spare = [column for column in layout.others if column.label not in aside]
    texts = [column for column in spare if column.kind is not Kind.NUMBER]
    if not layout.values:
        if len(texts) != 1:
            raise ValueError("No column holds numbers. Name that of the values with value_column=.")
        layout, texts, spare = replace(layout, values=texts), [], []
    if not layout.ids and len(layout.values) == 1:  # A label that all rows share names the series.
        layout = replace(
            layout, ids=[c for c in texts if c.kind is Kind.TEXT and c.n_distinct == 1][:1]
        )
    rows = layout.rows_by_series()
    if layout.ids and any(all(pd.isna(x) is True for x in labels) for labels in rows):
        raise ValueError(f"The column {layout.ids[0].name!r} has a blank. Name every row's series.")
    times, period, labelled = _times_of(layout, given.index)
    if (
        not layout.ids
        and len(layout.table.columns) > 2
        and times.duplicated().mean() > _MOST_REPEATS
    ):
        raise ValueError(
            "The times repeat. If the rows are of several series, name the column that tells them "
            "apart with id_column=. If they are sales to add up, read them with "
            'forecast.read_series(table, repeated="sum", absent="zero").'
        )
    ids = [f"level_{n}" if c.label is None else c.label for n, c in enumerate(layout.ids)]
    names = ids if ids[1:] else ids[0] if ids else "series", times.name or "time"

    def panel(column: Column, keeps_text: bool) -> Panel:
        values = _cells(layout.table, column, keeps_text).set_axis(times)
        series = {
            plain_name(x if x[1:] else x[0]): values.iloc[own] for x, own in rows.items() if x
        }
        return Panel(series or {None: values}, names, labelled, period)

    regressors = [column for column in layout.others if column.label in aside]
    unused = [
        c for c in spare if c.n_distinct > 1 and not names_calendar(c) and not (ids and c in texts)
    ]
    others = {str(column.label): panel(column, True) for column in (*unused, *regressors)}
    if given.ndim == 1:
        return replace(panel(layout.values[0], keeps_text), lone_name=None if ids else given.name)
    is_long = ids or regressors or columns.value is not None or layout.values[0].label not in given
    if len(layout.values) == 1 and (is_long or (names[1], layout.values[0].label) == ("ds", "y")):
        return replace(panel(layout.values[0], keeps_text), others=others)
    # A frame keeps its one column's name, so that its results look like any other frame's.
    series: dict[Hashable, pd.Series] = {
        plain_name(c.label): _cells(layout.table, c, keeps_text).set_axis(times)
        for c in layout.values
    }
    levels = given.columns.names
    heading = list(levels) if levels[1:] and None not in levels else given.columns.name or "series"
    return Panel(series, (heading, names[1]), labelled, period, is_wide=True, others=others)


def _times_of(layout: Layout, index: pd.Index) -> tuple[pd.Index, str | None, bool]:
    """Give the times, the frequency of any periods, and whether they are more than an order."""
    if layout.times is not None:
        return layout.times.index, layout.times.period, True
    if layout.ids:  # With no column of times, each series' rows are in order.
        numbers = np.empty(len(index), dtype=np.intp)
        for rows in layout.rows_by_series().values():
            numbers[rows] = np.arange(len(rows))
        return pd.Index(numbers), None, False
    if index.equals(pd.RangeIndex(len(index))):
        return index, None, False
    return read_times(index, "", Conventions()).index, None, True


def _cells(table: Table, column: Column, keeps_text: bool) -> pd.Series:
    """Read numbers that are held as text. Any other text stays, for its series to be refused."""
    cells = pd.Series(column.values, dtype=column.dtype)
    if keeps_text or holds_numbers(cells) or column.kind is not Kind.NUMBER:
        return cells
    numbers = read_numbers(table, [column], None)
    return (
        cells.astype(object).where(numbers.unreadable[:, 0], numbers.values[:, 0]).infer_objects()
    )
