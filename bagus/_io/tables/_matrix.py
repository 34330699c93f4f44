"""From a table to a labelled covariance or correlation matrix."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bagus._io.tables._numbers import holds_numbers, require_numbers
from bagus._io.tables._table import Table, counted
from bagus._utils._notes import advice
from bagus._utils._text import tidy

# A printed matrix is rounded, and its two halves not always alike.
_ROUNDING = 0.011
_MOST_FOOTNOTES = 5


def read_matrix(
    table: Table, *, decimal: str | None = None, drop: Sequence[str] = ()
) -> pd.DataFrame:
    """Read a square matrix, or one triangle of it, with or without a column of row labels."""
    matrix = _read_square(table, decimal)
    for row, column in np.argwhere(matrix.isna().to_numpy())[:1]:
        raise ValueError(
            f"The matrix has no value for {matrix.index[row]!r} and "
            f"{matrix.columns[column]!r}. "
            + advice("Fill it in, or give the rows of data without {--covariance}.")
        )
    table.notes.close()
    dropped = [table.find(name, "drop").name for name in drop]
    return matrix.drop(index=dropped, columns=dropped, errors="ignore")


def looks_like_covariance(table: Table, decimal: str | None) -> bool:
    """Tell whether a table is square and symmetric, with variances down its diagonal."""
    try:
        values = _read_square(table, decimal).to_numpy()
    except ValueError:
        return False
    variances = np.diag(values)
    if len(values) < 2 or not (variances > 0).all():
        return False
    scaled = values / np.sqrt(np.outer(variances, variances))
    return bool((np.abs(scaled - scaled.T) < _ROUNDING).all() and np.abs(scaled).max() < 1.1)


def _read_square(table: Table, decimal: str | None) -> pd.DataFrame:
    headings, n_rows = {column.name for column in table.columns}, len(table.rows)
    if len(headings) + _MOST_FOOTNOTES >= n_rows > 1:
        # A variable may itself be called 'total' or 'mean'.
        is_note = [
            table.is_aside(row, below_data=True) and not headings & set(map(tidy, row))
            for row in table.as_lists(slice(None))
        ]
        n_rows -= int(np.logical_and.accumulate(is_note[:0:-1]).sum())
        table = table.take(slice(n_rows))
    texts = [column for column in table.columns if not holds_numbers(column)]
    first = next(iter(texts), table.columns[0])
    has_labels = bool(texts) or len(table.columns) == n_rows + 1
    columns = [c for c in table.columns if c not in texts and not (has_labels and c is first)]
    if has_labels and headings.issuperset(labelled := set(map(tidy, first.cells))):
        # Means or counts may stand beside the matrix.
        columns = [column for column in columns if column.name in labelled]
    if len(columns) != n_rows:
        raise ValueError(
            f"A covariance matrix is square, but the file has {counted(n_rows, 'row')} and "
            f"{counted(len(columns), 'column')} of values. "
            + advice("For rows of data, omit {--covariance}.")
        )
    names, values = [column.name for column in columns], require_numbers(table, columns, decimal)
    if has_labels:
        labels = [tidy(cell) for cell in first.cells]
        if sorted(labels) == sorted(names):
            values = values[pd.Index(labels).get_indexer(names)]
        elif not table.has_header and len(set(labels)) == n_rows:
            names = labels
    return pd.DataFrame(np.where(np.isnan(values), values.T, values), index=names, columns=names)
