"""The cures that need no tuning: codes are taken as missing, and totals and copies set aside."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bagus._estimators._row_labels import Identifiers
from bagus._model._diagnostics._codes import (
    Code,
    describe_codes,
    find_codes,
    note_on_codes,
    where_far,
)
from bagus._model._diagnostics._sums import find_sums, has_one_total
from bagus._model._duplicates import find_copies
from bagus._model._totals import Totals
from bagus._utils._notes import Option, advice
from bagus._utils._typing import BoolArray, FloatArray, IndexArray


@dataclass(frozen=True)
class MissingCodes:
    """The ``codes`` in the training rows, and the ``columns`` in which each is taken as missing."""

    codes: tuple[Code, ...] = ()
    columns: tuple[BoolArray, ...] = ()

    @classmethod
    def of(cls, rows: FloatArray, labels: pd.Index) -> MissingCodes:
        """Find the plain codes, and ask about any that could as well be true values."""
        found = find_codes(rows)
        if doubtful := [code for code in found if code.reading == "doubtful"]:
            otherwise = advice(" If it is a true value, set {off}.", off=Option("adapt", False))
            raise ValueError(note_on_codes(doubtful, labels) + otherwise)
        if not (codes := tuple(code for code in found if code.reading == "plain")):
            return cls()
        seen_in = tuple(np.isin(np.arange(len(labels)), code.columns) for code in codes)
        # Later rows may hold a code in a column that had none.
        rest = cls(codes, seen_in)(rows)
        others = (where_far(code.value, rest) for code in codes)
        return cls(codes, tuple(map(np.logical_or, seen_in, others)))

    def __call__(self, rows: FloatArray) -> FloatArray:
        for code, columns in zip(self.codes, self.columns, strict=True):
            rows = np.where((rows == code.value) & columns, np.nan, rows)
        return rows


@dataclass(frozen=True)
class Cleaning:
    """What was found in the training rows, and is done to all rows.

    ``row_total`` is the sum that every row has, if there is one. If a search found that the
    table ``has_no_sums``, the checks need not repeat it.
    """

    identifiers: Identifiers = field(default_factory=Identifiers)
    codes: MissingCodes = field(default_factory=MissingCodes)
    totals: Totals | None = None
    row_total: Totals | None = None
    has_no_sums: bool = False

    def learnt_from(self, rows: FloatArray, labels: pd.Index, *, sums: bool) -> Cleaning:
        """Search rows that have zeros for the identifiers: for codes, and if asked for ``sums``."""
        codes = MissingCodes.of(rows, labels)
        found = replace(self, codes=codes)
        return found._with_sums_of(found.for_graph(codes(rows))) if sums else found

    def _with_sums_of(self, rows: FloatArray) -> Cleaning:
        copies = find_copies(rows)
        rest = _zeroed(rows, np.array([copy for copy, _ in copies], np.intp))
        if has_one_total(rest):
            row_total = Totals.of_whole_rows(rest)
            return replace(self, totals=Totals.of(rows, copies), row_total=row_total)
        # Smooth trends nearly add up by chance, but their steps do not.
        sums = find_sums(rest) and find_sums(np.diff(rest, axis=0))
        # A copy of a total is made from that total's parts.
        parts = dict(sums)
        copies = [(copy, parts.get(int(source[0]), source)) for copy, source in copies]
        return replace(self, totals=Totals.of(rows, copies + sums), has_no_sums=not sums)

    @property
    def aside(self) -> IndexArray:
        """The positions of the columns that are no part of the graph."""
        totals = () if self.totals is None else self.totals.columns
        return np.array([*self.identifiers.positions, *totals], np.intp)

    def for_graph(self, rows: FloatArray) -> FloatArray:
        """Make constants of the columns that are set aside, so that they get no edges."""
        return _zeroed(rows, self.aside)

    def notes(self, labels: pd.Index) -> list[str]:
        notes = self.identifiers.notes(labels)
        if codes := self.codes.codes:
            notes.append(f"{describe_codes(codes, labels)} Those cells are taken as missing.")
        if self.totals is not None:
            notes.append(
                f"Left out of the graph, because they add nothing: {self.totals.in_words(labels)}."
            )
        return notes


def _zeroed(rows: FloatArray, columns: IndexArray) -> FloatArray:
    if not len(columns):
        return rows
    rows = rows.copy()
    rows[:, columns] = np.nan
    rows[:, columns] = np.where(np.isnan(rows).all(axis=1), np.nan, 0)[:, None]
    return rows
