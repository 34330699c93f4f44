"""Which columns tell a long table's series apart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bagus._io.arrivals._headings import vocabulary
from bagus._io.series._times import names_calendar
from bagus._io.tables import Column, holds_numbers, share_repeated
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


def find_ids(columns: list[Column], times: pd.Index, *, may_repeat: bool) -> list[Column]:
    """Find the fewest columns of labels that leave each series one row for each time."""
    steps, n_rows = pd.factorize(times, sort=True)[0], len(times)
    n_steps = steps.max() + 1

    def repeats(labels: list[Column]) -> float:
        return share_repeated(series_codes(labels, n_rows) * n_steps + steps)

    def may_name(column: Column) -> bool:
        """A column of numbers must be named as codes are, or alone lay the rows out in a grid."""
        if not holds_numbers(column) or words(column.name) & _CODES or column.label is None:
            return True
        return column.n_distinct * n_steps < 1.25 * n_rows and not repeats([column])

    most = n_rows / 2 if n_steps > 2 else n_rows
    labels = [c for c in columns if 1 < c.n_distinct <= most and not names_calendar(c)]
    labels = list(filter(may_name, labels))
    filled = [c.carried() if c.is_empty.mean() > 0.3 and not c.is_empty[0] else c for c in labels]
    if filled != labels:
        labels = min(labels, filled, key=repeats)
    if not labels or (least := repeats(labels)) > _FEW_REPEATS * (1 - n_steps / n_rows):
        return []
    if labels[1:] and (alone := [column for column in labels if repeats([column]) <= least]):
        labels = [min(alone, key=lambda column: column.n_distinct)]
    for column in labels[::-1]:
        if labels[1:] and repeats(rest := [c for c in labels if c is not column]) <= least:
            labels = rest
    # A customer seldom buys twice on a day, nor has a day's second row the same weather. Neither
    # is a series for that: it would have rows at few of the times within its span.
    spans = pd.Series(steps).groupby(series_codes(labels, n_rows)).agg(["min", "max"]).diff(axis=1)
    is_slip = n_steps > 0.8 * n_rows and not any(words(c.name) & _CODES for c in labels)
    is_sparse = n_rows < (0.8 if is_slip else 0.5) * (spans["max"] + 1).sum()
    return [] if is_sparse and (least or may_repeat or is_slip) else labels
