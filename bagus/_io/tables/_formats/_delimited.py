"""From text to grids of cells: clevercsv finds the separator, and pandas splits the rows."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import IO

import clevercsv
import numpy as np
import pandas as pd

from bagus._io.tables._columns import WIDEST, BytesColumn, Column
from bagus._io.tables._formats._encoding import read_whole
from bagus._io.tables._formats._spaced import split_at_spaces
from bagus._io.tables._limits import check_cells, check_columns
from bagus._io.tables._table import Notes, Table

CHUNK_CELLS = 400_000
_PROBE_LINES, _PROBE_WIDTH = 200, 2000
# Excel's first line 'sep=;', and Eurostat's corner, whose commas separate no cells.
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n|[\w,]+\\time\w*(\t)', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?:(?<=[\d\s])[^\S\n]|[;|\t])-?[\d.']+,\d+(?![^\s;|])")
_QUOTED_ROW = re.compile(r'(?=.*[,;]\S)"(?:[^"]|"")*"\s*')


def split_text(text: IO[str], start: str, notes: Notes) -> Iterator[Table]:
    """Yield a grid for each chunk of rows, all split as the ``start`` shows."""
    lines = [line for line in islice(io.StringIO(start), _PROBE_LINES) if line.strip()]
    if not start.strip():
        raise ValueError("The file is empty. Export it again.")
    if lines and all(map(_QUOTED_ROW.fullmatch, lines)):
        # A spreadsheet that opened the file as one column has saved each row as one cell.
        start = re.sub(r'(?m)^"|"$', "", read_whole(text)).replace('""', '"')
        yield from split_text(io.StringIO(start), start, notes)
        return
    if declared := _DECLARED.match(start):
        separator = declared[1] or declared[2]
    else:
        probe = "\n".join(line[:_PROBE_WIDTH].rstrip("\n") for line in lines)
        # Commas that only lie within numbers, and not in the header, are decimal marks.
        has_commas = "," in "".join(lines[:1]) + _DECIMAL_COMMA.sub("", probe)
        dialect = clevercsv.Sniffer().sniff(probe, delimiters="," * has_commas + ";\t|")
        separator = dialect and dialect.delimiter
    if not separator or separator == " ":
        yield from split_at_spaces(text, lines, notes)
        return
    try:
        yield from _split(text, start, separator, notes)
    except (pd.errors.ParserError, csv.Error) as error:
        raise ValueError(_explain(str(error))) from error


def _split(text: IO[str], start: str, separator: str, notes: Notes) -> Iterator[Table]:
    rows = csv.reader(io.StringIO(start), delimiter=separator, skipinitialspace=True)
    first = list(islice(rows, _PROBE_LINES))
    widths = [*map(len, first), *map(len, rows)]
    check_columns(max(widths), notes.most_columns)
    check_cells(len(widths), max(widths), sum(widths) + len(widths))
    # With a spare column, a row that runs over is seen wherever it falls in a chunk.
    width, n_read, n_empty = max(widths) + 1, 0, 0
    sizes = [max(map(len, cells)) // 4 * 8 + 16 for cells in zip_longest(*first, fillvalue="")]
    as_bytes = dict.fromkeys(range(width), "S8")
    as_bytes |= {n: f"S{size}" if size <= WIDEST else "O" for n, size in enumerate(sizes)}
    as_text = dict.fromkeys(as_bytes, "O")
    for dtype in [as_bytes, as_text] if len(widths) > len(first) else [as_text]:
        text.seek(0)
        chunks = pd.read_csv(
            text,
            sep=separator,
            names=range(width),
            dtype=dtype,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=f"{separator} " in start,
            low_memory=False,
            chunksize=max(CHUNK_CELLS // width, _PROBE_LINES),
        )
        for chunk in (each for each in chunks if each.index[0] >= n_read):
            cells = [np.ascontiguousarray(x, dtype[n]) for n, x in chunk.items()]
            if any(map(_is_cut, cells)):
                break  # The rest is read as strings.
            columns = [
                (BytesColumn if each.dtype.kind == "S" else Column)("", each, position)
                for position, each in enumerate(cells, start=1)
            ]
            columns = columns[:-1] if columns[-1].is_empty.all() else columns
            n_read += len(chunk)
            grid = Table(columns, chunk.index.to_numpy() + 1, False, separator, notes)
            if all(column.is_empty.all() for column in columns):
                n_empty += len(chunk)
            check_cells(n_empty, width, n_read + sum(widths))
            yield grid
        else:
            return


def _is_cut(cells: np.ndarray) -> bool:
    """Tell whether a cell fills the width that its column was given."""
    return cells.dtype.kind == "S" and bool(cells.view((np.uint8, cells.itemsize))[:, -1].any())


def _explain(parser_message: str) -> str:
    if found := re.search(r"Expected \d+ fields in line (\d+)", parser_message):
        return (
            f"Row {found[1]} has more cells than those before it. Put quotes around any cell "
            "that holds the separator."
        )
    if found := re.search(r"EOF inside string starting at row (\d+)", parser_message):
        return f"Row {int(found[1]) + 1} opens a quote that is never closed. Close or remove it."
    return f"The file cannot be split into cells ({parser_message.strip()}). Check its quotes."
