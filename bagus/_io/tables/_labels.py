"""Numbers that name something and measure nothing: identifiers, and the names of columns."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._io.tables._columns import Column
from bagus._io.tables._header import unique_names
from bagus._io.tables._numbers import read_numbers
from bagus._io.tables._table import Table
from bagus._io.tables.spelling import Kind, words
from bagus._utils._identifiers import names_subjects, subject_among
from bagus._utils._notes import advice
from bagus._utils._text import fold, tidy

_ROW_WORDS = frozenset({"id", "index", "row", "rownames", "unnamed", "timestamp"})
# A column that counts up through this many values is no sorted answer.
_FEWEST_COUNTED = 12
_MOSTLY = 0.8
_FEWEST_TO_JUDGE = 5


def holds_labels(column: Column, table: Table) -> bool:
    """Tell whether a column of numbers identifies rows or subjects, by its name or its order."""
    numbers = column.map(lambda cell: fold(cell) if fold(cell).isdecimal() else "nan", float)
    numbers = numbers[~np.isnan(numbers)]
    if len(numbers) <= 0.9 * len(column):
        return False
    own, sizes = words(column.name), np.unique(numbers, return_counts=True)[1]
    is_unnamed = table.has_header and column.name == "column 1"
    if names_subjects(column.name, len(sizes)):
        return True
    names_rows = is_unnamed or (own and own <= _ROW_WORDS) or "id" in own
    if names_rows and len(sizes) > 0.9 * len(column):
        return True
    # A table may be sorted by age, but then the first is not 1, and the ages are not equally many.
    counts_up = len(sizes) >= _FEWEST_COUNTED and np.isin(np.diff(numbers), (0, 1)).all()
    return bool(counts_up and (numbers[0] <= 1 or not np.ptp(sizes)))


def find_subjects(table: Table, taken: Collection[str]) -> str | None:
    """Name the column, of those not ``taken``, that plainly says whose each row is."""
    identifiers = {
        column.name: pd.Series(column.codes)
        for column in table.columns
        if column.name not in taken
        and names_subjects(column.name)
        and (column.kind is Kind.TEXT or holds_labels(column, table))
    }
    name = subject_among(identifiers, advice("Name the one that does with {--subjects}."))
    if name is not None:
        table.notes.remarks.append(f"Took {name!r} as saying whose each row is.")
    return name


def settle_header(table: Table, decimal: str | None, *, is_given: bool) -> Table:
    """Take a first row of numbers as the names, if it ``is_given`` or plainly unlike the others."""
    if table.has_header:
        return table
    names = [tidy(column.cells[0]) for column in table.columns]
    if not is_given:
        columns = [column for column in table.columns if column.kind is Kind.NUMBER]
        if min(len(columns), len(table.rows)) < _FEWEST_TO_JUDGE:
            return table
        values = read_numbers(table, columns, decimal).values
        first, rest = values[0], pd.DataFrame(values[1:])
        known = first[~np.isnan(first)]
        if len(np.unique(known)) < max(len(known), _MOSTLY * len(first)):
            return table
        low, high, is_whole = rest.min(), rest.max(), not (known % 1).any()
        is_unlike = np.maximum(low - first, first - high) > high - low
        is_unlike |= is_whole & ((rest % 1 > 0).mean() > _MOSTLY)
        if is_unlike.mean() < _MOSTLY:
            if is_whole:
                table.notes.doubts.append(
                    "Read the first row as data. " + advice("If it holds names, give {--header}.")
                )
            return table
        table.notes.remarks.append("Took the first row as the names, for it is unlike the others.")
    body = table.take(slice(1, None))
    columns = [c.renamed(n) for c, n in zip(body.columns, unique_names(names), strict=True)]
    return replace(body, columns=columns, has_header=True)
