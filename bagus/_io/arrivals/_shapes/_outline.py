"""Finding which rows of a report are data, by the column that holds their times."""

import re
from dataclasses import dataclass, field

import numpy as np

from bagus._io.arrivals import _headings
from bagus._io.arrivals._times._stamps import holds_times
from bagus._io.tables import Column, Table
from bagus._io.tables.spelling import Kind, is_total, kind_of, words
from bagus._time._spelling import weekday_of
from bagus._utils._text import fold
from bagus._utils._typing import BoolArray

_LEFTMOST = 30
_PIVOT_CORNERS = ("row labels", "zeilenbeschriftungen", "etiquettes de lignes", "etiquetas de fila")


@dataclass
class Outline:
    """Where a grid's rows of data are, and what may stand over them.

    ``key`` is the column of their times. ``is_unused`` marks the columns that they leave empty, and
    ``corners`` gathers what the headers have above the key, by which a later header is known.
    """

    key: int
    is_data: BoolArray
    has_own_dates: bool
    is_pivot: bool
    is_unused: list[bool]
    width: int
    corners: set[str] = field(default_factory=set)


def find_outline(grid: Table) -> Outline | None:
    """Find the rows that have a time, or failing that a date; None if no column has either."""
    columns = [column for column in grid.columns if not column.is_empty.all()][:_LEFTMOST]
    dated = [column for column in columns if Kind.DATE in column.sample_by_kind]
    first = columns[0]
    is_pivot = any(fold(cell) in _PIVOT_CORNERS for cell in first.take(slice(20)).cells)
    is_pivot |= {Kind.DATE, Kind.CLOCK} <= set(first.sample_by_kind) and _has_subtotals(grid, first)
    stamps = [c for c in columns if c.kind is Kind.DATE and holds_times(c)]
    times = stamps or [c for c in columns if c.kind is Kind.CLOCK] or _find_hours(columns)
    days = [column for column in columns if column.kind is Kind.DATE]
    weekdays = [] if times or not holds_weekdays(first) else [first]
    if not (is_pivot or times or days or weekdays):
        return None
    key = first if is_pivot else (times or days or weekdays)[0]
    is_data = key.kinds == (_leaf_kind(grid, key) if is_pivot else key.kind)
    if key in weekdays:
        is_data = np.array([weekday_of(cell) is not None for cell in key.cells])
    if first is not key:
        is_data &= ~_ends_in_colon(first)
    is_dated = np.logical_or.reduce([c.kinds == Kind.DATE for c in dated] or [is_data & False])
    if not is_data.any():
        return None
    has_own_dates = bool(is_dated.any() and is_data[is_dated].mean() >= 0.5)
    if is_pivot:
        has_own_dates = bool(is_dated[is_data].all())
    elif key.kind is Kind.DATE:
        # 'Date: | 1 April' over rows that have dates of their own is no such row.
        is_data &= ~_is_caption(grid, key)
    is_unused = [bool(column.is_empty[is_data].all()) for column in grid.columns]
    index = grid.columns.index(key)
    return Outline(index, is_data, has_own_dates, is_pivot, is_unused, is_unused.count(False))


def holds_weekdays(column: Column) -> bool:
    """Tell whether most of a column's cells are the names of weekdays."""
    names = [weekday_of(text) is not None for text in column.sample]
    return bool(names) and sum(names) > len(names) / 2


def _ends_in_colon(column: Column) -> BoolArray:
    text = column.as_bytes()
    return np.char.endswith(text.view(f"S{text.shape[1]}").ravel(), b":")


def _has_subtotals(grid: Table, key: Column) -> bool:
    """Tell dates and times in turn down a column, both with figures, from dates that are titles."""
    dated = np.flatnonzero(key.kinds == Kind.DATE)
    rows = grid.as_lists(dated[:20])
    has_figures = [any(kind_of(cell) is Kind.NUMBER for cell in row) for row in rows]
    return all(has_figures) and not any(re.search(r"\b(1899|1900)\b", row[0]) for row in rows)


def _leaf_kind(grid: Table, key: Column) -> Kind:
    """Give the kind of an outline's innermost level: the commonest, or else that of its end."""
    if len(key.sample) > 0.6 * sum(map(len, key.sample_by_kind.values())):
        return key.kind
    last = key.take(np.flatnonzero(grid.count_filled() > 1)[-50:]).cells
    cells = [cell for cell in last if cell and not is_total(cell) and not cell.endswith(":")]
    return kind_of(cells[-1]) if cells else key.kind


def _find_hours(columns: list[Column]) -> list[Column]:
    """Find times written as bare numbers, in a grid that has far fewer dates than rows."""
    first = columns[0]
    if first.kind is not Kind.NUMBER or not all(re.fullmatch(r"\d{1,4}", t) for t in first.sample):
        return []
    is_named = any(words(cell) & _headings.TIME for cell in first.sample_by_kind.get(Kind.TEXT, []))
    is_named |= any(words(cell) & _headings.TIME for cell in first.take(slice(10)).cells)
    is_undated = all((column.kinds == Kind.DATE).mean() < 1 / 3 for column in columns)
    return [first] if is_named and is_undated else []


def _is_caption(grid: Table, key: Column) -> BoolArray:
    rows = np.flatnonzero((grid.count_filled() == 2) & (key.kinds == Kind.DATE))[:1000]
    is_caption = np.zeros(len(key), dtype=bool)
    is_caption[rows] = [any(cell.endswith(":") for cell in row) for row in grid.as_lists(rows)]
    return is_caption
