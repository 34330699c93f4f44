"""A file's series as a panel: the columns that name them, their levels, and a scenario."""

import re
from argparse import Namespace
from collections.abc import Hashable
from typing import Any

import pandas as pd

from bagus._cli._inputs import load_series_file, naming_file
from bagus._io.tables import read_head
from bagus._io.tables.spelling import Kind, is_total, words
from bagus._utils._messages import list_names
from bagus._utils._text import fold

Series = dict[str, pd.Series]
_MEASURES = frozenset({"variable", "indicator", "measure", "metric", "kpi", "statistic", "unit"})
_ANY_NAME = frozenset({"series", "unique", "id", "name", "key", "code"})
_TIMES = frozenset({"year", "quarter", "month", "week", "day", "date", "hour", "time"})
_LIKE_SIZES = 100
_OWN_COLUMN = "series"  # the id of a series that has a column of its own


def labels_of(series: Series, arguments: Namespace) -> dict[str, dict[Any, str]]:
    """Give each series' labels by heading. None heads the name of its own column of values."""
    if all(isinstance(each.name, tuple) for each in series.values()):
        return {name: dict(each.name) for name, each in series.items()}
    # The reader of times of day gives only the labels joined.
    headings = arguments.queue_column or [_OWN_COLUMN]
    return {x: dict(zip(headings, x.split(" / ", len(headings) - 1), strict=False)) for x in series}


def ids_of(labels: dict[str, dict[Any, str]]) -> list[str]:
    return [heading or _OWN_COLUMN for heading in next(iter(labels.values()))]


def names_by(ids: list[str], series: Series, arguments: Namespace) -> dict[str, Hashable]:
    """Name each series by a tuple of its labels under these headings."""
    labels = labels_of(series, arguments)
    if sorted(own := ids_of(labels)) != sorted(ids):
        raise ValueError(
            f"The model's series are named by {list_names(ids)}, but the file's by "
            f"{list_names(own)}. Name those columns with --series-column."
        )
    parts = {name: [*each.values()] for name, each in labels.items()}
    keys = {name: tuple(each[own.index(x)] for x in ids) for name, each in parts.items()}
    return {name: key if ids[1:] else key[0] for name, key in keys.items()}


def levels_of(texts: list[str], ids: list[str]) -> list[list[str]]:
    """Read each --hierarchy as headings between commas or slashes, in any case."""
    known, levels = {fold(heading): heading for heading in ids}, []
    for text in texts:
        parts = [text] if fold(text) in known else re.split(r"[,/]", text)
        parts = [x.strip() for x in parts if fold(x) in known or not is_total(x)]
        if unknown := [part for part in parts if fold(part) not in known]:
            raise ValueError(
                f"--hierarchy has {unknown[0]!r}, which does not name the series. Choose among "
                f"{list_names([*ids, 'total'])}, or name the columns that do with --series-column."
            )
        levels.append([known[fold(part)] for part in parts])
    return levels


def are_alike(series: Series, arguments: Namespace) -> bool:
    """Tell whether the series measure one thing, as shops' sales do and GDP and inflation don't."""
    if not all(isinstance(each.name, tuple) for each in series.values()):
        return True  # These are the queues of one export.
    headings = list(next(iter(labels_of(series, arguments).values())))
    if None in headings or any(words(each) & _MEASURES for each in headings):
        return False
    if any(words(each) - _ANY_NAME for each in headings):
        return True
    sizes = [each.mean() for each in series.values()]
    return all(x.min() >= 0 for x in series.values()) and max(sizes) <= _LIKE_SIZES * min(sizes)


def load_scenario(arguments: Namespace, series: Series) -> Series:
    """Read --given, which is laid out as the input is, or has a column for each series."""
    with naming_file(path := arguments.given):
        columns = read_head(path).columns
    ids = [] if "" in series else ids_of(labels_of(series, arguments))
    by = [column.name for x in ids for column in columns if fold(column.name) == fold(x)]
    known = {fold(name): name for name in series}
    headings = {*known, *map(fold, arguments.value_column or ())}
    values = [x.name for x in columns if fold(x.name) in headings]
    others = [
        x.name
        for x in columns
        if x.kind is Kind.NUMBER and x.name not in (*by, *values) and not words(x.name) & _TIMES
    ]
    if "" in series or by:
        found = load_series_file(
            path, arguments, queue_column=by or None, value_column=values or None
        )
    else:  # Every column of numbers is a series, so that a misspelt one is not passed over.
        found = load_series_file(path, arguments, value_column=(values := values + others) or None)
        found = {values[0]: found[""]} if "" in found and values else found
    for name in found:
        if fold(name) not in known:
            raise ValueError(
                f"{path} gives the series {name!r}, which the input does not have. Choose among "
                f"{list_names(list(series))}."
            )
    return {known[fold(name)]: each for name, each in found.items()}
