"""From cells to numbers, whichever marks the file uses for decimals and thousands."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bagus._io.tables._columns import Column
from bagus._io.tables._table import Table
from bagus._io.tables.spelling import BLANKS, SHARE, Kind, is_missing
from bagus._utils._notes import advice
from bagus._utils._text import fold, tidy
from bagus._utils._typing import BoolArray, FloatArray

_UNITS = re.compile(r"^[$€£¥] ?| ?[%$€£]$|^'")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Nearly every cell of a large table is of this form, which needs no cleaning.
_PLAIN = re.compile(r"-?[0-9]+\.[0-9]+(?:e[-+][0-9]+)?")
_CLOSED = "closed"


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two come before the last three digits in India.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?")


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class Numbers(NamedTuple):
    """Rows by columns of values. Where one is NaN, its cell is blank, unreadable or a marker."""

    values: FloatArray
    blank: BoolArray
    unreadable: BoolArray


def holds_numbers(column: Column) -> bool:
    """Tell whether most of a column's filled cells are numbers."""
    return column.kind is Kind.NUMBER or set(column.sample) == {_CLOSED}


def read_numbers(table: Table, columns: Sequence[Column], decimal: str | None) -> Numbers:
    """Read columns that share one convention; ``decimal=None`` finds it from the cells."""
    if decimal not in (None, ".", ","):
        raise ValueError(
            advice("{--decimal} must be '.' or ',', not {decimal!r}.", decimal=decimal)
        )
    shape = len(columns[0]), len(columns)
    numbers = Numbers(np.empty(shape), *np.zeros((2, *shape), dtype=bool))
    is_typed = np.array([column.dtype.kind in "iuf" for column in columns])
    for index in np.flatnonzero(is_typed).tolist():
        values = columns[index].values.to_numpy(float, na_value=np.nan)
        numbers.blank[:, index], numbers.unreadable[:, index] = np.isnan(values), np.isinf(values)
        numbers.values[:, index] = np.where(np.isinf(values), np.nan, values)
    if written := [columns[index] for index in np.flatnonzero(~is_typed).tolist()]:
        for whole, part in zip(numbers, _parse(table, written, decimal), strict=True):
            whole[:, ~is_typed] = part
    return numbers


def require_numbers(table: Table, columns: Sequence[Column], decimal: str | None) -> FloatArray:
    """Read columns in which every cell must be a number or unknown."""
    numbers = read_numbers(table, columns, decimal)
    if numbers.unreadable.any():
        position, index = np.argwhere(numbers.unreadable)[0]
        raise ValueError(describe_unreadable(table, columns[index], position))
    return numbers.values


def _parse(table: Table, columns: Sequence[Column], decimal: str | None) -> Numbers:
    if len(columns) == 1:
        codes, cells = columns[0].distinct
    else:
        codes, cells = pd.factorize(np.column_stack([c.cells for c in columns]).ravel())
    plain = np.fromiter(map(_PLAIN.fullmatch, cells), bool, len(cells))
    texts, values = np.array(cells, dtype=object), np.full(len(cells), np.nan)
    texts[~plain] = [bare_number(cell) for cell in texts[~plain]]
    decimal = decimal or _find_decimal_mark(texts.tolist(), table)
    pattern, to_plain = _PATTERNS[decimal], _TO_PLAIN[decimal]
    plain &= decimal == "."
    values[plain] = texts[plain]
    values[~plain] = [
        float(text.translate(to_plain)) if pattern.fullmatch(text) else np.nan
        for text in texts[~plain]
    ]
    blank, unreadable = np.zeros((2, len(texts)), dtype=bool)
    for position in np.flatnonzero(~np.isfinite(values)):
        text = texts[position]
        values[position] = 0.0 if text == _CLOSED else np.nan
        blank[position] = text in BLANKS
        unreadable[position] = text != _CLOSED and not is_missing(text)
    codes = codes.reshape(-1, len(columns))
    return Numbers(values[codes], blank[codes], unreadable[codes])


def describe_unreadable(table: Table, column: Column, position: int) -> str:
    """Say where a cell that is no number stands, and what to do."""
    return (
        f"Row {table.place(position)}, column {column.name!r}: {tidy(column.cells[position])!r} "
        "is not a finite number. Correct it, or leave the cell empty if it is unknown."
    )


def bare_number(cell: str) -> str:
    """Fold a cell, take its units off, and put its sign in front."""
    text = fold(cell)
    if text[:1].isdigit() and text[-1].isdigit():
        return text
    if re.fullmatch(r"\([\d.,]+\)", text):
        return "-" + text[1:-1]  # As accountants write a negative number.
    text = _UNITS.sub("", re.sub(rf"(?<=\d){SHARE}$", "", text))
    if signed := re.fullmatch(r"([\d.,][\d.,' ]*?) ?[%$€£]?-", text):
        return "-" + signed[1]  # As SAP and mainframes do.
    return text


def _find_decimal_mark(texts: list[str], table: Table) -> str:
    marked = [text for text in texts if "." in text or "," in text]
    point, comma = _PATTERNS["."].fullmatch, _PATTERNS[","].fullmatch
    needs_point = next((text for text in marked if point(text) and not comma(text)), None)
    needs_comma = next((t for t in marked if "," in t and comma(t) and not point(t)), None)
    needs_comma = needs_comma or next((t for t in marked if t.count(".") > 1 and comma(t)), None)
    if needs_point and needs_comma:
        raise ValueError(
            f"The numbers mix decimal points ({needs_point!r}) and decimal commas "
            f"({needs_comma!r}). "
            + advice("Write them one way; {--decimal} names the first cell that differs.")
        )
    if needs_point or needs_comma:
        return "." if needs_point else ","
    doubtful = [text for text in marked if _EITHER_WAY.fullmatch(text)]
    return _settle_thousands(doubtful, texts, table) if doubtful else "."


def _settle_thousands(doubtful: list[str], texts: list[str], table: Table) -> str:
    """Choose the decimal mark when every marked number is like 1,234 or 1.234."""
    example = doubtful[0]
    mark, other = (",", ".") if "," in example else (".", ",")
    plain = [int(text) for text in texts if text.isdecimal()]
    if mark == "," and table.separator in (",", None):
        return "."
    # Fixed decimals would have written 987 as 987.000, so beside it 1.234 is over a thousand.
    if plain and 100 <= max(plain) < 1000 and (table.separator == ";" or mark == ","):
        return other
    if table.separator == ";" or (plain and 100 <= max(plain) < 1000 and table.separator != ","):
        raise ValueError(
            f"The {mark!r} in {example!r} may mark decimals or thousands. "
            + advice(
                "Give {--decimal:{mark}} for decimals, or {--decimal:{other}} for thousands.",
                mark=mark,
                other=other,
            )
        )
    table.notes.doubts.append(
        f"Read {example!r} as {float(example.replace(',', '')):g}"
        + advice("; if wrong, give {--decimal:,}")
    )
    return "."
