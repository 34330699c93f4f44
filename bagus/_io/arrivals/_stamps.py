"""From the cells of date and time columns to a day and a time for each row."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bagus._io.arrivals._clocks import DAY, Clocks, parse_clocks
from bagus._io.arrivals._dates import SERIAL_OF_1970, SERIALS, parse_dates
from bagus._io.arrivals._options import Options
from bagus._io.tables import Column
from bagus._io.tables.spelling import CLOCK, DATE, Kind, fold
from bagus._utils._typing import FloatArray, IndexArray

# Rows split at a time, which bounds the memory taken by their halves.
_CHUNK = 500_000
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d(:\d\d)?(\.\d+)?(Z)?")
_UNIX_SECONDS = (6e8, 4e9)
_FRACTION = re.compile(r"[.,](?<=:\d\d:\d\d[.,])\d+")
_CLOCK_IN_STAMP = re.compile(
    rf"(?:(?<![\d:])|(?<=\d{{4}}:)){CLOCK}(?: ?(?:-|\N{{EN DASH}}|to) ?{CLOCK})?"
    r"(?: ?(?:z|utc|gmt))?(?: ?[-+]\d\d(?::?\d\d)?(?![\d/.-]))?(?: [a-z]{1,3}[sd]t\b| ces?t\b)?"
)
_BARE_CLOCK_IN_STAMP = re.compile(
    r"(\d{8}(?=\d{4})|(?:\d{6}|\d{8}|\d+[-/.]\d+[-/.]\d+)[ t_])(\d{1,6}(?:\.\d\d)*z?)"
)

Coded = tuple[IndexArray, list[str]]


@dataclass
class Stamps:
    """A day number and a time for each row, NaN where unreadable."""

    days: FloatArray
    clocks: Clocks


def holds_dates(column: Column) -> bool:
    """Tell dates, written out or as numbers such as 990201, from other numbers."""
    if column.kind is not Kind.NUMBER:
        return column.kind is Kind.DATE
    if _numeric_unit(column):
        return True
    days = [split_stamp(text)[0] for text in set(column.sample)]
    return any(np.isfinite(parse_dates(days, order, 2000)).mean() > 0.9 for order in (True, False))


def holds_times(column: Column) -> bool:
    """Tell whether a column of dates has times of day as well."""
    if _numeric_unit(column):
        return True
    return len({split_stamp(text)[1] for text in column.sample} - {""}) > 1


def read_days(column: Column, options: Options) -> FloatArray:
    """Read a column of dates, whatever time is written beside them."""
    codes, cells = column.distinct
    days = [split_stamp(cell)[0] for cell in cells]
    return parse_dates(days, options.dayfirst, options.year)[codes]


def read_clocks(column: Column) -> Clocks:
    """Read a column of times, whatever date a spreadsheet has put before them."""
    if column.kind is Kind.DATE:
        return _spread(*_split_column(column)[1])
    codes, cells = column.distinct
    return _spread(codes, list(cells))


def read_stamps(column: Column, options: Options) -> Stamps:
    """Read a column that holds both the date and the time."""
    if unit := _numeric_unit(column):
        return _read_numeric(column, unit)
    if (stamps := _read_plain_iso(column)) is not None:
        return stamps
    (day_codes, days), (clock_codes, clocks) = _split_column(column)
    # Spreadsheets write midnight as the date alone.
    return Stamps(
        parse_dates(days, options.dayfirst, options.year)[day_codes],
        _spread(clock_codes, [clock or "00:00" for clock in clocks]),
    )


def _read_plain_iso(column: Column) -> Stamps | None:
    """Leave the commonest spellings to pandas, which is fastest, if every cell has the same."""
    match = _PLAIN_ISO.fullmatch(column.cells[0])
    if match is None:
        return None
    separator, seconds, fraction, utc = match.groups()
    if utc and not all(cell.endswith("Z") for cell in column.cells):
        return None
    endings = {":%S": seconds, ".%f": fraction, "%z": utc}
    spelling = f"%Y-%m-%d{separator}%H:%M" + "".join(code for code in endings if endings[code])
    try:
        parsed = pd.to_datetime(column.cells, format=spelling, cache=False)
    except ValueError:
        return None
    if parsed.hasnans or parsed.min().year < 1000:
        return None
    days, times = np.divmod(parsed.as_unit("s").asi8, DAY)
    offsets = np.broadcast_to(0.0 if utc else np.nan, len(days))
    return Stamps(days.astype(float), Clocks(times.astype(float), offsets))


def split_stamp(cell: str) -> tuple[str, str]:
    """Cut a cell into its date and its time."""
    text = fold(cell)
    if match := _CLOCK_IN_STAMP.search(text):
        before, after = text[: match.start()], text[match.end() :]
        # After a whole date, what follows the time is the end of the interval, or the year.
        is_whole = DATE.search(before) and not re.fullmatch(r" \d{4}", after)
        return (before if is_whole else before + after).strip(), match[0]
    if match := _BARE_CLOCK_IN_STAMP.fullmatch(text):
        return match[1].rstrip(" t_"), match[2]
    return text, ""


def _spread(codes: IndexArray, cells: list[str]) -> Clocks:
    clocks = parse_clocks(cells)
    has_offsets = np.isfinite(clocks.offsets).any()
    offsets = clocks.offsets[codes] if has_offsets else np.broadcast_to(np.nan, len(codes))
    return replace(clocks, seconds=clocks.seconds[codes], offsets=offsets)


def _split_column(column: Column) -> tuple[Coded, Coded]:
    """Code dates and times apart: millions of stamps have only thousands of either."""
    is_regular = len(column.cells) > _CHUNK // 10 and all(
        tuple(half.strip() for half in _cut_before_hour([text])[:, 0]) == split_stamp(text)
        for text in column.sample
    )
    if not is_regular:
        codes, cells = column.distinct
        days, clocks = (pd.factorize(half) for half in _cut_carefully(list(cells)))
        return (days[0][codes], list(days[1])), (clocks[0][codes], list(clocks[1]))
    seen: tuple[dict[str, int], dict[str, int]] = ({}, {})
    all_codes = np.empty((2, len(column.cells)), dtype=np.intp)
    has_fractions = any(_FRACTION.search(text) for text in column.sample)
    for start in range(0, len(column.cells), _CHUNK):
        chunk = column.cells[start : start + _CHUNK].tolist()
        if has_fractions:
            chunk = _FRACTION.sub("", "\0".join(chunk)).split("\0")
        for half, known, out in zip(_cut_before_hour(chunk), seen, all_codes, strict=True):
            codes, cells = pd.factorize(half)
            numbering = np.array([known.setdefault(cell, len(known)) for cell in cells])
            out[start : start + _CHUNK] = numbering[codes]
    return (all_codes[0], list(seen[0])), (all_codes[1], list(seen[1]))


def _cut_before_hour(cells: list[str]) -> np.ndarray:
    """Cut two characters before the first colon, which is right for most stamps and quick."""
    cuts = [cell.find(":") - 2 for cell in cells]
    if min(cuts) < 0:
        cuts = [cut if cut >= 0 else len(cell) for cell, cut in zip(cells, cuts, strict=True)]
    halves = np.empty((2, len(cells)), dtype=object)
    halves[0] = [cell[:cut] for cell, cut in zip(cells, cuts, strict=True)]
    halves[1] = [cell[cut:] for cell, cut in zip(cells, cuts, strict=True)]
    return halves


def _cut_carefully(cells: list[str]) -> np.ndarray:
    return np.array([split_stamp(cell) for cell in cells], dtype=object).reshape(-1, 2).T


def _numeric_unit(column: Column) -> float | None:
    """Give the seconds in a unit of Unix times or of spreadsheet serials with fractions."""
    if column.kind is not Kind.NUMBER:
        return None
    numbers = _to_floats(np.array(column.sample, dtype=object))
    middle = np.median(numbers)
    if SERIALS[0] <= middle < SERIALS[1] and (numbers % 1).any():
        return DAY
    for unit in (1.0, 1e-3):
        if _UNIX_SECONDS[0] <= middle * unit < _UNIX_SECONDS[1]:
            return unit
    return None


def _to_floats(cells: np.ndarray) -> FloatArray:
    try:
        return cells.astype(float)
    except ValueError:
        texts = pd.Series(cells).str.replace(",", ".")
        return pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float)


def _read_numeric(column: Column, unit: float) -> Stamps:
    numbers = _to_floats(column.cells)
    is_serial = unit == DAY
    moments = np.round((numbers - SERIAL_OF_1970) * DAY) if is_serial else np.floor(numbers * unit)
    moments[~((moments >= 0) & (moments < _UNIX_SECONDS[1]))] = np.nan
    offsets = np.broadcast_to(np.nan if is_serial else 0.0, len(moments))
    return Stamps(moments // DAY, Clocks(moments % DAY, offsets))
