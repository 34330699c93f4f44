"""Columns of text cells, and the notes made while reading them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bagus._io.tables.spelling import Kind, fold, is_total, kind_of, tidy
from bagus._utils._typing import BoolArray, IndexArray

Cells: TypeAlias = NDArray[np.object_]

# Enough cells to tell what a column holds, without touching millions of them.
_SAMPLE_SIZE = 200
_MOST_LISTED = 12
_PAGE_MARK = re.compile(r"(?:page|seite|pagina) \d+.*|[-=_+| ]+|```\w*|#.*")


def counted(number: int, noun: str) -> str:
    """Write a count with its noun: '1 row', '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[object]) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(str(name)) for name in names]
    rest = len(quoted) - _MOST_LISTED
    return ", ".join(quoted[:_MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


@dataclass
class Notes:
    """What a reader did (remarks), and what the user should check (doubts)."""

    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


@dataclass(eq=False)
class Column:
    """A named column of text cells."""

    name: str
    cells: Cells

    @cached_property
    def distinct(self) -> tuple[IndexArray, Cells]:
        """Each cell's position among the distinct cells, and those cells."""
        return pd.factorize(self.cells)

    @cached_property
    def _sample_by_kind(self) -> dict[Kind, list[str]]:
        # Drawn at random, because an even stride can fall in step with the day.
        rows = np.random.default_rng(0).choice(
            len(self.cells), min(len(self.cells), _SAMPLE_SIZE), replace=False
        )
        cells = self.cells[np.sort(rows)]
        if np.count_nonzero(cells != "") < _SAMPLE_SIZE // 10:
            cells = self.cells[self.cells != ""][:_SAMPLE_SIZE]
        groups: dict[Kind, list[str]] = {}
        for cell, count in Counter(cells).items():
            groups.setdefault(kind_of(cell), []).extend([fold(cell)] * count)
        groups.pop(Kind.MISSING, None)
        return groups

    @property
    def kind(self) -> Kind:
        """What most of the filled cells look like."""
        groups = self._sample_by_kind
        return max(groups, key=lambda kind: len(groups[kind]), default=Kind.MISSING)

    @property
    def sample(self) -> list[str]:
        """Some folded cells of the column's main kind."""
        return self._sample_by_kind.get(self.kind, [])


@dataclass
class Table:
    """The body of a file. ``rows`` numbers its rows as a spreadsheet would show them."""

    columns: list[Column]
    rows: IndexArray
    has_header: bool
    separator: str | None
    notes: Notes

    def find(self, name: str, option: str) -> Column:
        """Look a column up by its name, in any letter case, or by its position from 1."""
        for same in (tidy, fold):
            for column in self.columns:
                if same(column.name) == same(str(name)):
                    return column
        if str(name).isdecimal() and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        names = listed(column.name for column in self.columns)
        raise ValueError(f"There is no column {name!r}. Give {option} one of: {names}.")

    def is_aside(self, position: int, *, below_data: bool) -> bool:
        """Tell whether a row is a total, a repeat of the header, a page mark or a footnote."""
        cells = [fold(column.cells[position]) for column in self.columns]
        filled = [cell for cell in cells if cell]
        if not filled or any(is_total(cell) for cell in filled):
            return True
        if all(cell in ("", fold(c.name)) for cell, c in zip(cells, self.columns, strict=True)):
            return True
        if all(_PAGE_MARK.fullmatch(cell) for cell in filled):
            return True
        is_short = len(filled) == 1 or len(filled) < min(3, len(cells))
        is_label = kind_of(filled[0]) is Kind.TEXT and not filled[0][0].isdigit()
        return below_data and is_label and (is_short or filled[0].endswith(":"))

    def without_asides(self, asides: BoolArray) -> Table:
        """Drop rows that are not data, and say so."""
        if not asides.any():
            return self
        self.notes.remarks.append(
            f"Skipped {counted(int(asides.sum()), 'row')} of totals, headings or notes "
            f"(first: row {self.rows[asides][0]})."
        )
        columns = [Column(column.name, column.cells[~asides]) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[~asides])
