"""Recognising a log of calls, and its repeated rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._io.arrivals import _roles
from bagus._io.arrivals._clocks import MINUTE
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.tables import Column, Table, counted
from bagus._io.tables.spelling import fold, words

_FIVE_MINUTES = 5 * MINUTE
# Whether stamps are regular shows well enough in this many rows.
_PROBE_ROWS = 100_000


def tell_long_from_log(moments: np.ndarray, candidates: list[Column], length: int | None) -> str:
    """Take rows at regular times for intervals, and any others for calls."""
    probe = moments[:_PROBE_ROWS]
    distinct = np.unique(probe)
    near_grid = np.abs((probe + MINUTE) % _FIVE_MINUTES - MINUTE) <= MINUTE
    steps = np.unique(np.diff(distinct), return_counts=True)[1]
    is_even = not (distinct % MINUTE).any() and steps.max(initial=0) > 0.8 * len(distinct)
    n_slots = len(np.unique((distinct + MINUTE) // _FIVE_MINUTES))
    is_regular = is_even or (near_grid.mean() > 0.95 and len(distinct) < 1.5 * n_slots)
    if length is None and not is_regular:
        return "log"
    if any(words(column.name) & _roles.COUNT for column in candidates):
        return "long"
    # Queues repeat every time equally often; calls stamped to the minute or interval do not.
    repeats = np.bincount(np.unique(probe, return_counts=True)[1])
    if near_grid.mean() <= 0.95:
        return "long" if candidates and repeats.max() > 0.98 * len(distinct) else "log"
    may_count = any(not words(column.name) & _roles.DURATION for column in candidates)
    return "long" if may_count or repeats.max() > 0.9 * len(distinct) else "log"


def refuse_ignored_counts(candidates: list[Column]) -> None:
    """Do not count the rows of a file that has counts of its own."""
    for column in candidates:
        is_count = words(column.name) <= _roles.COUNT | {"value", "of", "number", "total"}
        if is_count and words(column.name) and set(map(fold, column.sample)) != {"1"}:
            raise ValueError(
                f"The times are irregular, as in a log of calls, yet {column.name!r} looks like "
                "counts. Give --layout log to count the rows, with --value-column to add that "
                "column up instead, or correct the times."
            )


def settle_identical_calls(records: Records, table: Table, options: Options) -> Records:
    """Calls may share a time, so rows that repeat in every cell are counted, but reported."""
    order = np.argsort(records.moments, kind="stable")
    suspects, group = order, records.moments[order]
    # Each column narrows the suspects, so that few cells are ever compared.
    for column in [None, *table.columns[::-1]]:
        if column is not None and len(suspects):
            codes, cells = pd.factorize(column.cells[suspects])
            group = pd.factorize(group)[0] * len(cells) + codes
            order = np.argsort(group, kind="stable")
            suspects, group = suspects[order], group[order]
        same = np.diff(group) == 0
        shared = np.append(same, False) | np.append(False, same) if len(group) else same
        suspects, group = suspects[shared], group[shared]
    copies = suspects[1:][np.diff(group) == 0]
    if not len(copies):
        return records
    found = f"{counted(len(copies), 'row')} identical to an earlier one"
    if options.repeated in ("first", "last"):
        table.notes.remarks.append(f"Dropped {found}.")
        values = records.values.copy()
        values[copies] = 0
        return replace(records, values=values)
    # A few are chance; many suggest overlapping exports.
    is_many = options.repeated is None and len(copies) > 0.01 * len(records.rows)
    (table.notes.doubts if is_many and len(table.columns) > 2 else table.notes.remarks).append(
        f"Counted {found} (first: row {table.rows[copies.min()]}); --repeated first drops them."
    )
    return records
