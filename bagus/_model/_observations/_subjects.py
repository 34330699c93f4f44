"""Many rows from each subject: the graph is of how the rows differ from their subject's mean."""

import numpy as np
from scipy import linalg, sparse

from bagus._model._selection import RowContext, Selection
from bagus._utils._typing import FloatArray, IndexArray

# A shock is followed for this many rows, and a correction is repeated this often.
_HORIZON = 100
_ROUNDS = 12


def less_means(cells: FloatArray, subjects: IndexArray, weights: FloatArray) -> FloatArray:
    """Subtract each subject's weighted mean of the cells that are known."""
    # One of the subject's own values is subtracted first, so that a column that is constant within
    # subjects becomes exactly zero.
    origins = np.full((subjects.max() + 1, cells.shape[1]), np.nan)
    np.fmax.at(origins, subjects, cells)
    cells = cells - origins[subjects]
    totals = _subject_sums(~np.isnan(cells), subjects, weights)
    return cells - _subject_sums(np.nan_to_num(cells), subjects, weights) / np.fmax(totals, 1e-300)


def deviations(X: FloatArray, context: RowContext, rows: Selection) -> tuple[FloatArray, Selection]:
    """Return the chosen rows less their subjects' means, and how much each then counts.

    The T deviations of a subject are stretched to have the variance of a row, and count as T - 1.
    """
    assert context.subjects is not None
    rows, table = rows.nonempty(X), np.full(X.shape, np.nan)
    if not len(rows):
        return table, rows
    cells, subjects = X[rows.positions], context.subjects[rows.positions]
    repeats = np.ones(len(rows)) if context.repeats is None else context.repeats[rows.positions]
    n_cells = _subject_sums(~np.isnan(cells), subjects, repeats)
    stretch = np.sqrt(n_cells / np.where(n_cells > 1, n_cells - 1, np.nan))
    table[rows.positions] = less_means(cells, subjects, repeats) * stretch
    n_rows = np.bincount(subjects, repeats)[subjects]
    return table, Selection(rows.positions, rows.each * (1 - 1 / n_rows)).nonempty(table)


def without_nickell_bias(
    slopes: FloatArray, table: FloatArray, lags: int, subjects: IndexArray, weights: FloatArray
) -> FloatArray:
    """Correct the regression of the first column of ``table`` on the rest, its lags first.

    A subject's mean holds the shocks that its lags do, which lowers their slopes by about one over
    its number of rows. This solves the normal equations less their expected value. The table comes
    less its subjects' means, and times the roots of the weights.
    """
    overlaps, df = nickell_overlaps(subjects, weights, lags)
    if df == 0:
        return slopes
    horizon = overlaps.shape[1]
    pull = np.linalg.pinv(table[:, 1:].T @ table[:, 1:], hermitian=True)[:, :lags] @ overlaps
    corrected, shock = slopes, np.eye(horizon, 1)[:, 0]
    for _ in range(_ROUNDS):
        recursion = np.r_[1, -corrected[:lags], np.zeros(horizon)][:horizon]
        response = linalg.solve_triangular(linalg.toeplitz(recursion), shock, lower=True)
        variance = np.sum((table[:, 0] - table[:, 1:] @ corrected) ** 2) / df
        following = slopes + variance * pull @ response.clip(-1, 1)
        # Near a unit root the equations can have no solution.
        if following[:lags].sum() > 1:
            break
        corrected = following
    return corrected


def nickell_overlaps(
    subjects: IndexArray, weights: FloatArray, lags: int
) -> tuple[FloatArray, float]:
    """Return how much a shock's response after 0, 1, ... rows enters each lag's subject means.

    Also return the degrees of freedom that the means leave.
    """
    sizes = np.bincount(subjects)
    subject_weights, sizes = (
        np.bincount(subjects, weights)[sizes > 0] / sizes[sizes > 0],
        sizes[sizes > 0],
    )
    gaps = np.arange(1, lags + min(sizes.max(), _HORIZON))
    overlaps = (subject_weights / sizes) @ np.maximum(sizes[:, None] - gaps, 0)
    df = float(subject_weights @ (sizes - 1))
    return linalg.hankel(overlaps[:lags], overlaps[lags - 1 :]), df


def _subject_sums(cells: FloatArray, subjects: IndexArray, weights: FloatArray) -> FloatArray:
    """Give each row the weighted sums of its subject's rows."""
    members = sparse.csr_array((weights, (subjects, np.arange(len(subjects)))))
    return (members @ cells.astype(float))[subjects]
