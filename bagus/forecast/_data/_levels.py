"""Grouping series by some of the columns that name them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import pandas as pd

from bagus._utils._messages import list_names
from bagus.forecast._data._matching import as_list
from bagus.forecast._data._panel import name_parts

Level = tuple[int, ...]  # the places of its columns in a series' name; none for the total


def read_level(given: Any, ids: Any, argument: str) -> Level:
    """Read a column's name, or a list of them. ``ids`` are the columns that name the series."""
    ids = as_list(ids)
    columns = list(given) if pd.api.types.is_list_like(given) else [given]
    for column in columns:
        if column not in ids:
            raise ValueError(
                f"{argument} has {column!r}, which is not a column that names the series. Choose "
                f"among {list_names(ids)}, or add it to id_column."
            )
    return tuple(dict.fromkeys(map(ids.index, columns)))


def read_hierarchy(given: Any, ids: Any) -> list[Level] | None:
    """The total is always a level."""
    if given is None:
        return None
    levels = list(given) if pd.api.types.is_list_like(given) else [given]
    return list(dict.fromkeys([(), *(read_level(each, ids, "hierarchy") for each in levels)]))


def groups_at(level: Level, names: Iterable[Hashable]) -> dict[Hashable, list[Hashable]]:
    groups = defaultdict[Hashable, list[Hashable]](list)
    for name in names:
        key = tuple(name_parts(name)[place] for place in level)
        groups[key if key[1:] else key[0] if key else None].append(name)
    return dict(groups)


def distinct_groups(levels: Sequence[Level], names: Sequence[Hashable]) -> list[list[Hashable]]:
    """List each set of two or more series that some level adds up, the coarsest level first."""
    by_level = sorted((groups_at(level, names).values() for level in levels), key=len)
    groups = dict.fromkeys(tuple(group) for level in by_level for group in level if group[1:])
    return [list(group) for group in groups]
