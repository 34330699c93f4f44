"""From a file to a table: finding the header and the body in a grid of cells."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from bagus._io.tables._delimited import split_text
from bagus._io.tables._source import Source, is_workbook, read_bytes, to_utf8
from bagus._io.tables._table import Cells, Column, Notes, Table, counted
from bagus._io.tables._workbook import split_workbook
from bagus._io.tables.spelling import Kind, fold, kind_of, tidy
from bagus._utils._typing import IndexArray

# The header is sought among this many rows that are not empty.
_PROBE_ROWS = 100
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-=_ ]+|[%#]|units?|[hms:]{4,}|[ymd/.-]{6,}|s|sec|min|kg|[kmg]wh?"
)


def read_table(source: Source, *, encoding: str | None = None, sheet: str | None = None) -> Table:
    """Read a delimited text file or a workbook into named columns of text cells."""
    notes = Notes()
    grid, separator = _read_grid(source, encoding, sheet, notes)
    rows = _filled_rows(grid)
    if not len(rows):
        raise ValueError("The file is empty. Export it again.")
    top = [[cells[row] for cells in grid] for row in rows[:_PROBE_ROWS]]
    start = _first_data_row(top)
    header = _header_row(top, start)
    if skipped := start - (header is not None):
        notes.remarks.append(f"Skipped {counted(skipped, 'row')} above the data.")

    body = rows[start:]
    # A slice shares memory, which matters for a large log.
    kept = slice(body[0], body[-1] + 1) if body[-1] - body[0] < len(body) else body
    grid = [cells[kept] for cells in grid]
    names = [""] * len(grid)
    if header is not None:
        names = _align([tidy(cell) for cell in top[header]], grid, body + 1, separator)
    columns = [
        Column(unique, cells)
        for name, unique, cells in zip(names, _unique(names), grid, strict=True)
        if name or (cells != "").any()
    ]
    return Table(columns, body + 1, header is not None, separator, notes)


def _read_grid(
    source: Source, encoding: str | None, sheet: str | None, notes: Notes
) -> tuple[list[Cells], str | None]:
    data = read_bytes(source)
    if is_workbook(data):
        return split_workbook(data, sheet, notes), None
    return split_text(to_utf8(data, encoding, notes))


def _filled_rows(grid: list[Cells]) -> IndexArray:
    if not grid:
        return np.arange(0)
    empty = np.flatnonzero(grid[0] == "")
    for cells in grid[1:]:
        empty = empty[cells[empty] == ""]
    return np.delete(np.arange(len(grid[0])), empty)


def _first_data_row(top: list[list[str]]) -> int:
    """Find the first row whose cells look like those further down."""
    kinds = [[kind_of(cell) for cell in row] for row in top]
    usual = [_usual_kind(column) for column in zip(*kinds[len(kinds) // 3 :], strict=True)]
    for position, row in enumerate(kinds):
        is_remark = re.fullmatch(r"# .*|.*:", top[position][0].strip())
        if _looks_like_data(row, usual) and not is_remark and not _are_labels(top, position):
            while _is_faulty_data(kinds, position - 1, usual, top):
                position -= 1
            return position
    raise ValueError("The file has no rows of data: none holds numbers or dates under a header.")


def _is_faulty_data(
    kinds: list[list[Kind]], position: int, usual: list[Kind], top: list[list[str]]
) -> bool:
    """Tell a row with a bad date, or with a date alone, from a title that may be skipped."""
    if position < 0 or Kind.DATE not in usual or _rising_numbers(top[position]):
        return False
    date = usual.index(Kind.DATE)
    others = [(k, usual[i]) for i, k in enumerate(kinds[position]) if i != date]
    has_header = position > 0 and set(kinds[position - 1]) <= {Kind.TEXT, Kind.CLOCK}
    if kinds[position][date] is Kind.DATE and all(kind is Kind.MISSING for kind, _ in others):
        return position > 0 and (has_header or kinds[position - 1][date] is Kind.DATE)
    agrees = all(kind is expected for kind, expected in others)
    has_figures = any(kind is not Kind.TEXT for kind, _ in others)
    return agrees and (top[position][date][:1].isdigit() or (has_header and has_figures))


def _usual_kind(kinds: tuple[Kind, ...]) -> Kind:
    counts = Counter(kind for kind in kinds if kind is not Kind.MISSING)
    # On a tie, as between a header and one row, text loses.
    return max(counts, key=lambda k: (counts[k], k is not Kind.TEXT), default=Kind.MISSING)


def _looks_like_data(row: list[Kind], usual: list[Kind]) -> bool:
    typed = [
        (kind, expected)
        for kind, expected in zip(row, usual, strict=True)
        if expected not in (Kind.TEXT, Kind.MISSING)
    ]
    agreeing = [kind for kind, expected in typed if kind is expected]
    differing = [kind for kind, expected in typed if kind not in (expected, Kind.MISSING)]
    if len(agreeing) == 1 < len(typed) and row.count(Kind.MISSING) == len(row) - 1:
        return False  # A lone date or number is a title.
    if agreeing.count(Kind.CLOCK) == len(typed) > 2:
        return False  # A wide header with nothing under it.
    if Kind.DATE in usual:
        is_label_and_date = len(agreeing) <= len(differing) and Kind.MISSING in row
        return Kind.DATE in agreeing and Kind.DATE not in differing and not is_label_and_date
    return len(agreeing) > len(differing)


def _rising_numbers(cells: list[str]) -> list[int]:
    numbers = [int(cell) for cell in map(fold, cells) if cell.isdecimal()]
    enough = len(numbers) >= max(3, len(cells) - 2)
    return numbers if enough and all(a < b for a, b in pairwise(numbers)) else []


def _are_labels(top: list[list[str]], position: int) -> bool:
    """Tell a header of numbers, such as 0, 1, 2 or 'day', 800, 830, from a row of data."""
    row, below = top[position], top[position + 1 : position + 2]
    numbers = _rising_numbers(row)
    if not numbers or not below or (position and all(top[position - 1][1:])):
        return False
    if kind_of(row[0]) is not Kind.NUMBER:
        return kind_of(below[0][0]) is Kind.NUMBER
    counts_up = numbers[0] <= 1 and numbers[-1] - numbers[0] < len(numbers)
    return counts_up and not _rising_numbers(below[0])


def _header_row(top: list[list[str]], start: int) -> int | None:
    """Choose the row of names from among titles, group names and units."""
    width = max(sum(map(bool, row)) for row in top[start : start + 5])

    def merit(position: int) -> tuple[int, int]:
        names = {name for name in map(fold, top[position]) if name}
        units = sum(_UNIT.fullmatch(name) is not None for name in names)
        return min(len(names) - (units if units > len(names) / 2 else 0), width), position

    best = max(range(start), key=merit, default=None)
    if best is None:
        return None
    filled = sum(map(bool, top[best]))
    return best if filled > width / 2 or (filled == 1 and width == 2 and not top[best][0]) else None


def _align(
    names: list[str], grid: list[Cells], rows: IndexArray, separator: str | None
) -> list[str]:
    """Check that no row runs past the header, as one with an unquoted 1,200 does."""
    n_named = max(position for position, name in enumerate(names, start=1) if name)
    if n_named == len(names) or separator is None:
        return names
    overrun = np.flatnonzero(grid[n_named] != "")
    if not len(overrun):
        return names
    if separator in " \t" and len(overrun) == len(rows) == len(set(grid[0])):
        return ["", *names[:-1]]  # R and pandas write no name above the row labels.
    if len(overrun) == len(rows) and kind_of(grid[n_named][0]) is Kind.TEXT:
        return names
    raise ValueError(
        f"Row {rows[overrun[0]]} has more cells than the header has names. Name every column, "
        "and put quotes around any cell that holds the separator."
    )


def _unique(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for position, name in enumerate(names, start=1):
        seen[name] += 1
        repeat = f" ({seen[name]})" if seen[name] > 1 else ""
        unique.append(name + repeat if name else f"column {position}")
    return unique
