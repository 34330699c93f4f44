"""Tables of text cells, and the notes made while reading them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import numpy as np

from bagus._io.tables._columns import Column
from bagus._io.tables._limits import MAX_COLUMNS, check_cells, check_columns
from bagus._io.tables.spelling import Kind, is_total, kind_of
from bagus._utils._notes import Option, advice, as_note
from bagus._utils._text import fold, tidy
from bagus._utils._typing import BoolArray, IndexArray

# A row's number is its line, plus this much for each file or sheet before its own.
ROWS_PER_PART = 1 << 32
PAGE_MARK = re.compile(r"(?:page|seite|pagina) \d+.*|[-=_+| ]+|```\w*|#.*")

_MOST_LISTED = 12


def counted(number: int, noun: str) -> str:
    """Write a count with its noun: '1 row', '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[object]) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(str(name)) for name in names]
    rest = len(quoted) - _MOST_LISTED
    return ", ".join(quoted[:_MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def unknown_layout(message: str) -> ValueError:
    """Make the error for a source that may be sound, but is in a shape that cannot be read."""
    return ValueError(as_note(message).of_kind("layout"))


def tally_rows(found: dict[str, tuple[int, int]], what: str, rows: IndexArray) -> None:
    """Add rows to those of their kind, of which the number and the first are kept."""
    if len(rows):
        count, first = found.get(what, (0, int(rows.min())))
        found[what] = (count + len(rows), min(first, int(rows.min())))


@dataclass
class Notes:
    """What a reader did (remarks), and what the user should check (doubts).

    ``parts`` names the files or sheets read so far; an only one has no name. ``skipped`` and
    ``doubted`` hold, for each reason, how many rows were left out or had a bad cell, and the first
    of them. ``most_columns`` is the limit for this reading.
    """

    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    parts: list[str] = field(default_factory=list)
    skipped: dict[str, tuple[int, int]] = field(default_factory=dict)
    doubted: dict[str, tuple[int, int]] = field(default_factory=dict)
    most_columns: int = MAX_COLUMNS

    def place(self, row: int | np.integer) -> str:
        """Say where a row is, after the word 'row': ``14``, or ``14 of 'may.csv'``."""
        part, line = divmod(int(row), ROWS_PER_PART)
        name = self.parts[part] if part < len(self.parts) else ""
        return f"{line} of {name!r}" if name else str(line)

    def skip(self, rows: IndexArray, reason: str) -> None:
        """Count rows that were left out."""
        tally_rows(self.skipped, reason, rows)

    def doubt_rows(self, rows: IndexArray, what: str) -> None:
        """Count rows in which a cell was taken as unknown."""
        tally_rows(self.doubted, what, rows)

    def close(self) -> None:
        """Turn the counts of skipped rows into remarks, and say nothing twice."""
        for reason, (count, first) in self.skipped.items():
            self.remarks.append(
                f"Skipped {counted(count, 'row')} {reason} (first: row {self.place(first)})."
            )
        for what, (count, first) in self.doubted.items():
            self.doubts.append(
                f"Took as unknown {what} in {counted(count, 'row')} "
                f"(first: row {self.place(first)})."
            )
        self.skipped.clear()
        self.doubted.clear()
        self.remarks[:], self.doubts[:] = dict.fromkeys(self.remarks), dict.fromkeys(self.doubts)


@dataclass
class Table:
    """Rows of a file, numbered as a spreadsheet would show them."""

    columns: list[Column]
    rows: IndexArray
    has_header: bool
    separator: str | None
    notes: Notes

    def find(self, name: str, option: str) -> Column:
        """Look a column up by its name, in any letter case, or by its position from 1.

        ``option`` is the keyword that named it.
        """
        for column in self.columns:
            if column.label == name:
                return column
        for same in (str, tidy, fold):
            for column in self.columns:
                if same(column.name) == same(str(name)):
                    return column
        for column in self.columns:
            if column.position and fold(str(name)).removeprefix("column ") == str(column.position):
                return column
        if fold(str(name)) in ("file", "sheet") and any(self.notes.parts):
            parts = np.array(self.notes.parts, dtype=object)
            return Column(fold(str(name)), parts[self.rows // ROWS_PER_PART])
        names = [column.name for column in self.columns]
        choices, likely = listed(names), get_close_matches(str(name), names)
        raise ValueError(
            f"There is no column {name!r} with cells. "
            + advice(
                "Give {option:flag} one of: {choices}.",
                [] if option == "where" else likely,
                option=Option(option),
                choices=choices,
            )
        )

    def place(self, position: int | np.integer) -> str:
        """Say where a row is, after the word 'row'."""
        return self.notes.place(self.rows[position])

    def take(self, rows: np.ndarray | slice) -> Table:
        """Keep some rows."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        return replace(self, columns=[c.take(rows) for c in self.columns], rows=self.rows[rows])

    def with_column(self, column: Column) -> Table:
        """Put a column in the place of the one that has its name."""
        return replace(self, columns=[column if c.name == column.name else c for c in self.columns])

    def count_filled(self) -> IndexArray:
        """Count the filled cells of each row."""
        counts = np.zeros(len(self.rows), dtype=np.intp)
        for column in self.columns:
            counts += ~column.is_empty
        return counts

    def as_lists(self, rows: np.ndarray | slice) -> list[list[str]]:
        """Give the cells of some rows."""
        return [list(row) for row in zip(*(c.take(rows).cells for c in self.columns), strict=True)]

    def is_aside(self, row: Sequence[str], *, below_data: bool) -> bool:
        """Tell whether a row is a total, a repeat of the header, a page mark or a footnote."""
        cells = [fold(cell) for cell in row]
        filled = [cell for cell in cells if cell]
        if not filled or any(is_total(cell) for cell in filled):
            return True
        if all(cell in ("", fold(c.name)) for cell, c in zip(cells, self.columns, strict=True)):
            return True
        if all(PAGE_MARK.fullmatch(cell) for cell in filled):
            return True
        is_short = len(filled) == 1 or len(filled) < min(3, len(cells))
        is_label = kind_of(filled[0]) is Kind.TEXT and not filled[0][0].isdigit()
        return below_data and is_label and (is_short or filled[0].endswith(":"))

    def without(self, rows: BoolArray, reason: str = "of totals, headings or notes") -> Table:
        """Drop rows that are not data, and say so."""
        self.notes.skip(self.rows[rows], reason)
        return self.take(~rows)


def to_grid(rows: Sequence[Sequence[str]], notes: Notes, separator: str | None = None) -> Table:
    """Turn rows of any lengths into nameless columns, padded with empty cells."""
    lengths = np.fromiter(map(len, rows), dtype=np.intp, count=len(rows))
    filled, width = np.flatnonzero(lengths), int(lengths.max(initial=0))
    check_columns(width, notes.most_columns)
    check_cells(len(filled), width, int(lengths.sum()))
    grid = np.full((width, len(filled)), "", dtype=object)
    for position, number in enumerate(filled.tolist()):
        grid[: lengths[number], position] = rows[number]
    columns = [Column("", cells, position) for position, cells in enumerate(grid, start=1)]
    return Table(columns, filled + 1, False, separator, notes)


def stack(tables: Sequence[Table]) -> Table:
    """Put tables one below another, matching their columns by name; absent cells are empty."""
    if len(tables) == 1:
        return tables[0]
    by_name = [{c.name or c.position: c for c in table.columns} for table in tables]
    models: dict[str | int, Column] = {}
    for columns in by_name:
        models |= {key: column for key, column in columns.items() if key not in models}
    n_written = sum(len(table.rows) * len(table.columns) for table in tables)
    check_cells(sum(len(table.rows) for table in tables), len(models), n_written)
    stacked = [
        model.joined(
            [
                columns.get(key) or Column("", np.full(len(table.rows), "", dtype=object))
                for table, columns in zip(tables, by_name, strict=True)
            ]
        )
        for key, model in models.items()
    ]
    return replace(tables[0], columns=stacked, rows=np.concatenate([t.rows for t in tables]))
