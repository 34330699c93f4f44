"""Finding a panel's series in another table, such as one of regressors or of events."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from bagus.forecast._data._panel import as_text


def as_list(ids: Any) -> list[Any]:
    return ids if isinstance(ids, list) else [ids]


def keys_of(names: Sequence[Any], ids: Any, own_ids: Any) -> dict[Hashable, Hashable]:
    """Give each series' name in a table that may have only some of the id columns."""
    own_ids = as_list(own_ids)
    if not (isinstance(ids, list) and set(own_ids) <= set(ids)):
        return {name: name for name in names}
    if len(ids) == 1:
        return {name: name[0] if isinstance(name, tuple) else name for name in names}
    parts = {name: [name[ids.index(each)] for each in own_ids] for name in names}
    return {name: tuple(each) if each[1:] else each[0] for name, each in parts.items()}


def id_columns(table: pd.DataFrame, ids: Any, names: Sequence[Hashable]) -> list[Any]:
    """Find the columns that name the series: by their headings, or else by their text."""
    headings = [each for each in as_list(ids) if each in table]
    if headings or "unique_id" in table:
        return headings or ["unique_id"]
    known = set(map(as_text, names))
    texts = (heading for heading, cells in table.items() if cells.dtype.kind == "O")
    return [x for x in texts if known & set(map(str, table[x].dropna().unique()))][:1]
