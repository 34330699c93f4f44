"""The check for columns that add up, such as a total score beside its items."""

import numpy as np
import pandas as pd

from bagus._model._diagnostics._finding import count_of
from bagus._model._statistics import thinned
from bagus._utils._messages import list_names
from bagus._utils._notes import Note, Option, advice
from bagus._utils._typing import FloatArray, IndexArray

# A sum leaves less than this share of a column's variance, which allows for its rounding.
_LEFT_BY_A_SUM = 1e-3
# More is left, up to this share, of a small part that is predicted from its total.
_LEFT_OF_A_PART = 0.05
# Smooth curves are as well predicted. A sum stands out, by this factor, from the usual column.
_STANDS_OUT = 30
_EXACT = 1e-10
# A part counts if its coefficient is this many standard errors from zero.
_CLEARLY = 6
# A total has at least this share of the largest weight in its set.
_LEAST_WEIGHT = 0.1
_SPARE_ROWS = 10
_FEW_ROWS, _ROWS_FOR_A_LOOK = 50, 200
# A row is pulled in to this many times the usual length, for a wild one would pass for a sum.
_LONGEST = 3.0
_MOST_COLUMNS = 600
_MOST_SETS, _SETS_NAMED = 30, 3
_HARM = (
    "Given such a sum, its parts look opposed to each other, which fills the graph with false "
    "edges. "
)


def has_one_total(rows: FloatArray) -> bool:
    """Say whether the rows that have no gaps all have the same sum."""
    return _have_one_total(_some_complete(rows))


def _some_complete(rows: FloatArray) -> FloatArray:
    rows = thinned(rows)
    return rows[_spread_over(np.flatnonzero(~np.isnan(rows.sum(axis=1))), _FEW_ROWS)]


def find_sums(rows: FloatArray) -> list[tuple[int, IndexArray]]:
    """List each total and its parts, from the rows that have no gaps. A wide table shows none."""
    rows = thinned(rows)
    complete = np.flatnonzero(~np.isnan(rows.sum(axis=1)))
    p = rows.shape[1]
    if p > _MOST_COLUMNS or _is_plainly_free(rows[_spread_over(complete, p + _ROWS_FOR_A_LOOK)]):
        return []
    rows = rows[complete]
    varying = np.flatnonzero((rows != rows[:1]).any(axis=0))
    if not 2 < len(varying) <= len(rows) - _SPARE_ROWS:
        return []
    sets = _dependent_sets(rows[:, varying])
    return [(int(varying[total]), varying[parts]) for total, parts in sets]


def note_on_sums(rows: FloatArray, labels: pd.Index) -> Note | None:
    if has_one_total(rows):
        return _about_shares(_some_complete(rows))
    # Duplicates have a warning of their own.
    if not (sets := [(total, parts) for total, parts in find_sums(rows) if len(parts) > 1]):
        return None
    named = [
        f"{list_names(labels[[total]])} is a weighted sum of {list_names(labels[parts])}"
        for total, parts in sets[:_SETS_NAMED]
    ]
    if len(sets) > _SETS_NAMED:
        named.append(f"and there are {count_of(len(sets) - _SETS_NAMED, 'more such set')}")
    totals = list_names(labels[[total for total, _ in sets]])
    return Note(
        f"Columns that add up: {'; '.join(named)}. {_HARM}",
        "dependent_columns",
        f"Drop {totals}, or else the parts.",
    )


def _spread_over(positions: IndexArray, most: int) -> IndexArray:
    return positions[np.linspace(0, len(positions) - 1, min(most, len(positions))).astype(int)]


def _is_plainly_free(rows: FloatArray) -> bool:
    """Take a first look, which clears nearly all tables at a third of the cost."""
    if len(rows) <= rows.shape[1] or not np.ptp(rows, axis=0).all():
        return False
    correlation = np.atleast_2d(np.corrcoef(rows.T)) + _EXACT * np.eye(rows.shape[1])
    return bool(np.linalg.cholesky(correlation).diagonal().min() ** 2 > _LEFT_OF_A_PART)


def _have_one_total(rows: FloatArray) -> bool:
    if len(rows) < _SPARE_ROWS:
        return False
    variances = (rows - rows[0]).var(axis=0)
    # Set against the third largest, so that two mirrored columns among small ones do not pass.
    third = np.sort(variances)[-3] if len(variances) > 2 else 0
    return bool(rows.sum(axis=1).var() < _LEFT_BY_A_SUM * third)


def _about_shares(rows: FloatArray) -> Note:
    total = np.mean(rows.sum(axis=1))
    total = 0 if abs(total) < _LEFT_BY_A_SUM * np.max(np.abs(rows)) else total
    remedy = "If they are shares of a whole, set {option}."
    if np.min(rows) < 0:
        remedy = (
            "If they are centred logarithms of shares, fit numpy.exp(X) with {option}. If each "
            "row's mean was removed, fit the rows as they were."
        )
    return Note(
        f"Columns that add up: every row sums to {total:.4g}. {_HARM}", "dependent_columns"
    ) + advice(remedy, option=Option("compositional", True))


def _tamed_correlation(rows: FloatArray) -> FloatArray:
    """Pull long rows in towards the mean of the others, which keeps any linear relation."""
    some = _spread_over(np.arange(len(rows)), _FEW_ROWS)
    sizes = np.abs(rows - np.median(rows[some], axis=0))
    spreads = np.median(sizes[some], axis=0)
    lengths = np.mean(sizes / np.where(spreads > 0, spreads, sizes.max(axis=0)), axis=1)
    longest = _LONGEST * (np.median(lengths) or lengths.max())
    centred = rows - rows[lengths <= longest].mean(axis=0)
    centred *= (longest / np.maximum(lengths, longest))[:, None]
    centred /= np.linalg.norm(centred, axis=0)
    return centred.T @ centred


def _dependent_sets(rows: FloatArray) -> list[tuple[int, IndexArray]]:
    """Return each total and its parts."""
    n, p = rows.shape
    correlation = _tamed_correlation(rows) + _EXACT / 100 * np.eye(p)
    # Of the columns as they come, each given those before it, only the last of a set is explained.
    in_turn = np.linalg.cholesky(correlation).diagonal() ** 2
    least = max((n - p) / n * min(_LEFT_BY_A_SUM, np.median(in_turn) / _STANDS_OUT), _EXACT)
    precision, kept = np.linalg.inv(correlation), np.arange(p)
    totals: list[int] = []
    while 1 / precision.diagonal().max() < least and len(totals) < _MOST_SETS:
        weights = precision[np.argmax(precision.diagonal())]
        members = np.flatnonzero(np.abs(weights) > _LEAST_WEIGHT * weights.max())
        totals.append(int(kept[members[_total_of(rows[:, kept[members]], weights[members])]]))
        kept = kept[kept != totals[-1]]
        precision = np.linalg.inv(correlation[np.ix_(kept, kept)])
    sets = []
    for total in sorted(totals):
        slopes = precision @ correlation[kept, total]
        left = max(1 - slopes @ correlation[kept, total], _EXACT)
        parts = kept[np.abs(slopes) > _CLEARLY * np.sqrt(left / (n - p) * precision.diagonal())]
        if len(parts):
            sets.append((total, parts))
    return sets


def _total_of(columns: FloatArray, weights: FloatArray) -> int:
    """Of columns whose weighted sum is constant, pick the one that is made from the others.

    It stands alone on its side of the sum; or, if parts are reversed, it has the most values.
    Of two copies it is the later.
    """
    if len(weights) == 2:
        return 1
    for side in (weights > 0, weights < 0):
        if side.sum() == 1 < len(side) - 1:
            return int(np.argmax(side))
    n_values = np.array([len(np.unique(column)) for column in columns.T], float)
    return int(np.lexsort([np.abs(weights), n_values])[-1])
