"""From UTF-8 text to a grid of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from bagus._io.tables._columns import Column
from bagus._io.tables._formats._packing import pack_cells
from bagus._io.tables._limits import check_cells, check_columns
from bagus._io.tables._table import Notes, Table, to_grid
from bagus._io.tables.spelling import Kind, kind_of
from bagus._time._spelling import CLOCK, NAMED_DATE, NUMERIC_DATE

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


@dataclass
class _Dialect:
    """How a file's lines divide into cells. ``pattern`` finds the cells between spaces."""

    separator: str
    width: int
    is_ragged: bool = False
    has_quoted_rows: bool = False
    pattern: re.Pattern[str] | None = None


def split_text(blocks: Iterator[bytes], notes: Notes) -> Iterator[Table]:
    """Yield a grid for each block of lines, all split as the first one shows."""
    first = next(blocks)
    if declared := _SEPARATOR_LINE.match(first):
        first = b"\n" + first[declared.end() :]
    _check_first_lines(first, notes)
    dialect = _find_dialect(first, declared[1].decode() if declared else None)
    grid, n_before = _split_block(first, dialect, notes, 0)
    del first
    for block in blocks:
        yield grid
        grid, n_before = _split_block(block, dialect, notes, n_before)
    yield grid


def _check_first_lines(data: bytes, notes: Notes) -> None:
    """Count the cells of the lines that are about to be split in every way."""
    for line in islice(io.BytesIO(data), _PROBE_LINES):
        if len(line) > notes.most_columns:
            marks = max(line.count(mark.encode()) for mark in _SEPARATORS)
            check_columns(marks + 1 if marks else len(line.split()), notes.most_columns)


def _find_dialect(data: bytes, separator: str | None) -> _Dialect:
    stream = io.BytesIO(data)
    probe = (stream.readline().decode() for _ in range(_PROBE_LINES))
    lines = [line.rstrip("\n") for line in probe if line.strip()]
    if not lines:
        raise ValueError("The file is empty. Export it again.")
    if all(_QUOTED_ROW.fullmatch(line) for line in lines):
        # A spreadsheet that opened the file as one column has saved each row as one cell.
        return replace(_find_dialect(_unquote_rows(data), separator), has_quoted_rows=True)
    separator = separator or _choose_separator(lines)
    if separator == " ":
        return _Dialect(separator, 0, pattern=_spaced_cell_pattern(lines))
    widths = _widths(lines, separator)
    # Among even rows, one more comma is likely a number such as 1,200 without its quotes.
    is_ragged = separator != "," or len(set(widths)) > 1
    return _Dialect(separator, max(widths), is_ragged=is_ragged)


def _unquote_rows(data: bytes) -> bytes:
    return re.sub(rb'(?m)^"|"$', b"", data).replace(b'""', b'"')


def _split_block(data: bytes, dialect: _Dialect, notes: Notes, n_before: int) -> tuple[Table, int]:
    """Also give the number of rows read by the end of the block."""
    if dialect.has_quoted_rows:
        data = _unquote_rows(data)
    if dialect.pattern is not None:
        grid = to_grid(_split_at_spaces(data.decode(), dialect.pattern, n_before), notes, " ")
        return replace(grid, rows=grid.rows + n_before), n_before + data.count(b"\n")
    # Empty lines at the end would each be padded to the full width.
    n_empty = 0
    if data.endswith(b"\n\n"):
        n_empty = len(data) - len(data := data.rstrip(b"\n") + b"\n")
    # Every cell of the first block is looked at, and pandas is the quicker at making strings.
    is_packable = n_before > 0 and dialect.separator.isascii()
    columns = pack_cells(data, dialect.separator, dialect.width, notes) if is_packable else None
    columns = columns or _parse(data, dialect, dialect.width, notes, n_before)
    rows = np.arange(1, len(columns[0]) + 1) + n_before
    return Table(columns, rows, False, dialect.separator, notes), n_before + len(rows) + n_empty


def _parse(data: bytes, dialect: _Dialect, width: int, notes: Notes, n_before: int) -> list[Column]:
    if n_before:
        # A first row that is too long would be taken for one with a label.
        width = max(width, *_widths([data.partition(b"\n")[0].decode()], dialect.separator))
    check_columns(width, notes.most_columns)
    n_lines = data.count(b"\n")
    check_cells(n_lines, width, data.count(dialect.separator.encode()) + n_lines)
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=dialect.separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if dialect.is_ragged and "Expected" in str(error):
            widest = max(_widths(data.decode().split("\n"), dialect.separator))
            if widest > width:
                return _parse(data, dialect, widest, notes, n_before)
        raise ValueError(_explain(str(error), n_before)) from error
    return [Column("", frame[index].to_numpy(), index + 1) for index in range(width)]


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


def _split_at_spaces(text: str, pattern: re.Pattern[str], n_before: int) -> list[list[str]]:
    rows = [
        [cell.strip('"') for cell in _spaced_cells(line, pattern)]
        for line in text.rstrip().split("\n")
    ]
    widths = Counter(len(row) for row in rows if row)
    width = max(widths, key=widths.__getitem__, default=0)
    # The last row may be short, as an unfinished day is.
    for number, row in enumerate(rows[:-1], start=n_before + 1):
        if 1 < len(row) < width and kind_of(row[0]) in (Kind.NUMBER, Kind.DATE):
            raise ValueError(
                f"Row {number} has {len(row)} cells where others have {width}, and spaces do not "
                "show which is missing. Write NA in its place."
            )
    return rows


def _explain(parser_message: str, n_before: int) -> str:
    if found := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", parser_message):
        return (
            f"Row {int(found[2]) + n_before} has {found[3]} cells where others have {found[1]}. "
            "Put quotes around any cell that holds the separator."
        )
    if found := re.search(r"EOF inside string starting at row (\d+)", parser_message):
        row = int(found[1]) + n_before + 1
        return f"Row {row} opens a quote that is never closed. Close or remove it."
    return f"The file cannot be split into cells ({parser_message.strip()}). Export it again."
