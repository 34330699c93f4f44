"""Reports in blocks, and outlines such as Excel's compact pivot table.

Both have rows of data under headings: 'Date: 1 April', 'Sales', or a date with its subtotal.
"""

import re
from dataclasses import dataclass, field, replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from bagus._io.arrivals import _headings, _roles
from bagus._io.arrivals._times._stamps import holds_times, split_stamp
from bagus._io.tables import PAGE_MARK, Column, Table
from bagus._io.tables.spelling import (
    DATE,
    MONTHS,
    PRINTED,
    Kind,
    fold,
    is_total,
    kind_of,
    tidy,
    weekday_of,
    words,
)
from bagus._utils._typing import BoolArray, IndexArray

# Each heading's text, by the number of the row on which it was written.
Headings = dict[str, dict[int, str]]

_DATE, _TIME, _LAST_DATE, WEEK_ENDING = "Date", "Time", "Last date", "Week ending"
_LEFTMOST = 30
_PIVOT_CORNERS = ("row labels", "zeilenbeschriftungen", "etiquettes de lignes", "etiquetas de fila")
_LABELLED = re.compile(r"([^\d:]+): ?(.+)")
_CALENDAR_LEVEL = re.compile(r"(?:qtr|q|week|wk|kw) ?\d+|\d{4}")
_DATE_IN_NAME = re.compile(r"(?<!\d)(?:\d{4}[-_.]?\d\d[-_.]?\d\d|\d\d[-_.]\d\d[-_.]\d{4})(?!\d)")


@dataclass
class Blocks:
    """A grid for each distinct header, with that header and its rows, and the headings."""

    grids: list[Table]
    headings: Headings
    heading_rows: IndexArray


@dataclass
class _Outline:
    """Where a grid's rows of data are, and what may stand over them."""

    key: int
    is_data: BoolArray
    has_own_dates: bool
    is_pivot: bool
    is_unused: list[bool]
    width: int
    corners: set[str] = field(default_factory=set)


def split_blocks(grid: Table) -> Blocks | None:
    """Sort a grid's rows into data, headers and headings; None if it is one plain table."""
    outline = None if grid.has_header else _find_outline(grid)
    if outline is None:
        return None
    others = np.flatnonzero(~outline.is_data)
    first_data = int(outline.is_data.argmax())
    if outline.has_own_dates and not outline.is_pivot:
        # Continuation rows may be many, and none of them is a heading.
        is_wide = grid.columns[outline.key].is_empty & (grid.count_filled() > 2)
        others = others[(others < first_data) | ~is_wide[others]]
    found: dict[int, dict[str, str]] = {}
    headers: dict[int, list[str]] = {}
    for position, row in zip(others.tolist(), grid.as_lists(others), strict=True):
        cells = [tidy(cell) for cell in row]
        is_last = bool(outline.is_data[position + 1 : position + 2].any())
        said, header = _classify(cells, outline, position < first_data, is_last)
        if said is not None:
            found[position] = said
        if header is not None:
            headers[position] = header
    headings = _gather_headings(found, outline, grid.rows)
    runs = _header_runs(headers, outline.is_data)
    if not headings and len({run for _, run in runs}) < 2:
        return None
    is_body = np.ones(len(grid.rows), dtype=bool)
    is_body[[*found, *headers]] = False
    heading_rows = grid.rows[[position for position in found if position not in headers]]
    return Blocks(_under_headers(grid, runs, is_body, outline), headings, heading_rows)


def _find_outline(grid: Table) -> _Outline | None:
    columns = [column for column in grid.columns if not column.is_empty.all()][:_LEFTMOST]
    dated = [column for column in columns if Kind.DATE in column.sample_by_kind]
    first = columns[0]
    is_pivot = any(fold(cell) in _PIVOT_CORNERS for cell in first.take(slice(20)).cells)
    is_pivot |= {Kind.DATE, Kind.CLOCK} <= set(first.sample_by_kind) and _has_subtotals(grid, first)
    stamps = [c for c in columns if c.kind is Kind.DATE and holds_times(c)]
    times = stamps or [c for c in columns if c.kind is Kind.CLOCK] or _find_hours(columns)
    days = [column for column in columns if column.kind is Kind.DATE]
    if not (is_pivot or times or days):
        return None
    key = first if is_pivot else (times or days)[0]
    is_data = key.kinds == (_leaf_kind(grid, key) if is_pivot else key.kind)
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
    return _Outline(index, is_data, has_own_dates, is_pivot, is_unused, is_unused.count(False))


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
    """The last row of an outline, but for its totals, is of the innermost level."""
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


def _classify(
    cells: list[str], outline: _Outline, is_above: bool, is_last: bool
) -> tuple[dict[str, str] | None, list[str] | None]:
    """Give what a row that is not data says of those below it, and its cells if it is a header."""
    filled = {index: cell for index, cell in enumerate(cells) if cell}
    kinds = {index: kind_of(cell) for index, cell in filled.items()}
    texts, tally = list(filled.values()), list(kinds.values())
    if not texts or all(PAGE_MARK.fullmatch(fold(text)) for text in texts):
        return {}, None
    if texts[0].endswith(":") or all(_is_labelled(text) for text in texts):
        return _read_captions(texts), None
    corner = fold(cells[outline.key])
    is_figure = corner[:1].isdigit() and not DATE.search(corner)
    is_mistyped = is_figure and kinds[outline.key] is Kind.TEXT and not outline.is_pivot
    if is_mistyped or (len(texts) > 1 and is_total(texts[0]) and Kind.NUMBER in tally):
        return None, None
    if Kind.NUMBER in tally:
        return _read_subtotal(filled, kinds, outline), None
    is_pair = len(texts) == 2 and (
        tally == [Kind.TEXT, Kind.DATE] or (_headings.names_queue(texts[0]) and not is_last)
    )
    is_pair &= not (words(texts[0]) & _headings.TIME and not words(texts[0]) & _headings.DATE)
    if is_pair and not (outline.has_own_dates and not is_above and Kind.DATE in tally):
        return _read_captions([f"{texts[0]}:", texts[1]]), None
    if len(texts) == 1 and (outline.width > 1 or not is_last):
        is_plain = outline.has_own_dates and (tally != [Kind.TEXT] or min(filled) > outline.key)
        return (None if is_plain and not is_above else _read_title(texts[0])), None
    if not outline.has_own_dates and tally.count(Kind.DATE) == 1 and tally[0] is Kind.DATE:
        names = [_TIME if cell == texts[0] else cell for cell in cells]
        return _read_title(texts[0]), (names if len(texts) >= outline.width else None)
    if is_above and not (outline.has_own_dates and kinds.get(outline.key) is Kind.DATE):
        outline.corners.add(corner)
    is_header = corner in outline.corners or (tally.count(Kind.DATE) > 1 and len(tally) > 2)
    return None, cells if is_header else None


def _is_labelled(text: str) -> bool:
    return _LABELLED.fullmatch(text) is not None and kind_of(text) is Kind.TEXT


def _read_subtotal(
    filled: dict[int, str], kinds: dict[int, Kind], outline: _Outline
) -> dict[str, str] | None:
    """Read a level of an outline: one label, with the sums of the rows below it."""
    labels = [index for index, kind in kinds.items() if kind not in (Kind.NUMBER, Kind.MISSING)]
    if outline.is_pivot:
        labels = [outline.key] if outline.key in filled else []
    if not labels or any(kinds[index] is not Kind.CLOCK for index in labels[1:]):
        return None
    index, text = labels[0], filled[labels[0]]
    is_level = outline.is_unused[index] or (index == outline.key and outline.is_pivot)
    if not is_level:
        return None
    if kinds[index] in (Kind.DATE, Kind.CLOCK):
        return {_DATE if kinds[index] is Kind.DATE else _TIME: text}
    is_calendar = fold(text) in MONTHS or _CALENDAR_LEVEL.fullmatch(fold(text))
    return {} if is_calendar else {f"Group {index + 1}": text}


def _read_captions(texts: list[str]) -> dict[str, str]:
    """Read 'Date:' beside its value, or in one cell with it."""
    pairs: list[list[str]] = []
    for text in texts:
        if text.endswith(":"):
            pairs.append([text[:-1].strip(), ""])
        elif (match := _LABELLED.fullmatch(text)) and _is_labelled(text):
            pairs.append([match[1].strip(), match[2]])
        else:
            pairs[-1][1] = f"{pairs[-1][1]} {text}".strip()
    said = {}
    for name, value in pairs:
        if PRINTED.search(fold(name)) or is_total(name):
            continue
        if not (dates := _find_dates(value)):
            said[name] = value
        elif "week" in words(name) or not words(name) & _headings.END:
            said |= _name_dates(dates, f"{name} {value}")
        else:
            said[_LAST_DATE] = dates[0]
    return said


def _read_title(text: str) -> dict[str, str]:
    """Read a line of text: its dates, and what is left, which may name a queue."""
    if PRINTED.search(fold(text)):
        return {}
    if not (dates := _find_dates(text)):
        return {"": text}
    rest = [word for word in DATE.sub("", text).split() if weekday_of(word) is None]
    has_name = kind_of(text) is not Kind.DATE or not re.search(r"\d", " ".join(rest))
    name = " ".join(rest).strip(" -,:()") if has_name and DATE.search(text) else ""
    return _name_dates(dates, text) | ({"": name} if name else {})


def _find_dates(text: str) -> list[str]:
    dates = [match[0] for match in DATE.finditer(fold(text))]
    return dates or ([split_stamp(text)[0]] if kind_of(text) is Kind.DATE else [])


def _name_dates(dates: list[str], text: str) -> dict[str, str]:
    if len(dates) == 1 and re.search(r"\bweek end|\bw/e\b", fold(text)):
        return {WEEK_ENDING: dates[0]}
    # A day may be written as running to the next one's midnight.
    is_one_day = re.search(r" (?:00:00(?::00)?|12:00(?::00)? ?am)$", fold(text))
    return {_DATE: dates[0], _LAST_DATE: dates[0] if is_one_day else dates[-1]}


def _gather_headings(
    found: dict[int, dict[str, str]], outline: _Outline, rows: IndexArray
) -> Headings:
    """Keep the headings that say something of the rows: their date, or a label that changes."""
    data = np.flatnonzero(outline.is_data)
    headings: Headings = {}
    n_titles: dict[int, int] = {}
    for position in sorted(found, reverse=True):
        below = int(np.searchsorted(data, position))
        for name, text in found[position].items() if below < len(data) else ():
            if not name:
                # Titles are matched from block to block by their order, counted upwards.
                n_titles[below] = n_titles.get(below, 0) + 1
                name = "Title" + f" {n_titles[below]}" * (n_titles[below] > 1)
            headings.setdefault(name, {})[int(rows[position])] = text

    def says_something(name: str, texts: dict[int, str]) -> bool:
        if name in (_DATE, _LAST_DATE, WEEK_ENDING):
            return not outline.has_own_dates
        if name == _TIME:
            return outline.is_pivot
        is_queue = _headings.names_queue(name)
        is_label = is_queue or all(kind_of(text) is Kind.TEXT for text in texts.values())
        changes = len(set(texts.values())) > 1 and min(texts) < rows[data[0]]
        is_level = name.startswith("Group ") or (is_queue and not outline.has_own_dates)
        return is_label and (changes or is_level)

    return {name: texts for name, texts in headings.items() if says_something(name, texts)}


_Header = tuple[tuple[str, ...], ...]


def _header_runs(headers: dict[int, list[str]], is_data: BoolArray) -> list[tuple[int, _Header]]:
    """Join the header rows that have no data between them, and drop those with none below."""
    data = np.flatnonzero(is_data)
    runs: dict[int, list[int]] = {}
    for position in headers:
        if position < data[-1]:
            runs.setdefault(int(np.searchsorted(data, position)), []).append(position)
    return [(run[0], tuple(tuple(headers[p]) for p in run)) for run in runs.values()]


def _under_headers(
    grid: Table, runs: list[tuple[int, _Header]], is_body: BoolArray, outline: _Outline
) -> list[Table]:
    """Make a grid of each distinct header and all the rows that stand under it."""
    starts = [start for start, _ in runs]
    owner = np.maximum(np.searchsorted(starts, np.arange(len(is_body))) - 1, 0)
    grids = []
    for header in dict.fromkeys(run for _, run in runs) or [()]:
        own = [index for index, (_, run) in enumerate(runs) if run == header] or [0]
        body = grid.take(is_body & np.isin(owner, own))
        columns = []
        for index, column in enumerate(body.columns):
            names = np.array([row[index] for row in header], dtype=object)
            if not (outline.is_unused[index] and column.is_empty.all() and _is_level(names)):
                columns.append(column.with_cells(np.concatenate([names, column.cells])))
        rows = np.append(
            np.repeat(grid.rows[starts[own[0]] if runs else 0], len(header)), body.rows
        )
        grids.append(replace(body, columns=columns, rows=rows))
    return grids


def _is_level(names: np.ndarray) -> bool:
    """Tell an outline's column of dates or queues, emptied of its headings, from a measure."""
    return any(words(name) & _headings.DATE or _headings.names_queue(name) for name in names)


def with_headings(table: Table, headings: Headings, part: str) -> Table:
    """Write beside each row the headings above it; failing a date there, the one in its name."""
    columns = {}
    for name, texts in headings.items():
        rows = sorted(texts)
        cells = np.array(["", *(texts[row] for row in rows)], dtype=object)
        columns[name] = cells[np.searchsorted(rows, table.rows, side="right")]
    last = columns.pop(_LAST_DATE, None)
    dated = [name for name in (_DATE, WEEK_ENDING) if name in columns]
    in_name = None if dated else _date_in_name(part)
    if (dated or in_name) and _TIME not in columns and _roles.has_days(table):
        columns = {name: cells for name, cells in columns.items() if name not in dated}
    elif in_name:
        columns[_DATE] = np.full(len(table.rows), in_name, dtype=object)
    elif last is not None and _DATE in columns and not _has_weekdays(table):
        for position in np.flatnonzero(last != columns[_DATE])[:1]:
            raise ValueError(
                f"Row {table.place(position)} stands under the dates {columns[_DATE][position]!r} "
                f"to {last[position]!r}, and has none of its own. Export each day apart."
            )
    taken = {column.name for column in table.columns}
    added = [
        Column(name + " (heading)" * (name in taken), cells) for name, cells in columns.items()
    ]
    return replace(table, columns=table.columns + added)


def _has_weekdays(table: Table) -> bool:
    names = [column.levels[0] if column.levels else column.name for column in table.columns]
    return sum(weekday_of(name) is not None for name in names) > 1


def _date_in_name(part: str) -> str | None:
    name = PurePath(part.rpartition(": ")[2]).name
    dates = [text.replace("_", "-") for text in _DATE_IN_NAME.findall(name)] or _find_dates(name)
    return dates[0] if len(pd.unique(np.array(dates, dtype=object))) == 1 else None
