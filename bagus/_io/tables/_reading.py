"""From a source to its parts, each a file or a sheet, and from those to one table."""

import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from urllib.parse import unquote

import numpy as np
import pandas as pd

from bagus._io.tables._columns import Column
from bagus._io.tables._formats import split_file
from bagus._io.tables._formats._memory import split_frame
from bagus._io.tables._header import find_header
from bagus._io.tables._limits import MAX_VARIABLES, check_cells
from bagus._io.tables._source import Source, open_files, reporting_damage
from bagus._io.tables._table import ROWS_PER_PART, Notes, Table, listed, stack
from bagus._io.tables.spelling import Kind, kind_of
from bagus._utils._frames import as_pandas
from bagus._utils._notes import advice, as_note
from bagus._utils._text import fold


@dataclass
class Part:
    """A file or a sheet, as grids that follow one another and must be used before the next part.

    ``is_unasked`` marks one of several sheets that were taken together without ``--sheet all``.
    """

    name: str
    grids: Iterator[Table]
    is_unasked: bool


def read_table(source: Source, *, encoding: str | None = None, sheet: str | None = None) -> Table:
    """Read files with the same columns into one table of text cells."""
    notes, tables = Notes(most_columns=MAX_VARIABLES), []
    sheets = []
    for part in read_parts(source, notes, encoding=encoding, sheet=sheet):
        if part.is_unasked:
            sheets.append(part.name)
            continue
        with naming(part.name):
            tables.append(find_header(stack(list(part.grids)))[0])
    if sheets:
        raise ValueError(
            f"Several sheets hold tables: {listed(sheets)}. "
            + advice("Choose one with {--sheet}.", among=sheets)
        )
    return stack(list(with_same_columns(tables)))


def read_head(source: Source, *, encoding: str | None = None, sheet: str | None = None) -> Table:
    """Read only the first rows, to see which columns there are."""
    part = next(parts := read_parts(source, Notes(), encoding=encoding, sheet=sheet))
    with closing(parts), naming(part.name):
        return find_header(next(part.grids))[0]


def read_parts(
    source: Source, notes: Notes, *, encoding: str | None, sheet: str | None
) -> Generator[Part, None, None]:
    """Yield every file and sheet of a source."""
    if isinstance(frame := as_pandas(source), pd.DataFrame | pd.Series):
        check_cells(len(frame), frame.size // max(len(frame), 1))
        notes.parts.append("")
        yield Part("", _numbered(iter([split_frame(frame, notes)]), 0), is_unasked=False)
        return
    for file, path, stream in open_files(source, notes):
        with naming(file):
            for page, grids in split_file(stream, encoding, sheet, notes):
                offset = len(notes.parts) * ROWS_PER_PART
                notes.parts.append(": ".join(filter(None, [file, page])))
                grids = (_with_partition(grid, path) for grid in _numbered(grids, offset))
                yield Part(notes.parts[-1], grids, bool(page) and sheet is None)


def _with_partition(grid: Table, path: str) -> Table:
    """Add the columns that a partitioned folder keeps in its names, such as queue=sales."""
    keys = dict(re.findall(r"(\w+)=([^/\\]*)[/\\]", path)) if grid.has_header else {}
    added = [
        Column(key, np.full(len(grid.rows), unquote(value), dtype=object))
        for key, value in keys.items()
        if key not in (column.name for column in grid.columns)
    ]
    return replace(grid, columns=grid.columns + added)


def _numbered(grids: Iterator[Table], offset: int) -> Iterator[Table]:
    has_rows = False
    for grid in grids:
        grid = replace(grid, rows=grid.rows + offset)
        if all(column.is_empty.any() for column in grid.columns):
            grid = grid.take(grid.count_filled() > 0)
        if len(grid.rows):
            has_rows = True
            yield grid
    if not has_rows:
        raise ValueError("The file is empty. Export it again.")


@contextmanager
def naming(part: str) -> Iterator[None]:
    """Say which of several files or sheets an error is about."""
    try:
        with reporting_damage():
            yield
    except ValueError as error:
        if not part or repr(part) in str(error):
            raise
        raise ValueError(f"In {part!r}: " + as_note(error)) from error


def with_same_columns(tables: Iterable[Table]) -> Iterator[Table]:
    """Check that tables have the first one's columns, in any order, and spell them as it does."""
    first = None
    for table in tables:
        first = first or table
        if [c.name for c in table.columns] == [c.name for c in first.columns]:
            yield table
            continue
        names = {fold(column.name): column.name for column in first.columns}
        columns = [c.renamed(names.get(fold(c.name), c.name)) for c in table.columns]
        # Opening hours may change from one month to the next, and nameless columns be empty.
        differing = [
            name
            for name in sorted({c.name for c in columns} ^ set(names.values()))
            if kind_of(name) is not Kind.CLOCK and not name.startswith("column ")
        ]
        if differing:
            raise ValueError(
                f"The tables at row {first.place(0)} and at row {table.place(0)} differ in the "
                f"columns {listed(differing)}. "
                + advice(
                    "Give only files with the same columns, or choose one sheet with {--sheet}."
                )
            )
        yield replace(table, columns=columns)
