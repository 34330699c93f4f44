"""Which columns give each row's time: a date, a period, a year beside its part, or a count."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from bagus._io.arrivals._headings import DATE, DURATION, LATER, vocabulary
from bagus._io.tables import Column, listed
from bagus._io.tables.spelling import Kind, words
from bagus._time._clocks import HOUR, parse_clocks
from bagus._time._labels import Times, has_a_row_per_day, has_year, join_parts, read_times
from bagus._time._period_spelling import (
    UNIT_WORDS,
    read_label,
    read_part,
    read_year,
    unit_in_heading,
)
from bagus._time._period_starts import Conventions
from bagus._utils._notes import advice

_YEAR = vocabulary("year years yr yyyy fy fyear jahr annee ano anno")
_PARTS = vocabulary(" ".join(UNIT_WORDS.values()) + " period") - set("dwmqhstk")
_BESIDE = vocabulary("of the no nr num number name iso fiscal financial calendar mmwr epi")
_PLAIN_TIMES = vocabulary("t time step wave period date day week month quarter") | _YEAR
TIMES = vocabulary("yyyymm yyyyww yearmonth yearweek") | _PLAIN_TIMES | _PARTS | DATE


def names_calendar(column: Column) -> bool:
    """Tell a heading such as 'Year', 'Week number' or 'Day of week'."""
    own = words(column.name) - _BESIDE
    is_plain = bool(own) and not re.search(r"\d", column.name)
    return is_plain and own <= TIMES | {"weekday", "dow", "hour", "hr", "minute"}


def find_time(columns: Sequence[Column]) -> list[Column]:
    """Give the column of times, or the year and its parts, or nothing."""
    # Of a column of numbers only the name or the place can tell, and trying many would be slow.
    columns = [
        c for c in columns if c.dtype.kind not in "iuf" or c.position < 3 or words(c.name) & TIMES
    ]
    if named := [column for column in columns if column.label == "ds"]:
        return named
    year = next(filter(holds_years, columns), None)
    dated = [c for c in columns if holds_dates(c) and not (year and _is_day_of(c, year))]
    if varied := [column for column in dated if column.n_distinct > 1]:
        return [_finest(varied)]
    parts = _parts([column for column in columns if column is not year], year)
    if parts[1:] or (year and parts):
        return [*filter(None, [year]), *parts]
    named = [c for c in columns if names_calendar(c) and words(c.name) & _PLAIN_TIMES]
    yearless = [column for column in named if column.kind is Kind.DATE and column not in dated]
    # A count of steps is preferred to the year only if it runs on through the years.
    counts = [c for c in named if _mostly(str.isdecimal, c) and (not year or c.n_distinct > 53)]
    counts = sorted([*counts, *filter(None, [year])], key=lambda column: -column.n_distinct)
    found = [*yearless, *(c for c in counts if c.n_distinct > 1), *filter(names_calendar, dated)]
    found += [*counts, *dated, *parts, *(c for c in columns if c.kind is Kind.DATE)]
    return (found or [c for c in named if c.name.lower() in ("date", "time")])[:1]


def _mostly(fits: Callable[[str], object], column: Column) -> bool:
    cells = [cell for each in column.sample_by_kind.values() for cell in each]
    return sum(bool(fits(cell)) for cell in cells) > 0.6 * len(cells)


def holds_years(column: Column) -> bool:
    if not _mostly(read_year, column):
        return False
    if words(column.name) & _YEAR:
        return words(column.name) <= _YEAR | _BESIDE or column.position < 3
    # Values may lie near 2000 too, but they do not come in even steps.
    steps = np.diff(list(filter(None, map(read_year, column.distinct[1][:100]))))
    is_even = len(steps) > 1 and max(np.mean(steps == x) for x in (1, -1, 5, 10)) > 0.8
    return bool(is_even and (column.position < 3 or names_calendar(column)))


def holds_dates(column: Column) -> bool:
    """Tell dates and periods that have their years with them."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return not column.is_empty.all()
    if column.kind is not Kind.NUMBER:
        return _mostly(has_year, column)
    is_code = column.position == 1 and _mostly(re.compile(r"\d{6}(\d\d)?").fullmatch, column)
    if not (is_code or words(column.name) & TIMES):
        return False
    try:
        return read_times(column.values, column.name, Conventions()).index.dtype.kind == "M"
    except ValueError:  # It has two readings.
        return names_calendar(column)


def _is_day_of(column: Column, year: Column) -> bool:
    """Tell 20 Nov beside a year from November 2020."""
    labels = [read_label(cell) for cell in column.take(slice(5)).cells]
    years = [read_year(cell) or 0 for cell in year.take(slice(5)).cells]
    return any(
        x and x.year < 32 and x.part.is_named and x.year != y % 100
        for x, y in zip(labels, years, strict=True)
    )


def _finest(columns: list[Column]) -> Column:
    """Choose a date over its month, and ask about two that have nothing to do with each other."""
    columns = [column for column in columns if not words(column.name) & LATER] or columns
    finest = max(columns, key=lambda column: column.n_distinct)
    pairs = pd.DataFrame({n: column.codes for n, column in enumerate(columns)})
    if len(columns) == 1 or len(pairs.drop_duplicates()) == finest.n_distinct:
        return finest
    if len(plain := [c for c in columns if c.name.lower() in ("date", "time_period")]) == 1:
        return plain[0]
    names = [column.name for column in columns]
    raise ValueError(
        f"Several columns hold times: {listed(names)}. "
        + advice("Choose one with {--date-column}.", among=names)
    )


def _parts(columns: list[Column], year: Column | None) -> list[Column]:
    """Find the finest part of the year, or a month with its day or its half."""
    found: dict[str, Column] = {}
    largest: dict[str, float] = {}
    for column in columns:
        own = words(column.name)
        is_named = names_calendar(column) and own & _PARTS and not {"day", "week"} <= own
        unit = unit_in_heading(own) if is_named else ""
        if year and column.kind is Kind.DATE and names_calendar(column):
            return [column]  # It holds days such as 5 January.
        parts = list(filter(None, (read_part(x, unit) for x in column.sample)))
        if len(parts) <= 0.6 * len(column.sample):
            continue
        # The levels of groupby([year, month]) are nameless, or named alike.
        follows = year and column.position == year.position + 1 and column.label == year.label
        is_cycle = parts[0].is_named or len({x for x in parts if x.unit == "quarter"}) > 2
        if is_named or follows or is_cycle:
            found.setdefault(unit := parts[0].unit or unit, column)
            # A mistyped day must not pass for one of the year.
            largest.setdefault(unit, np.quantile([part.number for part in parts], 0.95))
    if "month" in found:
        for unit in ("day", "half"):
            pairs = unit in found and set(zip(found["month"].codes, found[unit].codes, strict=True))
            if pairs and largest[unit] <= 31 and (unit == "day" or len(pairs) > 12):
                return [found["month"], found[unit]]
    # A weekday's number, or a week's within its month, is no part of the year.
    units = [x for x in (*UNIT_WORDS, "") if x in found]
    units = [x for x in units if x not in ("day", "week") or largest[x] > 7] or units
    return [found[unit] for unit in units[:1]]


def is_daily(dates: Column, others: Sequence[Column]) -> bool:
    """With one row a day for each series, a clock is only a value, such as the sunrise."""
    first = slice(5000)
    ids = [column.take(first).codes for column in others if column.kind is Kind.TEXT]
    return has_a_row_per_day(dates.take(first).cells, ids)


def read_time(
    columns: list[Column], others: Sequence[Column], said: Conventions
) -> tuple[Times, list[Column]]:
    """Read the rows' times. Dates that repeat get any times of day, from the ``others``."""
    first = columns[0]
    if len(columns) == 1 and not (first.kind is Kind.TEXT and _mostly(read_part, first)):
        times = read_times(first.values, first.name, said)
        times = times._replace(index=times.index.rename(times.index.name or first.label))
    else:
        times = join_parts({c.name: c.cells for c in columns}, holds_years(first), said)
    index = times.index
    if isinstance(index, pd.DatetimeIndex) and index.is_normalized and index.has_duplicates:
        for column in others:
            is_hour = column.kind is Kind.NUMBER and column.name.lower() in ("hour", "hr")
            is_clock = column.kind is Kind.CLOCK and not words(column.name) & DURATION
            if is_hour or (is_clock and not is_daily(first, others)):
                seconds = parse_clocks(list(column.distinct[1])).seconds
                if is_hour and np.nanmax(seconds) == 24 * HOUR:
                    seconds -= HOUR  # Hour 1 starts at midnight.
                return Times(index + seconds[column.codes].astype("m8[s]")), [*columns, column]
    return times, columns
