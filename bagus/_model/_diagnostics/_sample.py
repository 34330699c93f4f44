"""The standardised rows that the checks look at: all of a small table, or runs from a large one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bagus._model._statistics import MOST_SAMPLED
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_MOST_CELLS = 1 << 17
_FEWEST_SAMPLED = 200
# Rows are taken in runs, so that most of them come with the row before.
_RUN = 8
# With fewer values than this in a column, no test here keeps its level.
_FEWEST_VALUES = 15


@dataclass(frozen=True)
class Sample:
    """``values`` has mean 0 and variance 1 in each column, and 0 where a cell is not ``seen``.

    ``seen`` is None if all are. ``positions`` and ``columns`` place the cells in the table.
    """

    values: FloatArray
    seen: BoolArray | None
    counts: FloatArray
    labels: pd.Index
    columns: IndexArray
    positions: IndexArray
    row_labels: pd.Index

    @classmethod
    def of(cls, rows: FloatArray, labels: pd.Index, row_labels: pd.Index) -> Sample:
        n, p = rows.shape
        wanted = min(max(_MOST_CELLS // p, _FEWEST_SAMPLED), MOST_SAMPLED)
        positions = np.arange(n) if n <= wanted else _runs(n, wanted // _RUN)
        return cls.standardised(
            rows[positions], pd.Index(labels), np.arange(p), positions, row_labels
        )

    @classmethod
    def standardised(
        cls,
        cells: FloatArray,
        labels: pd.Index,
        columns: IndexArray,
        positions: IndexArray,
        row_labels: pd.Index,
    ) -> Sample:
        """Overwrite ``cells``, and leave out the columns that are constant or nearly empty."""
        gaps = np.isnan(cells)
        seen = ~gaps if gaps.any() else None
        counts = np.full(cells.shape[1], float(len(cells))) if seen is None else seen.sum(axis=0)
        # Measured from one of its own values, a constant column is exactly zero.
        cells -= cells[0] if seen is None else np.fmax.reduce(cells)
        if seen is not None:
            cells[gaps] = 0
        cells -= cells.sum(axis=0) / np.maximum(counts, 1)
        if seen is not None:
            cells *= seen
        squares = np.einsum("ij,ij->j", cells, cells)
        kept = (squares > 0) & (counts >= _FEWEST_VALUES)
        if not kept.all():
            cells, labels, counts, squares = (
                cells[:, kept],
                labels[kept],
                counts[kept],
                squares[kept],
            )
            seen = None if seen is None or seen[:, kept].all() else seen[:, kept]
        cells *= np.sqrt(counts / squares)
        return cls(cells, seen, counts, labels, columns[kept], positions, row_labels)

    @property
    def n_rows(self) -> int:
        return len(self.row_labels)

    @property
    def is_too_small(self) -> bool:
        return self.values.shape[1] == 0

    def with_gaps(self) -> FloatArray:
        """Return the values with NaN in the cells that were not seen."""
        return self.values if self.seen is None else np.where(self.seen, self.values, np.nan)


def _runs(n: int, n_runs: int) -> IndexArray:
    """Take a run from each equal stretch, at offsets that no period of the table can follow."""
    bounds = np.arange(n_runs + 1) * n // n_runs
    golden = np.arange(n_runs) * (np.sqrt(5) - 1) / 2 % 1
    starts = bounds[:-1] + (golden * (np.diff(bounds) - _RUN + 1)).astype(int)
    return (starts[:, None] + np.arange(_RUN)).ravel()
