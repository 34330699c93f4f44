"""From the cells of date and time columns to a day and a time for each row."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bagus._io.arrivals._options import Options
from bagus._io.arrivals._times._hours import HourCoder, Hours, numeric_unit
from bagus._io.arrivals._times._numbered import PREFIXED, read_bare_numbers
from bagus._io.tables import Column
from bagus._io.tables.spelling import PRINTED, Kind, is_total
from bagus._time._clocks import DAY, Clocks, parse_clocks
from bagus._time._spelling import DATE, split_stamp
from bagus._time._written_dates import parse_dates
from bagus._utils._text import fold
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

# The days that spreadsheets put before a bare time, or before 24:00 and later.
DUMMY_DATE = re.compile(r"\b(?:1899|1900|1904)\b")


@dataclass
class Stamps:
    """A day number and a time for each row, NaN where unreadable.

    ``is_bare`` marks a date alone among dates with times, which was read as midnight.
    """

    days: FloatArray
    clocks: Clocks
    is_bare: BoolArray

    def take(self, rows: np.ndarray) -> "Stamps":
        """Keep or repeat some rows."""
        return Stamps(self.days[rows], self.clocks.take(rows), self.is_bare[rows])


def holds_dates(column: Column) -> bool:
    """Tell dates, written out or as numbers such as 990201, from other numbers."""
    if column.kind is not Kind.NUMBER:
        return column.kind is Kind.DATE
    if numeric_unit(column):
        return True
    days = [split_stamp(text)[0] for text in set(column.sample)]
    return any(np.isfinite(_parse_dates(days, order, 2000)).mean() > 0.9 for order in (True, False))


def holds_times(column: Column) -> bool:
    """Tell whether a column of dates has times of day as well."""
    sample = Column("", np.array(column.sample, dtype=object))
    hours = HourCoder(numeric_unit(column)).code(sample)
    times = {split_stamp(text)[1] for text in hours.texts} - {""}
    return len(times) > 1 or len(set(hours.seconds)) > 1


def is_prefixed(column: Column) -> bool:
    """Tell whether a column numbers intervals as 'P17' or 'Slot 3' do."""
    matches = [PREFIXED.fullmatch(text) for text in column.sample]
    # In 'T0830' the letter only announces a time.
    return column.kind is Kind.TEXT and all(match and len(match[2]) < 4 for match in matches)


def coder_for(column: Column) -> HourCoder:
    """Choose how to part a column's cells. A range is kept whole, since it gives a length."""
    if column.kind is not Kind.NUMBER:
        times = list({split_stamp(text)[1] for text in column.sample})
        if parse_clocks(times).length is not None:
            return HourCoder()
    return HourCoder.of(column)


def read_days(column: Column, options: Options) -> FloatArray:
    """Read a column of dates, whatever time is written beside them."""
    hours = HourCoder.of(column).code(column)
    return parse_days(hours.texts, options)[hours.codes]


def read_stamps(
    dates: Column, times: Column | None, has_dates: bool | None, options: Options
) -> Stamps:
    """Read the date and the time of each row, from one column or two.

    With ``has_dates=None`` the days are only told apart, which can never raise a question.
    """
    day_hours = coder_for(dates).code(dates)
    hours = day_hours if times is None else coder_for(times).code(times)
    days, clocks, is_bare = parse_stamps(day_hours.texts, hours.texts, times, has_dates, options)
    return Stamps(days[day_hours.codes], spread(clocks, hours), is_bare[hours.codes])


def parse_stamps(
    day_texts: list[str],
    time_texts: list[str],
    times: Column | None,
    has_dates: bool | None,
    options: Options,
) -> tuple[FloatArray, Clocks, BoolArray]:
    """Read the distinct dates and times; ``times`` is None if one column holds both."""
    days: FloatArray
    if has_dates is None:
        days = (2 * _distinct([split_stamp(text)[0] for text in day_texts])[0]).astype(float)
    elif has_dates:
        days = parse_days(day_texts, options)
    else:
        days = pd.to_numeric(pd.Series(day_texts), errors="coerce").to_numpy(dtype=float)
    if times is not None:
        return days, parse_times(time_texts, times, options), np.zeros(len(time_texts), dtype=bool)
    codes, texts = _distinct([split_stamp(text)[1] for text in time_texts])
    # Spreadsheets write midnight as the date alone.
    clocks = parse_clocks([text or "00:00" for text in texts])
    return days, clocks.take(codes), np.array([not text for text in texts])[codes]


def parse_days(cells: list[str], options: Options) -> FloatArray:
    """Read distinct cells as dates."""
    codes, texts = _distinct([split_stamp(cell)[0] for cell in cells])
    return _parse_dates(texts, options.dayfirst, options.year)[codes]


def _parse_dates(texts: list[str], dayfirst: bool | None, year: int | None) -> FloatArray:
    """The date on a total's line, or that on which the report was printed, is no row's."""
    own = ["" if is_total(text) or PRINTED.search(fold(text)) else text for text in texts]
    return parse_dates(own, dayfirst, year)


def parse_times(cells: list[str], column: Column, options: Options) -> Clocks:
    """Read distinct cells as times of day, whatever date a spreadsheet has put before them."""
    if is_prefixed(column) or (column.kind is Kind.NUMBER and not holds_times(column)):
        return read_bare_numbers(cells, column.name, options)
    halves = [split_stamp(cell) for cell in cells]
    halves = [
        (day, time or "00:00") if DATE.search(day) or column.kind is Kind.NUMBER else ("", cell)
        for cell, (day, time) in zip(cells, halves, strict=True)
    ]
    usual = Counter(day for day, _ in halves).most_common(1)[0][0]
    is_next_day = np.array([day != usual and bool(DUMMY_DATE.search(day)) for day, _ in halves])
    codes, texts = _distinct([time for _, time in halves])
    clocks = parse_clocks(texts).take(codes)
    return replace(clocks, seconds=clocks.seconds + DAY * is_next_day)


def spread(clocks: Clocks, hours: Hours) -> Clocks:
    """Give each row the time of its hour's text, and its own seconds."""
    clocks = clocks.take(hours.codes)
    return replace(clocks, seconds=clocks.seconds + hours.seconds)


def _distinct(texts: list[str]) -> tuple[IndexArray, list[str]]:
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    return codes, list(distinct)
