"""Which column holds the date, the time, the counts and the queue."""

import re

import numpy as np
import pandas as pd

from bagus._io.arrivals._clocks import Clocks, parse_clocks
from bagus._io.arrivals._options import Options, as_list
from bagus._io.arrivals._stamps import holds_dates, holds_times
from bagus._io.tables import Column, Table, holds_numbers, listed
from bagus._io.tables.spelling import MONTHS, Kind, fold, is_total, kind_of, tidy, words
from bagus._utils._typing import IndexArray


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_DATE = _vocabulary("date day datum tag fecha jour dia dt ds ts epoch datetime timestamp yymmdd")
_TIME = _vocabulary("time hour hr interval period slot zeit uhrzeit stunde heure hora hhmm he")
_START = _vocabulary("start started begin beginning from arrival arrived entry received created")
END = _vocabulary("end ending ended to until stop finish exit ende bis fin he")
DURATION = _vocabulary(
    "duration talk wait waiting hold handle handling aht asa acw wrap ring ser service length "
    "avg average seconds secs sec dauer"
)
_IDENTIFIER = _vocabulary("id index row rownames phone ani dnis caller extension")
_CALENDAR = _vocabulary("year month day week weekday dow of quarter hour minute min second")
COUNT = _vocabulary("calls count counts volume offered arrivals contacts n anrufe appels llamadas")
_QUEUE = _vocabulary("queue skill split csq campaign warteschlange cola")


def join_columns(table: Table, names: list[str], separator: str) -> Column:
    """Put the cells of several columns side by side in one."""
    columns = [table.find(name, "the option") for name in names]
    cells = columns[0].cells
    for column in columns[1:]:
        cells = cells + separator + column.cells
    return columns[0] if len(columns) == 1 else Column(" + ".join(names), cells)


def _named(table: Table, *spellings: str) -> str | None:
    return next((c.name for c in table.columns if fold(c.name) in spellings), None)


def find_date_column(table: Table, options: Options) -> Column | None:
    """Find the dates, which may have times with them or be spread over three columns."""
    if options.date_column is not None:
        return table.find(options.date_column, "--date-column")
    candidates = [column for column in table.columns if column.kind is Kind.DATE]
    if options.time_column is not None:
        chosen = table.find(options.time_column, "--time-column")
        if chosen in candidates and len({text[:8] for text in chosen.sample}) > 1:
            return chosen
    if not candidates:
        if parts := _date_from_parts(table):
            return parts
        # Counts and call numbers can pass for dates, so a name or the first place must vouch.
        named = [c for c in table.columns if words(c.name) & (_DATE | _TIME | _START)]
        first = [c for c in table.columns[:1] if not words(c.name) & (_IDENTIFIER | COUNT)]
        candidates = [c for c in named if holds_dates(c)] or [c for c in first if holds_dates(c)]
    varying = [c for c in candidates if len(set(c.sample)) > 1] or candidates
    # Spreadsheets put the same dummy date before every bare time.
    varying = [c for c in varying if not c.sample[0].startswith(("1899", "1900"))] or varying
    stamps = [c for c in varying if holds_times(c)]
    days = [c for c in varying if "week" not in words(c.name) and "month" not in words(c.name)]
    return _arrival_among(stamps or days or varying, "dates", "--date-column")


def _date_from_parts(table: Table) -> Column | None:
    year = _named(table, "year", "yr", "jahr", "annee", "ano")
    month = _named(table, "month", "mon", "monat", "mois", "mes")
    day = _named(table, "day", "dom", "day of month", "tag", "jour", "dia")
    if month is None or day is None:
        return None
    if year is not None:
        return join_columns(table, [year, month, day], "-")
    codes, cells = table.find(month, "").distinct
    names = {str(number): name for name, number in MONTHS.items()}
    months = np.array([names.get(fold(cell).lstrip("0"), cell) for cell in cells], dtype=object)
    return Column(f"{month} + {day}", table.find(day, "").cells + " " + months[codes])


def find_day_numbers(table: Table) -> Column | None:
    """Find a column that numbers the days of a file with no dates."""
    for column in table.columns:
        is_label = table.has_header and column.name == "column 1"
        if holds_numbers(column) and (is_label or words(column.name) & (_DATE | _IDENTIFIER)):
            return column
    return None


def find_time_column(table: Table, dates: Column | None, options: Options) -> Column | None:
    """Find the times of day, where they stand apart from the dates."""
    if options.time_column is not None:
        chosen = table.find(options.time_column, "--time-column")
        return None if chosen is dates else chosen
    if dates is not None and holds_times(dates):
        return None
    others = [c for c in table.columns if c is not dates and not words(c.name) & DURATION]
    candidates = [
        c for c in others if c.kind is Kind.CLOCK or (c.kind is Kind.DATE and holds_times(c))
    ]
    hour, minute = _named(table, "hour", "hr", "stunde"), _named(table, "minute", "min")
    if not candidates and hour and minute:
        minutes = np.array([cell.strip().zfill(2) for cell in table.find(minute, "").cells], object)
        return Column(f"{hour} + {minute}", table.find(hour, "").cells + ":" + minutes)
    named = [
        c
        for c in others
        if words(c.name) & (_TIME | _START)
        and not re.search(r"\d", c.name)
        and c.sample
        and np.isfinite(parse_clocks(c.sample).seconds).mean() > 0.4
    ]
    return _arrival_among(candidates or named, "times", "--time-column")


def _arrival_among(candidates: list[Column], what: str, option: str) -> Column | None:
    """Prefer the column named as a start, then any that is not named as an end."""
    later = END | {"answer", "answered", "export", "exported", "updated", "closed"}
    preferred = (
        [column for column in candidates if words(column.name) & _START]
        or [column for column in candidates if not words(column.name) & later]
        or candidates
    )
    if len(preferred) > 1:
        names = listed(column.name for column in candidates)
        raise ValueError(f"Several columns hold {what}: {names}. Choose one with {option}.")
    return preferred[0] if preferred else None


def find_interval_columns(columns: list[Column]) -> tuple[list[Column], Clocks | None]:
    """Find the columns of a wide table, and their times if the header gives them."""
    columns = [c for c in columns if not is_total(c.name)]
    timed = [c for c in columns if kind_of(c.name) is Kind.CLOCK]
    if len(timed) >= 2:
        timed = [c for c in columns if c in timed or fold(c.name) in ("noon", "midnight")]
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
    is_position = is_count and (prefix == "column " or (int(labels[0]) <= 1 and len(labels) != 24))
    clocks = parse_clocks(labels)
    return numbered, None if is_position or np.isnan(clocks.seconds).any() else clocks


def value_candidates(table: Table, taken: list[Column], options: Options) -> list[Column]:
    """List the numeric columns that are not identifiers or parts of a date."""
    queues = [table.find(name, "--queue-column") for name in as_list(options.queue_column)]

    def is_label(column: Column) -> bool:
        name = words(column.name)
        if name & COUNT:
            return False
        is_index = table.has_header and column.name == "column 1"
        is_part = bool(name) and (name <= _CALENDAR or name <= _TIME | END | _DATE)
        return is_index or is_part or bool(name & _IDENTIFIER) or _is_named_queue(column)

    used = {column.name for column in taken + queues}
    return [c for c in table.columns if c.name not in used and holds_numbers(c) and not is_label(c)]


def _is_named_queue(column: Column) -> bool:
    name = words(column.name)
    return bool(name & _QUEUE) and name <= _QUEUE | {"name", "id", "group", "call", "no", "number"}


def find_queues(
    table: Table, taken: list[Column], moments: np.ndarray | None, options: Options
) -> tuple[IndexArray, list[str]] | None:
    """Code each row's queue: by a column so named, or by one that explains repeated times."""
    if options.queue_column is not None:
        names = [table.find(name, "--queue-column").name for name in as_list(options.queue_column)]
        return _code_labels(join_columns(table, names, " / "))
    others = [column for column in table.columns if column not in taken]
    named = [column for column in others if _is_named_queue(column)]
    if moments is not None and pd.Index(moments).duplicated().mean() > 0.2:

        def repeats(column: Column) -> float:
            pairs = pd.DataFrame({"moment": moments, "queue": _code_labels(column)[0]})
            return pairs.duplicated().mean()

        labels = [
            column
            for column in others
            if (column.kind is Kind.TEXT or column in named or "id" in words(column.name))
            and 1 < len(column.distinct[1]) <= len(moments) / 3
        ]
        if explaining := [column for column in labels if repeats(column) < 0.2]:
            named = [column for column in named if column in explaining] or explaining
        elif len(labels) > 1:
            joint = join_columns(table, [column.name for column in labels], " / ")
            named = [joint] if repeats(joint) < 0.2 else named
    if not named:
        return None
    named.sort(key=holds_numbers)
    queues = _code_labels(named[0])
    if any(not np.array_equal(_code_labels(column)[0], queues[0]) for column in named[1:]):
        raise ValueError(
            f"Several columns may name the queue: {listed(column.name for column in named)}. "
            "Choose with --queue-column."
        )
    return queues


def _code_labels(column: Column) -> tuple[IndexArray, list[str]]:
    codes, cells = column.distinct
    merged, names = pd.factorize(np.array([tidy(cell) or "(blank)" for cell in cells], object))
    return merged[codes], list(names)
