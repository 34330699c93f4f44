"""Which columns tell a long table's series apart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bagus._io.arrivals._headings import vocabulary
from bagus._io.series._times import names_calendar
from bagus._io.tables import Column, holds_numbers
from bagus._io.tables.spelling import words
from bagus._utils._typing import IndexArray

_CODES = vocabulary(
    "id code key no nr nbr number store shop item sku product dept department region state "
    "country station site branch series firm company"
)
_FEW_REPEATS = 0.05


def series_codes(columns: Sequence[Column], n_rows: int) -> IndexArray:
    codes = np.zeros(n_rows, dtype=np.intp)
    for column in columns:
        own, labels = pd.factorize(column.values, use_na_sentinel=False)
        codes = pd.factorize(codes * len(labels) + own)[0] if columns[1:] else own
    return codes


def carried(column: Column) -> Column:
    """Fill each empty cell from above, for a label may be written once for its group."""
    return column.take(np.maximum.accumulate(np.where(column.is_empty, 0, np.arange(len(column)))))


def find_ids(columns: list[Column], times: pd.Index, *, may_repeat: bool) -> list[Column]:
    """Find the fewest columns of labels that leave each series one row for each time."""
    steps, n_rows = pd.factorize(times)[0], len(times)
    n_steps = steps.max() + 1

    def repeats(labels: list[Column]) -> float:
        return pd.Index(series_codes(labels, n_rows) * n_steps + steps).duplicated().mean()

    labels = [
        column
        for column in columns
        if (not holds_numbers(column) or words(column.name) & _CODES or column.label is None)
        and not names_calendar(column)
        and 1 < column.n_distinct <= (n_rows / 2 if n_steps > 2 else n_rows)
    ]
    filled = [carried(c) if c.is_empty.mean() > 0.3 and not c.is_empty[0] else c for c in labels]
    if filled != labels:
        labels = min(labels, filled, key=repeats)
    if not labels or (least := repeats(labels)) > _FEW_REPEATS * (1 - n_steps / n_rows):
        return []
    if labels[1:] and (alone := [column for column in labels if repeats([column]) <= least]):
        labels = [min(alone, key=lambda column: column.n_distinct)]
    for column in labels[::-1]:
        if labels[1:] and repeats(rest := [c for c in labels if c is not column]) <= least:
            labels = rest
    # In a list of sales, a customer seldom comes twice on a day, and is no series for that.
    if (least or may_repeat) and 2 * n_rows < (series_codes(labels, n_rows).max() + 1) * n_steps:
        return []
    return labels
