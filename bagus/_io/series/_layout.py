"""What each column of a table is: the time, a name of the series, or their values."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bagus._io.arrivals._labels import unreadable_stamp
from bagus._io.arrivals._options import Options, as_list
from bagus._io.series._across import find_across, is_unknown, melt
from bagus._io.series._identifiers import find_ids, series_codes
from bagus._io.series._times import find_time, holds_dates, names_calendar, read_time
from bagus._io.tables import Column, Notes, Table, holds_numbers, listed, read_numbers
from bagus._io.tables.spelling import words
from bagus._time._labels import Times
from bagus._time._period_starts import Conventions
from bagus._utils._notes import advice
from bagus._utils._text import fold, tidy
from bagus._utils._typing import IndexArray

_ROW_LABELS = frozenset({"column 1", "index", "row", "obs", "id"})
# The year's sum among its months, and the codes that head FRED-MD and FRED-QD.
_NO_PERIODS = ("annual", "year", "m13", "transform", "factors")
_ATTRIBUTES = ("unnamed: ", "obs_", "conf_status")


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
    # An id may not exist yet, for Eurostat's are all in one column.
    ids = [c for c in table.columns if fold(c.name) in [fold(str(x)) for x in as_list(id_names)]]
    when = named(options.date_column or options.time_column, "date_column")
    if not when or not holds_dates(when[0]):  # A year that is named may still have a month.
        found = find_time([c for c in without(*values, *ids) if not (when and holds_dates(c))])
        when = found if not when or when[0] in found else when
    if not values and (across := find_across(table, when)):
        table = melt(table, across)
        *_, heading, value = table.columns
        beside = [
            c for c in table.columns if c.name in [x.name for x in when if not holds_dates(x)]
        ]
        when, value_names = find_time([*beside, heading]), value.name
        when = when if heading in when else [heading]
    times = None
    if when:
        table, times, when = read_timed_rows(table, when, options, without(*when, *values))
    values, ids = named(value_names, "value_column"), named(id_names, "series_column")
    free = without(*when, *values, *ids)
    numbers = [column for column in free if _is_a_measure(column, times)]
    ids = ids or [column for column in free if column.name == "unique_id"]
    if not ids and times is not None and times.index.has_duplicates:
        labels = [column for column in free if values or [column] != numbers]
        ids = find_ids(labels, times.index, may_repeat=options.repeated is not None)
    numbers = [column for column in numbers if column.name not in [x.name for x in ids]]
    if not values and (ids or [c.name for c in when] in (["ds"], ["TIME_PERIOD"])):
        values = [column for column in numbers if column.name in ("y", "OBS_VALUE")]
    if not values and ids and len(names := [column.name for column in numbers]) > 1:
        raise ValueError(
            f"Several columns hold numbers: {listed(names)}. "
            + advice("Say which holds the values, with {--value-column}.", among=names)
        )
    return Layout(table, times, when, ids, values or numbers)


def read_timed_rows(
    table: Table, when: list[Column], options: Options, others: Sequence[Column] = ()
) -> tuple[Table, Times, list[Column]]:
    """Read the times, and drop the rows of totals and notes. Any other row must have one."""
    notes, last = table.notes, when[-1]
    said = Conventions(
        options.dayfirst, options.year, options.fiscal_start, notes.remarks, notes.doubts
    )
    times, when = read_time([*map(Column.carried, when[:-1]), last], others, said)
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
        is_aside = table.is_aside(row, below_data=position > good[-1])
        is_aside = is_aside or (position == good[-1] + 1 and _is_the_sum(table, good, options))
        if not (is_aside or fold(cell).rstrip(":") in _NO_PERIODS):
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


def _is_the_sum(table: Table, rows: IndexArray, options: Options) -> bool:
    """Tell whether the row after these is their total, which may have no label."""
    table = replace(table, notes=Notes()).take(np.append(rows, rows[-1] + 1))
    columns = list(filter(holds_numbers, table.columns)) or table.columns
    *parts, last = read_numbers(table, columns, options.decimal).values
    return bool((np.isclose(np.nansum(parts, 0), last, rtol=1e-3) & (last != 0)).any())


def _is_a_measure(column: Column, times: Times | None) -> bool:
    """Tell values from the numbers of rows and from parts of the calendar, which count up."""
    name = fold(column.name)
    if column.dtype.kind == "b" or (column.dtype.kind == "f" and column.is_empty.all()):
        return not name.startswith(_ATTRIBUTES)
    if not holds_numbers(column) or (name in ("unnamed: 0", "rownames") and column.position < 3):
        return False
    if not (name in _ROW_LABELS or (times and (names_calendar(column) or "id" in words(name)))):
        return True
    numbers = pd.Series(pd.to_numeric(column.values, errors="coerce"), times and times.index)
    by_time = numbers[~numbers.index.duplicated()].sort_index()
    counts_up = max(each.diff()[1:].isin((0, 1)).mean() for each in (numbers, by_time)) > 0.7
    return bool((numbers == 0).mean() > 0.5 or not (counts_up or len(by_time) == 1))
