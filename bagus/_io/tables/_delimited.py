"""From UTF-8 text to a grid of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bagus._io.tables._table import Cells
from bagus._io.tables.spelling import CLOCK, NAMED_DATE, NUMERIC_DATE, Kind, kind_of

MAX_CELLS = 300_000_000

# In order of preference: a comma may be a decimal mark, and the others hardly ever are text.
_SEPARATORS = ("\t", ";", "|", ",")
_PROBE_LINES = 200
_SEPARATOR_LINE = re.compile(rb'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_QUOTED_ROW = re.compile(r'(?=.*[,;]\S)"(?:[^"]|"")*"')
_TIME = rf"{CLOCK}(?: ?- ?{CLOCK})?"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
# Between spaces, a date and its time may be two cells or one.
_SPACED_CELL = re.compile(rf'"[^"]*"|(?:{NAMED_DATE}|{_TIME})(?!\S)|\S+', re.IGNORECASE)
_SPACED_STAMP = re.compile(
    rf"(?:{_WEEKDAY})?(?:{NAMED_DATE}|{NUMERIC_DATE}|\d{{6,8}}|\d\d?/\d\d?),? {_TIME}"
    rf"(?: ?(?:[-+]\d\d:?\d\d|z|utc|gmt))?(?!\S)|{_SPACED_CELL.pattern}",
    re.IGNORECASE,
)
_SPACED_WIDELY = re.compile(r"\S+(?: \S+)*")


def split_text(data: bytes) -> tuple[list[Cells], str]:
    """Split text into columns of cells, a cell for every row, and name the separator."""
    if declared := _SEPARATOR_LINE.match(data):
        data = b"\n" + data[declared.end() :]
    stream = io.BytesIO(data)
    probe = (stream.readline().decode() for _ in range(_PROBE_LINES))
    lines = [line.rstrip("\n") for line in probe if line.strip()]
    if not lines:
        raise ValueError("The file is empty. Export it again.")
    if all(_QUOTED_ROW.fullmatch(line) for line in lines):
        # A spreadsheet that opened the file as one column has saved each row as one cell.
        return split_text(re.sub(rb'(?m)^"|"$', b"", data).replace(b'""', b'"'))
    separator = declared[1].decode() if declared else _choose_separator(lines)
    if separator == " ":
        return _split_at_spaces(data.decode(), _spaced_cell_pattern(lines)), separator
    width = max(_widths(lines, separator))
    check_cells(data.count(b"\n"), width)
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise ValueError(_explain(str(error))) from error
    return [frame[position].to_numpy() for position in frame], separator


def check_cells(n_rows: int, n_columns: int) -> None:
    """Refuse a grid beyond the limit."""
    if n_rows * n_columns > MAX_CELLS:
        raise ValueError(
            f"The file has {n_rows:,} rows of {n_columns:,} cells, more than the limit of "
            f"{MAX_CELLS:,} cells. Export fewer rows or columns."
        )


def to_columns(rows: Sequence[Sequence[str]]) -> list[Cells]:
    """Turn rows of any lengths into columns, padded with empty cells."""
    width = max(map(len, rows), default=0)
    check_cells(len(rows), width)
    grid = np.full((width, len(rows)), "", dtype=object)
    for position, row in enumerate(rows):
        grid[: len(row), position] = row
    return list(grid)


def _widths(lines: list[str], separator: str) -> list[int]:
    try:
        return [len(row) for row in csv.reader(lines, delimiter=separator, skipinitialspace=True)]
    except csv.Error:
        return [line.count(separator) + 1 for line in lines]


def _agreement(widths: list[int]) -> int:
    """Count the lines that share the commonest width, if enough are split at all."""
    split = Counter(width for width in widths if width > 1)
    return max(split.values()) if split.total() >= len(widths) / 3 else 0


def _choose_separator(lines: list[str]) -> str:
    scores = {separator: _agreement(_widths(lines, separator)) for separator in _SEPARATORS}
    body = [_spaced_cells(line, _SPACED_STAMP) for line in lines[len(lines) // 2 :]]
    marked = (cell for cells in body for cell in cells if re.search("[,;|]", cell))
    if not scores["\t"] and all(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in marked):
        pattern = _spaced_cell_pattern(lines)
        if _agreement([len(cells) for cells in body]):
            scores[" "] = _agreement([len(_spaced_cells(line, pattern)) for line in lines])
    best = max(scores, key=lambda separator: scores[separator])
    # A single column is split at a mark that it does not hold.
    return best if scores[best] else "\x1f"


def _spaced_cells(line: str, pattern: re.Pattern[str]) -> list[str]:
    # A line of plain numbers holds no cell with a space in it, and splits far faster.
    if pattern is not _SPACED_WIDELY and not re.search(r"[^-+.,\deE\s]", line):
        return line.split()
    return pattern.findall(line)


def _spaced_cell_pattern(lines: list[str]) -> re.Pattern[str]:
    """Choose the way of splitting at spaces under which the header fits the rows."""

    def agreement(pattern: re.Pattern[str]) -> int:
        return _agreement([len(_spaced_cells(line, pattern)) for line in lines])

    best = max((_SPACED_STAMP, _SPACED_CELL), key=agreement)
    last_cells = _SPACED_WIDELY.findall(lines[-1])
    joins_numbers = any(" " in cell and kind_of(cell) is Kind.NUMBER for cell in last_cells)
    if agreement(_SPACED_WIDELY) > agreement(best) and not joins_numbers:
        return _SPACED_WIDELY
    return best


def _split_at_spaces(text: str, pattern: re.Pattern[str]) -> list[Cells]:
    rows = [
        [cell.strip('"') for cell in _spaced_cells(line, pattern)]
        for line in text.rstrip().split("\n")
    ]
    width = Counter(len(row) for row in rows if row).most_common(1)[0][0]
    # The last row may be short, as an unfinished day is.
    for number, row in enumerate(rows[:-1], start=1):
        if 1 < len(row) < width and kind_of(row[0]) in (Kind.NUMBER, Kind.DATE):
            raise ValueError(
                f"Row {number} has {len(row)} cells where others have {width}, and spaces do not "
                "show which is missing. Write NA in its place."
            )
    return to_columns(rows)


def _explain(parser_message: str) -> str:
    if found := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", parser_message):
        return (
            f"Row {found[2]} has {found[3]} cells where others have {found[1]}. "
            "Put quotes around any cell that holds the separator."
        )
    if found := re.search(r"EOF inside string starting at row (\d+)", parser_message):
        return f"Row {int(found[1]) + 1} opens a quote that is never closed. Close or remove it."
    return f"The file cannot be split into cells ({parser_message.strip()}). Export it again."
