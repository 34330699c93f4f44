"""Finding columns that are the same but for their units."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bagus._kernels.dense import largest_after_diagonal
from bagus._model._statistics import thinned
from bagus._utils._linalg import rescale
from bagus._utils._typing import FloatArray, IndexArray

PERFECT = 1 - 1e-10
# On fewer shared rows, rounded values can line up by chance.
_FEWEST_SHARED_ROWS = 10
_NEAR = 1e-6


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


def find_copies(X: FloatArray) -> list[tuple[int, IndexArray]]:
    """List each copy with the column that it repeats: the first of those with the fewest gaps."""
    if len(X) < _FEWEST_SHARED_ROWS:
        return []
    rows = thinned(X)
    n_gaps, centred = np.isnan(rows).sum(axis=0), rows - np.fmax.reduce(rows)
    pairs = proportional_on_shared_rows(centred) if n_gaps.any() else _alike_by_projection(centred)
    if not pairs:
        return []
    graph = sparse.coo_array((np.ones(len(pairs)), np.transpose(pairs)), shape=(X.shape[1],) * 2)
    sets, order = connected_components(graph, directed=False)[1], np.argsort(n_gaps, kind="stable")
    kept = order[np.unique(sets[order], return_index=True)[1]][sets]
    return [(int(j), kept[[j]]) for j in np.flatnonzero(kept != np.arange(len(kept)))]


def _alike_by_projection(rows: FloatArray) -> list[tuple[int, int]]:
    """Copies have the same correlation with any vector, so sorting by one pairs them."""
    rows -= rows.mean(axis=0)
    norms = np.sqrt(np.einsum("ij,ij->j", rows, rows))
    varying = np.flatnonzero(norms)
    keys = np.abs(np.sin(np.arange(len(rows)) ** 2.0) @ rows)[varying] / norms[varying]
    order = np.argsort(keys)
    near = np.flatnonzero(np.diff(keys[order]) < _NEAR)
    first, second = varying[order[near]], varying[order[near + 1]]
    products = np.einsum("ij,ij->j", rows[:, first], rows[:, second])
    same = np.abs(products) > PERFECT * norms[first] * norms[second]
    return list(zip(first[same].tolist(), second[same].tolist(), strict=True))
