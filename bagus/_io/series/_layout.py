"""What each column of a table is: the time, a name of the series, or their values."""

from collections.abc import Collection
from contextlib import nullcontext, suppress
from dataclasses import dataclass

import numpy as np

from bagus._io.arrivals._labels import unreadable_stamp
from bagus._io.arrivals._options import Options, as_list
from bagus._io.series._across import find_across, is_unknown, melt
from bagus._io.series._identifiers import carried, find_ids, series_codes
from bagus._io.series._times import find_time, names_calendar, read_time
from bagus._io.tables import Column, Table, holds_numbers, listed
from bagus._io.tables.spelling import words
from bagus._time._labels import Times
from bagus._time._period_starts import Conventions
from bagus._utils._notes import advice
from bagus._utils._text import fold, tidy
from bagus._utils._typing import IndexArray

_ROW_LABELS = frozenset({"column 1", "unnamed: 0", "rownames", "index", "row"})
_ATTRIBUTES = ("unnamed: ", "obs_", "conf_status")
_VALUES = ("y", "obs_value", "value")


@dataclass(frozen=True)
class Layout:
    """The rows of data, their times if they have any, and the columns by role."""

    table: Table
    times: Times | None
    when: list[Column]
    ids: list[Column]
    values: list[Column]

    @property
    def others(self) -> list[Column]:
        used = {column.name for column in (*self.when, *self.ids, *self.values)}
        return [column for column in self.table.columns if column.name not in used]

    def rows_by_series(self) -> dict[tuple, IndexArray]:
        """Give each series' rows, by its labels."""
        codes = series_codes(self.ids, len(self.table.rows))
        parts = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        labels = [column.values.take([rows[0] for rows in parts]).tolist() for column in self.ids]
        return dict(zip(zip(*labels, strict=True) if labels else [()], parts, strict=True))


def find_layout(table: Table, options: Options, aside: Collection[str] = ()) -> Layout:
    """Settle whatever the options leave open. The columns set ``aside`` get no role."""

    def named(given: object, option: str) -> list[Column]:
        return [table.find(name, option) for name in as_list(given)]

    def without(*columns: Column) -> list[Column]:
        taken = {*aside, *(column.name for column in columns)}
        return [column for column in table.columns if column.name not in taken]

    value_names, id_names = options.value_column, options.queue_column or options.id_column
    values = named(value_names, "value_column")
    ids = [c for c in table.columns if fold(c.name) in [fold(str(x)) for x in as_list(id_names)]]
    when = named(options.date_column or options.time_column, "date_column")
    if not when or (names_calendar(when[0]) and when[0].dtype.kind != "M"):
        with (
            suppress(ValueError) if when else nullcontext()
        ):  # A year or a month has its other part.
            found = find_time(without(*values, *ids))
            when = found if not when or when[0] in found else when
    if not values and (across := find_across(table, when)):
        table = melt(table, across)
        *_, heading, value = table.columns
        beside = [c for c in table.columns if c.name in [x.name for x in when]]
        when, value_names = find_time([*beside, heading]), value.name
        when = when if heading in when else [heading]
    times = None
    if when:
        table, times, when = _timed(table, when, without(*when, *values), options)
    values, ids = named(value_names, "value_column"), named(id_names, "series_column")
    free = without(*when, *values, *ids)
    numbers = [column for column in free if _is_a_measure(column, table, bool(when))]
    ids = ids or [column for column in free if column.name == "unique_id"]
    if not ids and times is not None and times.index.has_duplicates:
        labels = [column for column in free if values or [column] != numbers]
        ids = find_ids(labels, times.index, may_repeat=options.repeated is not None)
    numbers = [column for column in numbers if column.name not in [x.name for x in ids]]
    if not values and (ids or [c.name for c in when] in (["ds"], ["TIME_PERIOD"])):
        values = [c for name in _VALUES for c in numbers if fold(c.name) == name][:1]
    if not values and ids and len(names := [column.name for column in numbers]) > 1:
        raise ValueError(
            f"Several columns hold numbers: {listed(names)}. "
            + advice("Say which holds the values, with {--value-column}.", among=names)
        )
    return Layout(table, times, when, ids, values or numbers)


def _timed(
    table: Table, when: list[Column], others: list[Column], options: Options
) -> tuple[Table, Times, list[Column]]:
    """Read the times, and drop the rows of totals and notes. Any other row must have one."""
    notes, last = table.notes, when[-1]
    said = Conventions(
        options.dayfirst, options.year, options.fiscal_start, notes.remarks, notes.doubts
    )
    times, when = read_time([*map(carried, when[:-1]), last], others, said)
    is_kept = np.asarray(times.index.notna())
    good, strays = np.flatnonzero(is_kept), np.flatnonzero(~is_kept)
    if not len(good):
        raise ValueError(
            f"The times must be dates or whole numbers, but {last.name!r} holds "
            f"{last.take(slice(1)).cells[0]!r}. Write them like 2024-03-14, 2024-03 or 2024Q1."
        )
    for position, cell, row in zip(
        strays, last.take(strays).cells, table.as_lists(strays), strict=True
    ):
        is_word = fold(cell).rstrip(":").isalpha() and not good[0] < position < good[-1]
        is_aside = is_word or table.is_aside(row, below_data=position > good[-1])
        if not (is_aside or fold(cell) in ("annual", "year", "m13")):
            if not cell.strip():
                raise ValueError(f"Row {table.place(position)} has no time. Fill it in or drop it.")
            raise unreadable_stamp(table.place(position), last.name, tidy(cell))
    notes.skip(table.rows[strays], "of totals, headings or notes")
    if times.lengths is not None and np.ptp(times.lengths[good]):
        if any(fold(column.name) in ("freq", "frequency") for column in table.columns):
            # Each series has its own step, and no values at those of the others.
            is_kept &= ~is_unknown(table.columns[-1]) | (table.columns[-1].name != "value")
        else:
            is_finest = times.lengths == times.lengths[good].min()
            notes.skip(table.rows[is_kept & ~is_finest], "of longer periods")
            is_kept &= is_finest
    index = times.index if is_kept.all() else times.index[is_kept]
    index = index.astype(np.int64) if index.dtype.kind == "f" else index
    return table.take(is_kept), Times(index, times.period), when


def _is_a_measure(column: Column, table: Table, has_times: bool) -> bool:
    """Tell values from the numbers of rows, identifiers and parts of the calendar."""
    name = fold(column.name)
    if column.dtype.kind == "b" or (column.dtype.kind == "f" and column.is_empty.all()):
        return not name.startswith(_ATTRIBUTES)
    is_label = has_times and len(name) > 1 and (names_calendar(column) or "id" in words(name))
    is_label = is_label or (name in _ROW_LABELS and table.has_header and column.position == 1)
    return holds_numbers(column) and not (is_label and all(map(str.isdecimal, column.sample)))
