"""From lines with spaces between their cells to grids. Dates and times have spaces of their own."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from bagus._io.tables._formats._encoding import BLOCK_BYTES
from bagus._io.tables._limits import check_columns
from bagus._io.tables._table import Notes, Table, to_grid
from bagus._io.tables.spelling import Kind, kind_of
from bagus._time._spelling import CLOCK, NAMED_DATE, NUMERIC_DATE

_TIME = rf"{CLOCK}(?: ?- ?{CLOCK})?"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
# A date and its time may be two cells or one.
_CELL = re.compile(rf'"[^"]*"|(?:{NAMED_DATE}|{_TIME})(?!\S)|\S+', re.IGNORECASE)
_STAMP = re.compile(
    rf"(?:{_WEEKDAY})?(?:{NAMED_DATE}|{NUMERIC_DATE}|\d{{6,8}}|\d\d?/\d\d?),? {_TIME}"
    rf"(?: ?(?:[-+]\d\d:?\d\d|z|utc|gmt))?(?!\S)|{_CELL.pattern}",
    re.IGNORECASE,
)
_WIDELY = re.compile(r"\S+(?: \S+)*")  # Two spaces or more separate the cells, or nothing does.


def split_at_spaces(text: IO[str], first: list[str], notes: Notes) -> Iterator[Table]:
    """Split in the way under which the header of the ``first`` lines fits their rows."""

    def agreement(pattern: re.Pattern[str]) -> int:
        return max(Counter(len(_cells(line, pattern)) for line in first).values(), default=0)

    check_columns(max((len(line.split()) for line in first), default=0), notes.most_columns)
    last = _WIDELY.findall("".join(first[-1:]))
    joins_numbers = any(" " in cell and kind_of(cell) is Kind.NUMBER for cell in last)
    is_one_cell = len(last) == 1 < len(_cells(last[0], _STAMP)) and re.search(r" [\d.]+$", last[0])
    patterns = [_STAMP, _CELL] if joins_numbers or is_one_cell else [_STAMP, _CELL, _WIDELY]
    pattern = max(patterns, key=agreement)
    n_before = 0
    while lines := text.readlines(BLOCK_BYTES):
        rows = [[cell.strip('"') for cell in _cells(line, pattern)] for line in lines]
        widths = Counter(len(row) for row in rows if row)
        width = max(widths, key=widths.__getitem__, default=0)
        # The last row may be short, as an unfinished day is.
        for number, row in [(n, row) for n, row in enumerate(rows, n_before + 1) if row][:-1]:
            if 1 < len(row) < width and kind_of(row[0]) in (Kind.NUMBER, Kind.DATE):
                raise ValueError(
                    f"Row {number} has {len(row)} cells where others have {width}, and spaces do "
                    "not show which is missing. Write NA in its place."
                )
        grid = to_grid(rows, notes, " ")
        yield replace(grid, rows=grid.rows + n_before)
        n_before += len(lines)


def _cells(line: str, pattern: re.Pattern[str]) -> list[str]:
    # A line of plain numbers holds no cell with a space in it, and splits far faster.
    if pattern is not _WIDELY and not re.search(r"[^-+.,\deE\s]", line):
        return line.split()
    return pattern.findall(line)
