"""Which columns hold the date and the time."""

import re
from dataclasses import replace

import numpy as np

from bagus._io.arrivals import _headings
from bagus._io.arrivals._agreement import as_range, choose, refuse_other_clock, refuse_other_hour
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._times._stamps import DUMMY_DATE, holds_dates, holds_times, is_prefixed
from bagus._io.arrivals._when import When
from bagus._io.tables import Column, Table, holds_numbers
from bagus._io.tables.spelling import Kind, is_total, kind_of, words
from bagus._time._clocks import Clocks, is_share_of_a_day, parse_clocks
from bagus._utils._text import fold

_YEAR = ("year", "yr", "jahr", "annee", "ano")
_MONTH = ("month", "mon", "monat", "mois", "mes")
_DAY = ("day", "dom", "day of month", "tag", "jour", "dia")


def find_when(table: Table, options: Options) -> When | None:
    """Find the dates, or failing them the days' numbers, and the times if there are any."""
    dates = _find_dates(table, options)
    numbers = None if dates else _find_day_numbers(table)
    if not dates and numbers is None:
        return None
    when = When(dates) if numbers is None else When((numbers.name,), has_dates=False)
    return replace(when, times=_find_times(table, when, options))


def find_date_column(table: Table, options: Options) -> Column | None:
    """Find the dates, which may have times with them or be spread over three columns."""
    dates = _find_dates(table, options)
    return When(dates).columns(table)[0] if dates else None


def has_days(table: Table) -> bool:
    """Tell whether a table gives days of its own, down a column or across the top."""
    across = [column.levels[0] if column.levels else column.name for column in table.columns]
    is_across = any(kind_of(name) is Kind.DATE for name in across)
    return is_across or bool(_date_candidates(table) or _date_parts(table))


def has_times(table: Table, when: When) -> bool:
    if when.times or holds_times(when.columns(table)[0]):
        return True
    return find_interval_columns(table.columns)[1] is not None


def _named(table: Table, *spellings: str) -> str | None:
    return next((c.name for c in table.columns if fold(c.name) in spellings), None)


def _date_parts(table: Table) -> tuple[str, ...]:
    year, month, day = (_named(table, *spellings) for spellings in (_YEAR, _MONTH, _DAY))
    return () if month is None or day is None else tuple(filter(None, [year, month, day]))


def _date_candidates(table: Table) -> list[Column]:
    # Spreadsheets put the same dummy date before every bare time.
    written = [c for c in table.columns if c.kind is Kind.DATE and not _has_dummy_date(c)]
    # Counts and call numbers can look like dates, so a column of numbers must be named as a date or
    # come first.
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
    named = [
        c
        for c in numeric
        if words(c.name) & _headings.WHEN and not words(c.name) & _headings.DURATION
    ]
    if written:
        # A telephone number under 'From' can pass for a Unix time.
        named = [c for c in named if words(c.name) & (_headings.DATE | _headings.TIME)]
        return written + [c for c in named if holds_dates(c) and holds_times(c)]
    if _date_parts(table):
        return []
    unfit = _headings.IDENTIFIER | _headings.COUNT
    first = [c for c in table.columns[:1] if c in numeric and not words(c.name) & unfit]
    # A time such as 80000 or 101010 can pass for a date too.
    dates = [c for c in named if holds_dates(c)]
    dates = [c for c in dates if holds_times(c) or words(c.name) & _headings.DATE] or dates
    return dates or [c for c in first if holds_dates(c)]


def _has_dummy_date(column: Column) -> bool:
    return all(DUMMY_DATE.search(text) for text in column.sample)


def _find_dates(table: Table, options: Options) -> tuple[str, ...]:
    if options.date_column is not None:
        return (table.find(options.date_column, "date_column").name,)
    candidates = _date_candidates(table)
    if options.time_column is not None:
        chosen = table.find(options.time_column, "time_column")
        if chosen in candidates and len({text[:10] for text in chosen.sample}) > 1:
            return (chosen.name,)
        candidates = [c for c in candidates if not holds_times(c)] or candidates
    if not candidates:
        return _date_parts(table)
    varying = [c for c in candidates if len(set(c.sample)) > 1] or candidates
    stamps = [c for c in varying if holds_times(c)]
    days = [c for c in varying if not words(c.name) & {"week", "month"}]
    if stamps and all(words(c.name) & _headings.LATER for c in stamps) and set(days) - set(stamps):
        # 'Date' and 'Start time' beside a stamp of the end.
        plain = [column for column in days if column not in stamps]
        if any(c.kind is Kind.CLOCK and words(c.name) & _headings.WHEN for c in table.columns):
            stamps, days = [], plain
    readings = [When((column.name,)) for column in stamps or days or varying]
    return choose(table, readings, "dates", "date_column").dates


def _find_day_numbers(table: Table) -> Column | None:
    """Find a column that numbers the days of a file with no dates."""
    for column in table.columns:
        is_label = table.has_header and column.name == "column 1"
        is_named = words(column.name) & (_headings.DATE | _headings.IDENTIFIER)
        if holds_numbers(column) and (is_label or is_named):
            return column
    return None


def _find_times(table: Table, when: When, options: Options) -> tuple[str, ...]:
    """Find the times of day, where they stand apart from the dates."""
    if options.time_column is not None:
        named = (table.find(options.time_column, "time_column").name,)
        return () if named == when.dates else named
    candidates = _time_candidates(table, when)
    if when.has_dates and holds_times(when.columns(table)[0]):
        if options.date_column is None:
            days = [column.name for column in _date_candidates(table) if not holds_times(column)]
            refuse_other_clock(table, when, candidates, days)
        return ()
    readings = [replace(when, times=names) for names in candidates]
    if len(readings) > 1 and (span := as_range(table, *readings[:2])):
        return span
    if not readings:
        return ()
    chosen = choose(table, readings, "times", "time_column")
    if table.find(chosen.times[0], "").kind is not Kind.CLOCK:
        return chosen.times
    refuse_other_hour(table, chosen)
    halves = [c.name for c in table.columns if c.sample and set(c.sample) <= {"am", "pm"}]
    has_halves = parse_clocks(table.find(chosen.times[0], "").sample).has_meridiem
    return (*chosen.times, *([] if has_halves else halves[:1]))


def _time_candidates(table: Table, when: When) -> list[tuple[str, ...]]:
    others = [
        column
        for column in table.columns
        if column.name not in when.dates
        and not words(column.name) & _headings.DURATION
        and kind_of(column.name) is not Kind.CLOCK
    ]
    clocks = [c for c in others if c.kind is Kind.CLOCK or (c.kind is Kind.DATE and holds_times(c))]
    named = [
        column
        for column in others
        if column not in clocks
        and (words(column.name) & (_headings.TIME | _headings.START) or _is_row_label(column))
        and not words(column.name) & _headings.COUNT
        and (not re.search(r"\d", column.name) or _is_row_label(column))
        and len(set(column.sample)) > 1
        and (
            np.isfinite(parse_clocks(column.sample).seconds).mean() > 0.4
            or (column.kind is Kind.NUMBER and words(column.name) <= _headings.TIME_OF_DAY)
            or is_prefixed(column)
        )
    ]
    named = [column for column in named if not _is_row_label(column) or _repeats(column)]
    # 'Received' may be a time written as HHMM, but only if nothing else is.
    is_last_resort = not clocks and not holds_times(when.columns(table)[0])
    named_as_times = [column for column in named if words(column.name) & _headings.TIME]
    if named_as_times or not is_last_resort:
        named = named_as_times
    hour, minute = _named(table, "hour", "hr", "stunde"), _named(table, "minute", "min")
    parts: list[tuple[str, ...]] = [(hour, minute)] if hour and minute else []
    if any(column.kind is Kind.CLOCK for column in clocks):
        return [(column.name,) for column in clocks]
    if clocks:
        named = [column for column in named if words(column.name) <= _headings.TIME_OF_DAY]
    return [*((c.name,) for c in clocks), *(parts or [(c.name,) for c in named])]


def _is_row_label(column: Column) -> bool:
    return column.position == 1 and fold(column.name) in ("column 1", "row labels")


def _repeats(column: Column) -> bool:
    return column.n_distinct <= len(column) / 2


def find_interval_columns(columns: list[Column]) -> tuple[list[Column], Clocks | None]:
    """Find the columns of a wide table, and their times if the header gives them."""
    columns = [c for c in columns if not is_total(c.name)]
    timed = [c for c in columns if kind_of(c.name) is Kind.CLOCK]
    if len(timed) >= 2:
        is_time = [
            fold(c.name) in ("noon", "midnight") or is_share_of_a_day(c.name) for c in columns
        ]
        timed = [c for c, so in zip(columns, is_time, strict=True) if so or c in timed]
        return timed, parse_clocks([re.sub(r" \(\d+\)$", "", c.name) for c in timed])
    numbered = [c for c in columns if re.search(r"\d", c.name) and c.kind is not Kind.TEXT]
    if len(numbered) < 3:
        return [], None
    prefix = re.match(r"\D*", numbered[0].name)[0]  # type: ignore[index]
    labels = [c.name.removeprefix(prefix).replace("_", ":") for c in numbered]
    if not all(label[:1].isdigit() for label in labels):
        return [], None
    is_count = all(label.isdecimal() for label in labels) and (
        int(labels[-1]) - int(labels[0]) == len(labels) - 1
    )
    is_hour = int(labels[-1]) <= 24 and (int(labels[0]) > 1 or len(labels) == 24) if is_count else 0
    is_position = is_count and (prefix == "column " or not is_hour)
    clocks = parse_clocks(labels)
    return numbered, None if is_position or np.isnan(clocks.seconds).any() else clocks
