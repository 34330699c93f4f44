"""Finding columns that are the same but for their units."""

import numpy as np

from bagus._kernels.dense import largest_after_diagonal
from bagus._utils._linalg import rescale
from bagus._utils._typing import FloatArray

PERFECT = 1 - 1e-10
# On fewer shared rows, rounded values can line up by chance.
_FEWEST_SHARED_ROWS = 10


def proportional_pairs(covariance: FloatArray) -> list[tuple[int, int]]:
    """Return the pairs whose correlation is one or minus one."""
    factors = 1 / np.sqrt(covariance.diagonal())
    if largest_after_diagonal(np.ascontiguousarray(covariance), factors).max() <= PERFECT:
        return []
    return _perfect_pairs(rescale(covariance, factors))


def proportional_on_shared_rows(centred: FloatArray) -> list[tuple[int, int]]:
    """Do the same for rows with gaps, judging each pair by the rows that have both."""
    return _perfect_pairs(_correlation_on_shared_rows(centred))


def _perfect_pairs(correlation: FloatArray) -> list[tuple[int, int]]:
    pairs = np.flatnonzero(np.abs(correlation, out=correlation) > PERFECT)
    first, second = np.divmod(pairs, len(correlation))
    return list(zip(first[first < second].tolist(), second[first < second].tolist(), strict=True))


def _correlation_on_shared_rows(rows: FloatArray) -> FloatArray:
    """Do what DataFrame.corr does, but through BLAS; zero where it is not defined."""
    seen = (~np.isnan(rows)).astype(float)
    values = np.nan_to_num(rows)
    shared, sums, squares = seen.T @ seen, values.T @ seen, (values**2).T @ seen
    spreads = np.sqrt(np.maximum(shared * squares - sums**2, 0))
    varies = spreads > 1e-4 * np.sqrt(shared * squares)
    return np.divide(
        shared * (values.T @ values) - sums * sums.T,
        spreads * spreads.T,
        out=np.zeros(shared.shape),
        where=varies & varies.T & (shared >= _FEWEST_SHARED_ROWS),
    )
