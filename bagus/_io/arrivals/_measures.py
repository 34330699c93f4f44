"""Which columns hold the counts and the queue."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bagus._io.arrivals import _headings
from bagus._io.arrivals._options import Options, as_list
from bagus._io.tables import (
    Column,
    Table,
    holds_numbers,
    listed,
    read_numbers,
    share_repeated,
    unknown_layout,
)
from bagus._io.tables.spelling import Kind, words
from bagus._utils._notes import advice
from bagus._utils._text import tidy
from bagus._utils._typing import IndexArray

_PRICES = _headings.vocabulary("price close bid vwap")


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
        if plain := _plain_count(table, candidates, options):
            return plain
        raise ValueError(
            f"Several columns hold numbers: {listed(column.name for column in candidates)}. "
            + advice(
                "Choose one with {--value-column}, or give {--layout:log} if each row is a call.",
                among=[c.name for c in sorted(candidates, key=_is_other_measure)],
            )
        )
    if candidates and unreadable:
        example = f"holds {unreadable[0].sample[0]!r}" if unreadable[0].sample else "is empty"
        raise ValueError(
            "The counts may be in "
            f"{listed(column.name for column in unreadable + candidates)}, but "
            f"{unreadable[0].name!r} {example}. "
            + advice(
                "Correct it, or choose with {--value-column}.", among=[c.name for c in candidates]
            )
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


def _plain_count(table: Table, candidates: list[Column], options: Options) -> list[Column]:
    """Give the one column whose name says that it counts arrivals, if its numbers agree."""
    named = [c for c in candidates if _headings.names_arrivals(c.name) and not is_share(c)]
    # Beside prices, a volume is one measure among several.
    if len(named) != 1 or any(words(column.name) & _PRICES for column in candidates):
        return []
    parts = [c for c in candidates if _headings.names_answered(c.name) and not is_share(c)]
    counts, *answered = (read_numbers(table, [c], options.decimal).values for c in named + parts)
    # Calls that were queued may be only those that could not be answered at once.
    if any(np.nansum(each) > 1.02 * np.nansum(counts) for each in answered):
        return []
    others = listed(column.name for column in candidates if column not in named)
    table.notes.remarks.append(
        f"Took {named[0].name!r} for the counts, and not {others}"
        + advice(" ({--value-column} chooses).")
    )
    return named


def is_share(column: Column) -> bool:
    return "%" in column.name or all(text.endswith("%") for text in column.sample)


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
    is_other = is_share(column) or bool(name & (_headings.DURATION | _headings.RATE) - {"service"})
    return (is_other or name == {"service", "level"}) and not name & _headings.COUNT


def find_queue_columns(
    table: Table, taken: Sequence[str], moments: np.ndarray | None, options: Options
) -> list[str]:
    """Name the columns that tell each row's queue: by their names, or by explaining repeats."""
    if options.queue_column is not None:
        return [table.find(name, "queue_column").name for name in as_list(options.queue_column)]
    others = [column for column in table.columns if column.name not in taken]
    named = [column for column in others if _headings.names_queue(column.name)]
    if moments is not None and share_repeated(moments) > 0.2:

        def explains(columns: list[Column]) -> bool:
            return share_repeated(moments, code_queues(table, [c.name for c in columns])[0]) < 0.2

        labels = [
            column
            for column in others
            if (column.kind is Kind.TEXT or column in named or "id" in words(column.name))
            and 1 < column.n_distinct <= len(moments) / 3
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
            + advice("Choose with {--queue-column}.", among=[column.name for column in named])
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
            (f"{labels[pair // len(texts)]} / " if index else "") + texts[pair % len(texts)]
            for pair in pairs
        ]
    merged, distinct = pd.factorize(np.array(labels, dtype=object))
    return merged[codes], list(distinct)


def name_by_value(queues: list[str], columns: Sequence[str]) -> list[str]:
    """Where there are several columns of values, each is a queue."""
    if len(columns) < 2:
        return queues
    return [" / ".join(filter(None, [queue, column])) for queue in queues for column in columns]
