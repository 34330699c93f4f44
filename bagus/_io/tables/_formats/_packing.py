"""Finding the cells in a block of delimited text without making a string of any.

Making strings is most of what ``pandas.read_csv`` costs, and a log needs few of its columns.
"""

import numpy as np

from bagus._io.tables._columns import Bytes, Column, PackedColumn, pad
from bagus._io.tables._limits import check_cells, check_columns
from bagus._io.tables._table import Notes
from bagus._utils._typing import IndexArray

_NEWLINE, _SPACE, _QUOTE = b'\n "'


def pack_cells(data: bytes, separator: str, width: int, notes: Notes) -> list[Column] | None:
    """Give ``width`` columns or more, or None if quotes stand where only a parser can tell."""
    # With a line end before the first row too, every cell lies between two marks.
    block = pad(b"\n", data, b"" if data.endswith(b"\n") else b"\n")
    is_end = block == _NEWLINE
    n_rows = np.count_nonzero(is_end) - 1
    is_end |= block == ord(separator)
    has_quotes = b'"' in data
    if has_quotes and not _hide_quoted_ends(block, is_end):
        return None
    marks = np.flatnonzero(is_end)
    starts, ends = marks[:-1] + 1, marks[1:]
    is_even = len(ends) == n_rows * width and (block[marks[::width]] == _NEWLINE).all()
    last_cells = np.flatnonzero(block[ends] == _NEWLINE) if not is_even else np.array([width - 1])
    if b" " in data:
        _skip_spaces(block, starts)
    if has_quotes:
        is_quoted = block[starts] == _QUOTE
        starts, ends = starts + is_quoted, ends - is_quoted
    widths = np.diff(last_cells, prepend=-1)
    widest = max(width, int(widths.max()))
    check_columns(widest, notes.most_columns)
    check_cells(int(n_rows), widest, len(ends))
    columns: list[Column] = []
    for index in range(widest):
        if is_even:
            first, last = starts[index::width], ends[index::width]
        else:
            cells = np.minimum(last_cells - widths + 1 + index, last_cells)
            last = ends[cells]
            first = np.where(index < widths, starts[cells], last)
        columns.append(PackedColumn("", block, first, last, index + 1))
    return columns


def _hide_quoted_ends(block: Bytes, is_end: np.ndarray) -> bool:
    """Unmark the separators inside quotes, provided that quotes only ever enclose whole cells."""
    is_quote = block == _QUOTE
    quotes = np.flatnonzero(is_quote)
    if len(quotes) % 2:
        return False
    before, after = quotes[::2] - 1, quotes[1::2] + 1
    opens_cell = is_end[before] | is_quote[before]
    if not (opens_cell.all() and (is_end[after] | is_quote[after]).all()):
        return False
    is_end &= ~np.logical_xor.accumulate(is_quote)
    return True


def _skip_spaces(block: Bytes, starts: IndexArray) -> None:
    padded = np.flatnonzero(block.take(starts) == _SPACE)
    while len(padded):
        starts[padded] += 1
        padded = padded[block[starts[padded]] == _SPACE]
