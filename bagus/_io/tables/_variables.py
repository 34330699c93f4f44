"""From a table to a data frame of its numeric variables."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bagus._io.tables._columns import Column
from bagus._io.tables._labels import holds_labels
from bagus._io.tables._numbers import (
    describe_unreadable,
    holds_numbers,
    read_numbers,
    require_numbers,
)
from bagus._io.tables._table import Table, listed
from bagus._io.tables.spelling import BLANKS, Kind, is_total, words
from bagus._utils._identifiers import names_subjects
from bagus._utils._notes import Option, advice
from bagus._utils._text import fold, tidy
from bagus._utils._typing import BoolArray, FloatArray

_DATE_WORDS = frozenset({"date", "day", "datum"})
_REASONS = {
    Kind.TEXT: "text",
    Kind.DATE: "dates",
    Kind.CLOCK: "times",
    Kind.MISSING: "empty",
}
# Totals and footnotes are sought among this many last rows, and wherever a cell is no number.
_FOOT_ROWS = 5


def read_labels(table: Table, name: str, option: str) -> list[str]:
    """Read the text that names each row's group or subject, for the option of that name."""
    column = table.find(name, option)
    labels = [tidy(cell) for cell in column.cells]
    # 'NA' and 'None' may well be groups, so only a blank is no label.
    for position in np.flatnonzero([label in BLANKS for label in labels])[:1]:
        raise ValueError(
            f"Row {table.place(position)} has no {option.removesuffix('s')} in {column.name!r}. "
            "Fill it in, or delete the row."
        )
    # A subject's name is never shown, so the ways in which it was typed can all be one.
    return [fold(label).rstrip(".") for label in labels] if option == "subjects" else labels


def read_weights(table: Table, name: str, decimal: str | None) -> FloatArray:
    column = table.find(name, "weights")
    weights = read_numbers(table, [column], decimal).values[:, 0]
    for position in np.flatnonzero(~(weights >= 0))[:1]:
        raise ValueError(
            f"Row {table.place(position)}, column {column.name!r}: "
            f"{tidy(column.cells[position])!r} is no weight. Correct it, or put 0 to leave the row "
            "out."
        )
    return weights


def read_covariates(
    table: Table, names: Sequence[str], decimal: str | None, categories: Sequence[str] = ()
) -> pd.DataFrame:
    """Read columns as numbers if they hold measurements, and otherwise as text."""
    covariates = {}
    for name in names:
        column = table.find(name, "covariates")
        is_numeric = holds_numbers(column) and name not in categories
        if is_numeric and _repeats(column) and holds_labels(column, table):
            table.notes.remarks.append(f"Took the numbers in {column.name!r} as categories.")
            is_numeric = False
        if is_numeric:
            values = pd.Series(require_numbers(table, [column], decimal)[:, 0])
            covariates[column.name] = values
            if values.nunique() > 2 and _repeats(column) and not (values % 1).any():
                table.notes.remarks.append(
                    f"Took {column.name!r} as a number, whose effect is a straight line. "
                    + advice("If it holds codes, give {--categories:{name!r}}.", name=column.name)
                )
        else:
            texts = [None if tidy(cell) in BLANKS else tidy(cell) for cell in column.cells]
            covariates[column.name] = pd.Series(texts, dtype=object)
    return pd.DataFrame(covariates)


def _repeats(column: Column) -> bool:
    return 1 < column.n_distinct <= len(column) / 2


def label_rows(table: Table, variables: Sequence[str]) -> pd.Index:
    """Label rows by a column of dates or names that tells them apart, or else by their lines."""
    for column in table.columns:
        is_label = column.name not in variables and column.kind is not Kind.NUMBER
        if is_label and column.n_distinct == len(column) and not column.is_empty.any():
            return pd.Index([tidy(cell) for cell in column.cells], name=column.name)
    if any(table.notes.parts):
        return pd.Index([table.notes.place(row) for row in table.rows], name="row")
    return pd.Index(table.rows, name="row")


def split_variables(
    table: Table, decimal: str | None, drop: Sequence[str], others: Mapping[str, str]
) -> tuple[pd.DataFrame, Table]:
    """Give the measurements, and the table's rows that they came from.

    ``others`` gives, for columns that have another use, the option that names them.
    """
    dropped = {table.find(name, "drop").name for name in drop}
    reasons = {
        column.name: "as asked" if column.name in dropped else _reason_to_leave(column, table)
        for column in table.columns
    }
    for name, option in others.items():
        reasons[table.find(name, option).name] = advice("for {option:flag}", option=Option(option))
    kept = [position for position, reason in enumerate(reasons.values()) if reason is None]
    if not kept:
        raise ValueError(f"None of the columns holds measurements: {listed(reasons)}.")
    columns = [table.columns[position] for position in kept]
    numbers = read_numbers(table, columns, decimal)

    asides = _find_asides(table, numbers.values, numbers.unreadable)
    for position, index in np.argwhere(numbers.unreadable & ~asides[:, None])[:1]:
        raise ValueError(describe_unreadable(table, columns[index], position))
    table = table.without(asides)
    table.notes.close()
    frame = pd.DataFrame(numbers.values[~asides], columns=[column.name for column in columns])
    for name in filter(is_total, frame.columns):
        if _is_sum(frame[name].to_numpy(), frame.drop(columns=name).to_numpy().T):
            reasons[name] = "the sum of the others"
            frame = frame.drop(columns=name)
    for reason in dict.fromkeys(filter(None, reasons.values())):
        names = ", ".join(repr(name) for name in reasons if reasons[name] == reason)
        table.notes.remarks.append(f"Left out {names} (" + reason + ").")
    for column in table.columns if not {"subjects", "covariates"} & set(others.values()) else []:
        is_label = reasons[column.name] == "labels" or (
            reasons[column.name] == _REASONS[Kind.TEXT] and names_subjects(column.name)
        )
        if is_label and _repeats(column):
            table.notes.doubts.append(
                f"Several rows share each value of {column.name!r}, but were taken as independent. "
                + advice("For the graph within each, give {--subjects:{n!r}}.", n=column.name)
            )
    return frame, table


def _reason_to_leave(column: Column, table: Table) -> str | None:
    if not holds_numbers(column):
        return _REASONS[column.kind]
    if words(column.name) & _DATE_WORDS and all(
        re.fullmatch(r"[34]\d{4}|\d{6,8}", t) for t in column.sample
    ):
        return _REASONS[Kind.DATE]
    if holds_labels(column, table):
        return "labels" if _repeats(column) else "row labels"
    return None


def _find_asides(table: Table, values: FloatArray, unreadable: BoolArray) -> BoolArray:
    has_text = unreadable.sum(axis=1) > 0
    n_known = np.isfinite(values).sum(axis=1)
    last_data = max(np.flatnonzero((n_known > 0) & ~has_text).tolist(), default=len(values))
    suspects = has_text | (n_known == 0)
    suspects[-_FOOT_ROWS:] = True
    labels = table.columns[0]
    if labels.kind is not Kind.NUMBER:
        suspects |= labels.map(lambda cell: fold(cell) in ("total", "subtotal"))
    asides = np.zeros(len(values), dtype=bool)
    for position, row in zip(np.flatnonzero(suspects), table.as_lists(suspects), strict=True):
        asides[position] = table.is_aside(row, below_data=bool(position > last_data))
    rows = np.flatnonzero(~asides)
    if len(rows) > _FOOT_ROWS and _is_sum(values[rows[-1]], values[rows[:-1]]):
        asides[rows[-1]] = True
    return asides


def _is_sum(total: FloatArray, parts: FloatArray) -> bool:
    known = np.isfinite(total)
    sums = np.nansum(parts, axis=0)
    return bool(np.any(total[known]) and np.allclose(total[known], sums[known], rtol=1e-3))
