"""Which columns hold the counts and the queue, and how long calls took."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bagus._io.arrivals import _headings
from bagus._io.arrivals._options import Options, as_list
from bagus._io.tables import Column, Table, holds_numbers, listed, read_numbers, unknown_layout
from bagus._io.tables.spelling import Kind, is_missing, words
from bagus._time._clocks import DAY, HOUR, MINUTE
from bagus._utils._notes import advice
from bagus._utils._text import fold, tidy
from bagus._utils._typing import FloatArray, IndexArray

_LENGTH = re.compile(r"(?:(\d+):)??(\d*):([0-5]\d(?:\.\d+)?)")
_SPELLED_LENGTH = re.compile(r"(?=\d)(?:(\d+) ?h)? ?(?:(\d+) ?m(?:in)?)? ?(?:([\d.]+) ?s(?:ec)?)?")
_UNITS = {"ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "hours": HOUR, "hrs": HOUR}
_UNITS |= dict.fromkeys(["min", "mins", "minutes"], MINUTE)
# No call is handled in less time; a smaller number is a spreadsheet's fraction of a day.
_SHORTEST_HANDLING = 0.1


def value_candidates(table: Table, taken: Sequence[str], options: Options) -> list[Column]:
    """List the numeric columns that are not identifiers or parts of a date."""

    def is_label(column: Column) -> bool:
        name = words(column.name)
        if name & _headings.COUNT:
            return False
        is_index = table.has_header and column.name == "column 1"
        is_part = bool(name) and (
            name <= _headings.CALENDAR or name <= _headings.TIME | _headings.END | _headings.DATE
        )
        is_key = bool(name & _headings.IDENTIFIER) or _headings.names_queue(column.name)
        return is_index or is_part or is_key

    used = {*taken, *options.columns_named(table)}
    return [c for c in table.columns if c.name not in used and holds_numbers(c) and not is_label(c)]


def find_value_columns(table: Table, taken: Sequence[str], options: Options) -> list[Column]:
    """Give the columns asked for, or else the only one that can be the counts."""
    if options.value_column is not None:
        return [table.find(name, "value_column") for name in as_list(options.value_column)]
    candidates = value_candidates(table, taken, options)
    used = {*taken, *options.columns_named(table)}
    unreadable = [c for c in table.columns if c.name not in used and _may_be_counts(c)]
    if candidates and not any(words(c.name) & _headings.COUNT for c in unreadable):
        is_named = words(candidates[0].name) & _headings.COUNT
        unreadable = [] if is_named else [c for c in unreadable if not c.name.startswith("column ")]
    if len(candidates) > 1 and not unreadable:
        raise ValueError(
            f"Several columns hold numbers: {listed(column.name for column in candidates)}. "
            + advice(
                "Choose one with {--value-column}, or give {--layout:log} if each row is a call."
            )
        )
    if candidates and unreadable:
        example = f"holds {unreadable[0].sample[0]!r}" if unreadable[0].sample else "is empty"
        raise ValueError(
            "The counts may be in "
            f"{listed(column.name for column in unreadable + candidates)}, but "
            f"{unreadable[0].name!r} {example}. "
            + advice("Correct it, or choose with {--value-column}.")
        )
    if not candidates or _is_other_measure(candidates[0]):
        raise unknown_layout(
            f"Found no counts among the columns {listed(c.name for c in table.columns)}. "
            + advice(
                "Name their column with {--value-column}, or give {--layout:log} if each row is a "
                "call."
            )
        )
    return candidates


def _may_be_counts(column: Column) -> bool:
    """Tell a column that should hold counts, but cannot be read, from one of labels."""
    if holds_numbers(column) or _headings.names_queue(column.name):
        return False
    if words(column.name) & _headings.COUNT and not words(column.name) & _headings.DURATION:
        return not column.sample or any(re.search(r"\d", text) for text in column.sample)
    has_figures = all(re.match(r"\W?\d", text) for text in column.sample)
    is_time = words(column.name) & (_headings.TIME | _headings.DATE | _headings.CALENDAR)
    return column.kind is Kind.TEXT and has_figures and not is_time and len(set(column.sample)) > 5


def _is_other_measure(column: Column) -> bool:
    name = words(column.name)
    is_share = "%" in column.name or all(text.endswith("%") for text in column.sample)
    is_other = is_share or bool(name & (_headings.DURATION | _headings.RATE) - {"service"})
    return (is_other or name == {"service", "level"}) and not name & _headings.COUNT


def find_queue_columns(
    table: Table, taken: Sequence[str], moments: np.ndarray | None, options: Options
) -> list[str]:
    """Name the columns that tell each row's queue: by their names, or by explaining repeats."""
    if options.queue_column is not None:
        return [table.find(name, "queue_column").name for name in as_list(options.queue_column)]
    others = [column for column in table.columns if column.name not in taken]
    named = [column for column in others if _headings.names_queue(column.name)]
    if moments is not None and pd.Index(moments).duplicated().mean() > 0.2:

        def explains(columns: list[Column]) -> bool:
            queues = code_queues(table, [column.name for column in columns])[0]
            return pd.DataFrame({"moment": moments, "queue": queues}).duplicated().mean() < 0.2

        labels = [
            column
            for column in others
            if (column.kind is Kind.TEXT or column in named or "id" in words(column.name))
            and 1 < len(column.distinct[1]) <= len(moments) / 3
        ]
        if explaining := [column for column in labels if explains([column])]:
            named = [column for column in named if column in explaining] or explaining
        elif len(labels) > 1 and explains(labels):
            # A weekday's name beside the labels that matter would split each queue into seven.
            for column in labels[::-1]:
                if len(labels) > 1 and explains(rest := [c for c in labels if c is not column]):
                    labels = rest
            return [column.name for column in labels]
    named.sort(key=holds_numbers)
    codes = [code_queues(table, [column.name])[0] for column in named]
    if any(not np.array_equal(other, codes[0]) for other in codes[1:]):
        raise ValueError(
            f"Several columns may name the queue: {listed(column.name for column in named)}. "
            + advice("Choose with {--queue-column}.")
        )
    return [column.name for column in named[:1]]


def code_queues(table: Table, names: Sequence[str]) -> tuple[IndexArray, list[str]]:
    """Give each row's queue as a position among the queues' names."""
    codes, labels = np.zeros(len(table.rows), dtype=np.intp), [""]
    for index, name in enumerate(names):
        own, cells = table.find(name, "queue_column").distinct
        texts = [tidy(cell) or "(blank)" for cell in cells]
        codes, pairs = pd.factorize(codes * len(texts) + own)
        labels = [
            f"{labels[pair // len(texts)]} / " * (index > 0) + texts[pair % len(texts)]
            for pair in pairs
        ]
    merged, distinct = pd.factorize(np.array(labels, dtype=object))
    return merged[codes], list(distinct)


def name_by_value(queues: list[str], columns: Sequence[str]) -> list[str]:
    """Where there are several columns of values, each is a queue."""
    if len(columns) < 2:
        return queues
    return [" / ".join(filter(None, [queue, column])) for queue in queues for column in columns]


def read_handle_times(table: Table, options: Options) -> FloatArray | None:
    """Read lengths of time as seconds: 245, 4:05, 00:04:05 or 4m 5s. NaN where there is none."""
    if options.handle_time_column is None:
        return None
    column = table.find(options.handle_time_column, "handle_time_column")
    codes, cells = column.distinct
    distinct = Column(column.name, cells)
    numbers = read_numbers(table, [distinct], options.decimal).values[:, 0]
    unit = next((_UNITS[word] for word in sorted(words(column.name)) if word in _UNITS), None)
    if unit is None and (numbers > 0).any() and np.nanmax(numbers) < _SHORTEST_HANDLING:
        unit = DAY
    seconds = numbers * (unit or 1)
    for index in np.flatnonzero(~(numbers >= 0)):
        text = fold(cells[index])
        if match := _LENGTH.fullmatch(text) or _SPELLED_LENGTH.fullmatch(text):
            seconds[index] = np.dot(
                [float(part or 0) for part in match.groups()], [HOUR, MINUTE, 1]
            )
        elif not is_missing(text):
            raise ValueError(
                f"Row {table.place(np.argmax(codes == index))}, column {column.name!r}: "
                f"{tidy(cells[index])!r} is not a length of time. Write seconds, or H:MM:SS."
            )
    return np.where(seconds > 0, seconds, np.nan)[codes]
