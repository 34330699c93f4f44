"""Parting stamps into their hour and the seconds past it.

Millions of stamps share a few thousand hours. So the minutes and seconds are read from the bytes,
all at once, and only what is left has to be understood as text, however it is spelled.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bagus._io.tables import Bytes, Column, first_positions, hash_rows
from bagus._io.tables.spelling import Kind
from bagus._time._clocks import DAY, HOUR, MINUTE
from bagus._time._written_dates import SERIAL_OF_1970, SERIALS, UNIX_SECONDS
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_DATE_AND_HOUR = re.compile(r"20\d\d(?:0\d|1[0-2])(?:[0-2]\d|3[01])(?:[01]\d|2[0-4])")
_COMPACT_STAMP = re.compile(r"\d{8}([ t_]?)\d{6}(?!\d)")
_HHMMSS = re.compile(r"(?:[01]?\d|2[0-3])[0-5]\d[0-5]\d|\d{1,4}")
_ZERO, _COLON, _POINT, _COMMA = b"0:.,"
_IS_BEFORE_HOUR = np.isin(np.arange(256), list(b" Tt_"))


class Hours(NamedTuple):
    """Each row's position among ``texts``, and the seconds to add to that text's time."""

    codes: IndexArray
    texts: list[str]
    seconds: IndexArray


@dataclass(frozen=True)
class HourCoder:
    """How the cells of a column are parted: as numbers of ``unit`` seconds, as text, or not."""

    unit: float | None = None
    is_text: bool = False
    compact_minute: int | None = None
    is_hhmmss: bool = False

    @classmethod
    def of(cls, column: Column) -> "HourCoder":
        """Choose the way for a column of stamps or of times."""
        compact = _COMPACT_STAMP.match(column.sample[0]) if column.sample else None
        minute = 10 + len(compact[1]) if compact else None
        # Dates such as 240315 look the same, but a sample has far fewer endings among them.
        endings = {text[-2:] for text in column.sample}
        is_hhmmss = (
            len(endings) > 40
            and max(map(len, column.sample)) > 4
            and all(map(_HHMMSS.fullmatch, column.sample))
        )
        return cls(numeric_unit(column), True, minute, is_hhmmss)

    def code(self, column: Column) -> Hours:
        """Part every cell."""
        if self.unit is not None:
            return _code_numbers(column, self.unit)
        if column.dtype.kind == "M":
            return _code_stamps(column.values)
        seconds = np.zeros(len(column), dtype=np.intp)
        if not self.is_text:
            codes, cells = column.distinct
            return Hours(codes, list(cells), seconds)
        text = column.as_bytes()
        if (at := self.compact_minute) is not None and at + 4 <= text.shape[1]:
            is_whole = (text[:, :8] - _ZERO < 10).all(axis=1) & (text[:, at + 3] - _ZERO < 10)
            minutes, is_whole = _take_pair(text, at, is_whole)
            seconds = minutes * MINUTE + _take_pair(text, at + 2, is_whole)[0]
        elif self.is_hhmmss:
            lengths, n_digits = (text > 0).sum(axis=1), (text - _ZERO < 10).sum(axis=1)
            for length in (5, 6):
                is_whole = (lengths == length) & (n_digits == length)
                minutes, is_whole = _take_pair(text, length - 4, is_whole)
                seconds += minutes * MINUTE + _take_pair(text, length - 2, is_whole)[0]
        else:
            colons = (text == _COLON).argmax(axis=1)
            for colon in np.flatnonzero(np.bincount(colons)[1:]) + 1:
                seconds += _take_past_colon(text, int(colon), colons == colon)
        codes = pd.factorize(hash_rows(text))[0]
        distinct = text[first_positions(codes)].view(f"S{text.shape[1]}").ravel().tolist()
        return Hours(codes, [cell.decode(errors="replace") for cell in distinct], seconds)


def _code_stamps(stamps: pd.DatetimeIndex) -> Hours:
    stamps = stamps.as_unit("s")
    seconds = np.nan_to_num(stamps.minute * MINUTE + stamps.second).astype(np.intp)
    codes, hours = pd.factorize(stamps - seconds.astype("m8[s]"), use_na_sentinel=False)
    return Hours(codes, list(hours.strftime("%Y-%m-%d %H:%M%z").fillna("")), seconds)


def _take_past_colon(text: Bytes, colon: int, rows: BoolArray) -> IndexArray:
    """Read ':MM:SS.fff' in the rows whose first colon follows an hour, and write zeros over it."""
    width = text.shape[1]
    if colon > 2:
        rows &= _IS_BEFORE_HOUR[text[:, colon - 3]] | (text[:, colon - 2] == ord(" "))
    if colon + 3 > width:
        return np.zeros(len(text), dtype=np.intp)
    minutes, rows = _take_pair(text, colon + 1, rows)
    if colon + 6 > width:
        return minutes * MINUTE
    seconds, rows = _take_pair(text, colon + 4, rows & (text[:, colon + 3] == _COLON))
    if colon + 6 < width:
        mark = text[:, colon + 6]
        rows &= (mark == _POINT) | (mark == _COMMA) | (mark == _COLON)
    for at in range(colon + 7, width):
        digits = text[:, at] - _ZERO
        rows &= digits < 10
        if not rows.any():
            break
        text[:, at] -= digits * rows
    return minutes * MINUTE + seconds


def _take_pair(text: Bytes, at: int, rows: BoolArray) -> tuple[IndexArray, BoolArray]:
    # Bytes below '0' wrap round to large numbers.
    tens, units = text[:, at] - _ZERO, text[:, at + 1] - _ZERO
    rows = rows & (tens < 6) & (units < 10)
    tens, units = tens * rows, units * rows
    text[:, at] -= tens
    text[:, at + 1] -= units
    return (tens * 10 + units).astype(np.intp), rows


def numeric_unit(column: Column) -> float | None:
    """Give the seconds in a unit of Unix times or of spreadsheet serials with fractions."""
    if column.kind is not Kind.NUMBER or all(map(_DATE_AND_HOUR.fullmatch, column.sample)):
        return None
    numbers = _parse_floats(column.sample)
    middle = np.median(numbers)
    if SERIALS[0] <= middle < SERIALS[1] and (numbers % 1).any():
        return DAY
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if UNIX_SECONDS[0] <= middle * unit < UNIX_SECONDS[1]:
            return unit
    return None


def _parse_floats(cells: np.ndarray | list[str]) -> FloatArray:
    texts = pd.Series(cells, dtype=object).str.replace(",", ".")
    return pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float)


def _code_numbers(column: Column, unit: float) -> Hours:
    text = column.as_bytes()
    try:
        numbers = text.view(f"S{text.shape[1]}").ravel().astype(float)
    except ValueError:
        numbers = _parse_floats(column.cells)
    if unit == DAY:
        moments = np.round((numbers - SERIAL_OF_1970) * DAY)
    else:
        moments = np.floor(numbers / round(1 / unit))
    is_time = (moments >= 0) & (moments < UNIX_SECONDS[1])
    hours, seconds = np.divmod(np.where(is_time, moments, -HOUR).astype(np.intp), HOUR)
    codes, distinct = pd.factorize(hours)
    stamps = np.datetime_as_string(distinct.astype("datetime64[h]"), unit="m")
    zone = "" if unit == DAY else "Z"
    texts = [f"{s}{zone}" if hour >= 0 else "?" for s, hour in zip(stamps, distinct, strict=True)]
    return Hours(codes, texts, seconds)
