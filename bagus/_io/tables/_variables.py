"""From a table to a data frame of its numeric variables."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bagus._io.tables._numbers import describe_unreadable, holds_numbers, read_numbers
from bagus._io.tables._table import Column, Table, listed
from bagus._io.tables.spelling import BLANKS, Kind, fold, is_total, tidy, words
from bagus._utils._typing import BoolArray, FloatArray

_LABEL_WORDS = frozenset({"id", "index", "row", "rownames", "unnamed", "timestamp"})
_DATE_WORDS = frozenset({"date", "day", "datum"})
_REASONS = {
    Kind.TEXT: "text",
    Kind.DATE: "dates",
    Kind.CLOCK: "times",
    Kind.MISSING: "empty",
}
# Totals and footnotes are sought among this many last rows, and wherever a cell is no number.
_FOOT_ROWS = 5


def read_variables(
    table: Table, *, decimal: str | None = None, drop: Sequence[str] = ()
) -> pd.DataFrame:
    """Keep the columns that are measurements, and note each one that is left out."""
    return _read_rows(table, decimal, {table.find(name, "--drop").name for name in drop})[0]


def read_groups(
    table: Table, group: str, *, decimal: str | None = None, drop: Sequence[str] = ()
) -> tuple[pd.DataFrame, pd.Series]:
    """Read the measurements, and the text of the column that names each row's group."""
    column = table.find(group, "--group")
    dropped = {table.find(name, "--drop").name for name in drop}
    frame, kept = _read_rows(table, decimal, dropped, column)
    labels = pd.Series([tidy(cell) for cell in column.cells[kept]], name=column.name, dtype=object)
    # 'NA' and 'None' may well be groups, so only a blank is no label.
    for position in np.flatnonzero(labels.isin(BLANKS))[:1]:
        raise ValueError(
            f"Row {table.rows[kept][position]} has no group in {column.name!r}. "
            "Fill it in, or delete the row."
        )
    return frame, labels


def _read_rows(
    table: Table, decimal: str | None, dropped: set[str], group: Column | None = None
) -> tuple[pd.DataFrame, BoolArray]:
    reasons = {
        column.name: "as asked" if column.name in dropped else _reason_to_leave(column, table)
        for column in table.columns
    }
    if group is not None:
        reasons[group.name] = "the groups"
    kept = [position for position, reason in enumerate(reasons.values()) if reason is None]
    if not kept:
        raise ValueError(f"None of the columns holds measurements: {listed(reasons)}.")
    columns = [table.columns[position] for position in kept]
    numbers = read_numbers(table, columns, decimal)

    asides = _find_asides(table, numbers.values, numbers.unreadable)
    for position, index in np.argwhere(numbers.unreadable & ~asides[:, None])[:1]:
        raise ValueError(describe_unreadable(table, columns[index], position))
    table.without_asides(asides)
    frame = pd.DataFrame(numbers.values[~asides], columns=[column.name for column in columns])
    for name in filter(is_total, frame.columns):
        if _is_sum(frame[name].to_numpy(), frame.drop(columns=name).to_numpy().T):
            reasons[name] = "the sum of the others"
            frame = frame.drop(columns=name)
    for reason in dict.fromkeys(filter(None, reasons.values())):
        names = ", ".join(repr(name) for name in reasons if reasons[name] == reason)
        table.notes.remarks.append(f"Left out {names} ({reason}).")
    return frame, ~asides


def _reason_to_leave(column: Column, table: Table) -> str | None:
    if not holds_numbers(column):
        return _REASONS[column.kind]
    is_unnamed = table.has_header and column.name == "column 1"
    name_words = words(column.name)
    if name_words & _DATE_WORDS and all(
        re.fullmatch(r"[34]\d{4}|\d{6,8}", t) for t in column.sample
    ):
        return _REASONS[Kind.DATE]
    if is_unnamed or (name_words and name_words <= _LABEL_WORDS) or "id" in name_words:
        labels = [cell for cell in map(fold, column.cells) if cell.isdecimal()]
        if len(set(labels)) > 0.9 * len(column.cells):
            return "row labels"
    return None


def _find_asides(table: Table, values: FloatArray, unreadable: BoolArray) -> BoolArray:
    has_text = unreadable.sum(axis=1) > 0
    n_known = np.isfinite(values).sum(axis=1)
    last_data = max(np.flatnonzero((n_known > 0) & ~has_text).tolist(), default=len(values))
    suspects = has_text | (n_known == 0)
    suspects[-_FOOT_ROWS:] = True
    labels = table.columns[0]
    if labels.kind is not Kind.NUMBER:
        codes, cells = labels.distinct
        suspects |= np.array([fold(cell) in ("total", "subtotal") for cell in cells])[codes]
    asides = np.zeros(len(values), dtype=bool)
    for position in np.flatnonzero(suspects).tolist():
        asides[position] = table.is_aside(position, below_data=position > last_data)
    rows = np.flatnonzero(~asides)
    if len(rows) > _FOOT_ROWS and _is_sum(values[rows[-1]], values[rows[:-1]]):
        asides[rows[-1]] = True
    return asides


def _is_sum(total: FloatArray, parts: FloatArray) -> bool:
    known = np.isfinite(total)
    sums = np.nansum(parts, axis=0)
    return bool(np.any(total[known]) and np.allclose(total[known], sums[known], rtol=1e-3))
