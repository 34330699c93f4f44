"""Reports in blocks, and outlines such as Excel's compact pivot table.

Both have rows of data under headings: 'Date: 1 April', 'Sales', or a date with its subtotal.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from bagus._io.arrivals import _headings, _roles
from bagus._io.arrivals._shapes._captions import (
    DAY,
    LAST_DAY,
    TIME,
    WEEK_ENDING,
    date_in_name,
    is_labelled,
    read_captions,
    read_title,
)
from bagus._io.arrivals._shapes._outline import Outline, find_outline
from bagus._io.arrivals._shapes._weeks import names_week
from bagus._io.tables import PAGE_MARK, Column, Table, unknown_layout
from bagus._io.tables.spelling import Kind, is_total, kind_of, words
from bagus._time._spelling import DATE, MONTHS, weekday_of
from bagus._utils._text import fold, tidy
from bagus._utils._typing import BoolArray, IndexArray

# Each heading's text, by the number of the row on which it was written.
Headings = dict[str, dict[int, str]]

_CALENDAR_LEVEL = re.compile(r"(?:qtr|q|week|wk|kw) ?\d+|\d{4}")


@dataclass
class Blocks:
    """A grid for each distinct header, with that header and its rows, and the headings."""

    grids: list[Table]
    headings: Headings
    heading_rows: IndexArray


def split_blocks(grid: Table) -> Blocks | None:
    """Sort a grid's rows into data, headers and headings; None if it is one plain table."""
    outline = None if grid.has_header else find_outline(grid)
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


def _classify(
    cells: list[str], outline: Outline, is_above: bool, is_last: bool
) -> tuple[dict[str, str] | None, list[str] | None]:
    """Give what a row that is not data says of those below it, and its cells if it is a header."""
    filled = {index: cell for index, cell in enumerate(cells) if cell}
    kinds = {index: kind_of(cell) for index, cell in filled.items()}
    texts, tally = list(filled.values()), list(kinds.values())
    if not texts or all(PAGE_MARK.fullmatch(fold(text)) for text in texts):
        return {}, None
    if texts[0].endswith(":") or all(is_labelled(text) for text in texts):
        return read_captions(texts), None
    corner = fold(cells[outline.key])
    is_figure = corner[:1].isdigit() and not DATE.search(corner) and not names_week(corner)
    is_mistyped = is_figure and kinds[outline.key] is Kind.TEXT and not outline.is_pivot
    if is_mistyped or (len(texts) > 1 and is_total(texts[0]) and Kind.NUMBER in tally):
        return None, None
    if Kind.NUMBER in tally or (outline.is_pivot and len(texts) > 1 and tally[0] is Kind.DATE):
        return _read_subtotal(filled, kinds, outline), None
    is_pair = len(texts) == 2 and (
        tally == [Kind.TEXT, Kind.DATE] or (_headings.names_queue(texts[0]) and not is_last)
    )
    is_pair &= not (words(texts[0]) & _headings.TIME and not words(texts[0]) & _headings.DATE)
    if is_pair and not (outline.has_own_dates and not is_above and Kind.DATE in tally):
        return read_captions([f"{texts[0]}:", texts[1]]), None
    if len(texts) == 1 and (outline.width > 1 or not is_last):
        is_plain = outline.has_own_dates and (tally != [Kind.TEXT] or min(filled) > outline.key)
        return (None if is_plain and not is_above else read_title(texts[0])), None
    if not outline.has_own_dates and tally.count(Kind.DATE) == 1 and tally[0] is Kind.DATE:
        names = [TIME if cell == texts[0] else cell for cell in cells]
        return read_title(texts[0]), (names if len(texts) >= outline.width else None)
    if is_above and not (outline.has_own_dates and kinds.get(outline.key) is Kind.DATE):
        outline.corners.add(corner)
    is_header = corner in outline.corners or (tally.count(Kind.DATE) > 1 and len(tally) > 2)
    return None, cells if is_header else None


def _read_subtotal(
    filled: dict[int, str], kinds: dict[int, Kind], outline: Outline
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
        return {DAY: text, LAST_DAY: text} if kinds[index] is Kind.DATE else {TIME: text}
    is_calendar = fold(text) in MONTHS or _CALENDAR_LEVEL.fullmatch(fold(text))
    return {} if is_calendar else {f"Group {index + 1}": text}


def _gather_headings(
    found: dict[int, dict[str, str]], outline: Outline, rows: IndexArray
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
        if name in (DAY, LAST_DAY, WEEK_ENDING):
            return not outline.has_own_dates
        if name == TIME:
            return outline.is_pivot
        if not outline.has_own_dates and any(names_week(f"{name} {x}") for x in texts.values()):
            return True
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
    grid: Table, runs: list[tuple[int, _Header]], is_body: BoolArray, outline: Outline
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
    last = columns.pop(LAST_DAY, None)
    dated = [name for name in (DAY, WEEK_ENDING) if name in columns]
    in_name = None if dated else date_in_name(part)
    if (dated or in_name) and TIME not in columns and _roles.has_days(table):
        columns = {name: cells for name, cells in columns.items() if name not in dated}
    elif in_name:
        columns[DAY] = np.full(len(table.rows), in_name, dtype=object)
    elif last is not None and DAY in columns and not _has_weekdays(table):
        for position in np.flatnonzero(last != columns[DAY])[:1]:
            raise unknown_layout(
                f"Row {table.place(position)} stands under the dates {columns[DAY][position]!r} "
                f"to {last[position]!r}, and has none of its own. Export each day apart."
            )
    if not columns:
        return table
    taken = {column.name for column in table.columns}
    added = [
        Column(name + " (heading)" * (name in taken), cells) for name, cells in columns.items()
    ]
    return replace(table, columns=table.columns + added)


def _has_weekdays(table: Table) -> bool:
    names = [column.levels[0] if column.levels else column.name for column in table.columns]
    return sum(weekday_of(name) is not None for name in names) > 1
