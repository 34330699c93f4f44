"""The check for rows that are stacked by person or by batch.

Such rows resemble their neighbours, as rows in time order do. But their level holds still and then
jumps in all the columns at once, so the check sets the likelihood of that against an
autoregression's.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.special import entr

from bagus._model._diagnostics._finding import finding
from bagus._model._diagnostics._sample import Sample
from bagus._model._observations import NormalScores, less_means
from bagus._model._statistics import MOST_SAMPLED
from bagus._utils._messages import list_names
from bagus._utils._notes import Note, Option
from bagus._utils._typing import FloatArray, IndexArray

_FEWEST_COLUMNS, _MOST_COLUMNS, _ROWS_PER_COLUMN = 2, 30, 8
_RIVAL_LAGS = 3
_RIDGE = 1e-3


@dataclass(frozen=True)
class Blocks:
    """Some rows' ``positions``, the number of each one's ``block``, and the levels' ``share``."""

    positions: IndexArray
    block: IndexArray
    share: float

    @classmethod
    def of(cls, rows: FloatArray, columns: IndexArray) -> Blocks | None:
        """Search those columns, the most dependent first, in the first rows and then in all."""
        if len(columns) < _FEWEST_COLUMNS:
            return None
        filled = np.flatnonzero(~np.isnan(rows[:, columns]).all(axis=1))
        for stride in sorted({1, -(-len(filled) // MOST_SAMPLED)}):
            positions = filled[::stride][:MOST_SAMPLED]
            chosen = columns[: min(_MOST_COLUMNS, len(positions) // _ROWS_PER_COLUMN)]
            cells = rows[np.ix_(positions, chosen)]
            scores = np.nan_to_num(NormalScores(cells)(cells))
            values = _whitened(scores)
            block = _best_blocks(values)
            if block[-1] and _misfit_of_blocks(values, block) < _misfit_of_lags(values):
                within = less_means(scores, block, np.ones(len(block)))
                share = 1 - np.sum(within**2) / (len(block) - block[-1] - 1) / scores.var(0).sum()
                return cls(positions, block, float(share))
        return None

    def note(self, row_labels: pd.Index) -> Note:
        starts = self.positions[1:][np.diff(self.block) > 0]
        return finding(
            "blocks",
            "Stacked people or batches: the rows come in blocks, each with its own level, and "
            f"new ones start near the rows {list_names(row_labels[starts])}. Those levels hold "
            f"{self.share:.0%} of the variance of the columns that they move most, and their "
            "differences add false edges.",
            "Give each row's person or batch as {option}, for the graph within them.",
            Option("subjects"),
        )

    def within(self, rows: FloatArray, labels: pd.Index, row_labels: pd.Index) -> Sample:
        cells = as_independent(rows[self.positions], self.block)
        return Sample.of(cells, labels, row_labels[self.positions])


def as_independent(rows: FloatArray, subjects: IndexArray) -> FloatArray:
    """Set each row against the mean of its subject's earlier ones, as Helmert's contrasts do.

    Unlike deviations from the whole mean, those are independent if the rows were.
    """
    known, seen = np.nan_to_num(rows), ~np.isnan(rows)
    sums, counts = (
        pd.DataFrame(a).groupby(subjects).cumsum().to_numpy() - a for a in (known, 1.0 * seen)
    )
    counts = np.where(counts > 0, counts, np.nan)
    return (rows - sums / counts) * np.sqrt(counts / (counts + 1))


def _whitened(scores: FloatArray) -> FloatArray:
    """Mix the columns so that they, and their steps, are uncorrelated. A step has variance 2."""
    centred, steps = scores - scores.mean(axis=0), np.diff(scores, axis=0)
    within = steps.T @ steps / (2 * len(steps)) + _RIDGE * np.eye(scores.shape[1])
    return centred @ linalg.eigh(centred.T @ centred, within)[1]


def _best_blocks(values: FloatArray) -> IndexArray:
    """Cut the rows where normal levels plus unit noise fit best, by dynamic programming."""
    n = len(values)
    spreads = np.arange(n + 1)[:, None] * np.maximum(values.var(axis=0) - 1, 0)
    # Each block is penalised for estimating its levels, and for its length.
    costs = np.log1p(spreads).sum(axis=1) + 2 * (1 + np.log(np.arange(n + 1).clip(1)))
    shrinkage = spreads / (1 + spreads)
    sums = np.cumsum(np.vstack([np.zeros(values.shape[1]), values]), axis=0)
    best, starts = np.zeros(n + 1), np.zeros(n + 1, dtype=np.intp)
    for end in range(1, n + 1):
        explained = np.einsum("ij,ij->i", (sums[end] - sums[:end]) ** 2, shrinkage[end:0:-1])
        misfits = best[:end] + costs[end:0:-1] - explained / np.arange(end, 0, -1)
        starts[end] = np.argmin(misfits)
        best[end] = misfits[starts[end]]
    is_first, end = np.zeros(n, dtype=np.intp), n
    while end := starts[end]:
        is_first[end] = 1
    return np.cumsum(is_first)


def _misfit_of_blocks(values: FloatArray, block: IndexArray) -> float:
    """Return minus twice the log-likelihood, but for a constant, with the cost of the cuts."""
    n, sizes = len(values), np.bincount(block)
    if len(sizes) == n:
        return np.inf
    within = np.sum(less_means(values, block, np.ones(n)) ** 2, axis=0) / (n - len(sizes)) + _RIDGE
    between = np.maximum(values.var(axis=0) + _RIDGE - within, 0)
    cuts = 2 * n * (entr(len(sizes) / n) + entr(1 - len(sizes) / n))
    of_means = np.log(within + sizes[:, None] * between).sum()
    return float((n - len(sizes)) * np.log(within).sum() + of_means + cuts)


def _misfit_of_lags(values: FloatArray) -> float:
    """Do the same for a line plus an autoregression."""
    p, line = values.shape[1], np.linspace(-1, 1, len(values))
    # This model is penalised for its extra slopes, and for the mixing of the columns, which was
    # chosen to suit it.
    misfit = 2.0 * _RIVAL_LAGS * p + p * (p - 1) / 2
    for column in values.T:
        windows = np.lib.stride_tricks.sliding_window_view(column, _RIVAL_LAGS + 1)
        past, present = np.column_stack([windows[:, :-1], line[_RIVAL_LAGS:]]), windows[:, -1]
        errors = present - past @ np.linalg.lstsq(past, present, rcond=None)[0]
        misfit += len(column) * np.log(np.mean(errors**2) + _RIDGE)
    return misfit
