"""Noticing the legs of calls in a log that has no column named as their identifier."""

import numpy as np
import pandas as pd

from bagus._io.arrivals import _headings
from bagus._io.arrivals._calls import CHANCE
from bagus._io.arrivals._times._hours import numeric_unit
from bagus._io.tables import (
    Column,
    Hashes,
    Table,
    hash_rows,
    listed,
)
from bagus._io.tables.spelling import Kind, words
from bagus._time._clocks import HOUR, MINUTE
from bagus._utils._notes import advice
from bagus._utils._typing import IndexArray


def notice_legs(
    table: Table, used: list[str], moments: IndexArray, keys: Hashes, queues: IndexArray
) -> None:
    """Ask if rows look like the legs of calls, whatever their columns are called."""
    rows = pd.DataFrame({"queue": queues, "moment": moments, "key": keys})
    is_first = ~rows.duplicated().to_numpy()
    table, rows = table.take(is_first), rows[is_first]
    _notice_shared_seconds(table, used, rows)
    # An identifier that was found by its name is checked over the whole log instead.
    if rows["key"].duplicated().mean() <= CHANCE:
        for column in table.columns:
            if column.name not in used and _joins_near_rows(column, rows):
                raise ValueError(
                    f"Rows that share their {column.name!r} follow one another closely, as the "
                    "legs of one call do. "
                    + advice(
                        "Count each call once with {--id-column:{name!r}}, or every row with "
                        "{--repeated:sum}.",
                        name=column.name,
                    )
                )


def _joins_near_rows(column: Column, rows: pd.DataFrame) -> bool:
    """Tell a column whose values repeat often, but only within the length of a call."""
    is_other = words(column.name) & (_headings.PARTY | _headings.DATE | _headings.TIME)
    if is_other or column.kind in (Kind.DATE, Kind.CLOCK) or column.is_empty.mean() > 0.1:
        return False
    if len(set(column.sample)) < 0.7 * len(column.sample):
        return False
    if numeric_unit(column) and not any("." in text for text in column.sample):
        return False
    keys = hash_rows(column.as_bytes())
    if (np.diff(np.sort(keys)) == 0).mean() < 0.04:
        return False
    rows = rows.assign(key=keys)[~column.is_empty]
    spans = rows.groupby(["queue", "key"])["moment"].agg(["min", "max", "size"])
    lengths = (spans["max"] - spans["min"])[spans["size"] > 1]
    if len(lengths) < max(20, 0.05 * len(spans)):
        return False
    return bool((lengths <= min(HOUR, np.ptp(rows["moment"]) / 20)).mean() > 0.95)


def _notice_shared_seconds(table: Table, used: list[str], rows: pd.DataFrame) -> None:
    """Ask if far more rows share their second than chance explains."""
    is_shared = rows.duplicated(["queue", "moment"])
    distinct = rows[~is_shared].sort_values(["queue", "moment"])["moment"].to_numpy()
    if len(distinct) < 50 or len(np.unique(distinct % MINUTE)) < MINUTE / 2:
        return
    # By chance, a call's own second is no likelier to hold another than the next second is.
    if is_shared.mean() < 0.05 + 3 * (np.diff(distinct) == 1).mean():
        return
    found = f"{is_shared.mean():.0%} of the rows have the time of another, to the second"
    identifiers = []
    for column in table.columns:
        codes, cells = column.distinct
        pairs = pd.DataFrame({"moment": rows["moment"], "code": codes}).drop_duplicates()
        is_varied = len(cells) > min(len(distinct) / 10, 100)
        if column.name not in used and is_varied and len(pairs) < 1.05 * len(distinct):
            identifiers.append((-len(cells), column.name))
    if identifiers:
        names = [name for _, name in sorted(identifiers)]
        raise ValueError(
            f"{found}, and its {listed(names)}, as the legs of one call do. "
            + advice(
                "Count each call once with {--id-column:{name!r}}, or every row with "
                "{--repeated:sum}.",
                name=names[0],
            )
        )
    table.notes.doubts.append(
        f"{found}. "
        + advice("If they are legs of one call, give {--id-column} or {--where}; all were counted.")
    )
