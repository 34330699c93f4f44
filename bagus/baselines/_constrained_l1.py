"""CLIME's linear programs along a path of penalties, on plain arrays."""

from collections.abc import Iterable, Iterator

import numpy as np

from bagus._kernels.rivals import Simplex, Status
from bagus._utils._typing import FloatArray


def column_path(covariance: FloatArray, penalties: Iterable[float]) -> Iterator[FloatArray]:
    """Yield the columns' solutions, as rows, at each of a falling sequence of penalties below 1.

    A singular covariance has no solution below some penalty, and the path ends there.
    """
    p = len(covariance)
    simplex, bases = Simplex(covariance), np.zeros((p, 2, p), dtype=np.int8)
    reached = 1.0
    for penalty in penalties:
        columns = np.empty((p, p))
        for column in range(p):
            status = simplex.advance(column, reached, penalty, bases[column], columns[column])
            if status != Status.SOLVED:
                return
        reached = penalty
        yield columns


def keep_smaller(columns: FloatArray) -> FloatArray:
    """Make the solutions symmetric by keeping, of each pair of entries, the smaller in size."""
    upper = np.triu(np.where(np.abs(columns) <= np.abs(columns.T), columns, columns.T))
    return upper + np.triu(upper, 1).T
