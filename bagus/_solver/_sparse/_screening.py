"""One pass over all the correlations, which lists the large ones and bounds the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import ndtri

from bagus._utils._parallel import run_tasks
from bagus._utils._typing import FloatArray, IndexArray

_TILE = (256, 2048)
_MOST_TASKS = 32
# The pairs to list for each variable: those that chance alone would give, and the most.
_LISTED_BY_CHANCE = 40
_MOST_LISTED = 128
_CELLS_PER_CHUNK = 1 << 18


class Jobs(NamedTuple):
    """How joblib shares the blocks of columns."""

    n_jobs: int | None = None
    progress: bool | None = False

    def run(
        self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], description: str
    ) -> Iterator[Any]:
        return run_tasks(
            function, tasks, description=description, prefer="threads", **self._asdict()
        )


@dataclass(frozen=True)
class Correlations:
    """The matrix ``units @ units.T``, where ``units`` has a row of length one for each variable.

    The entries that are ``listed`` are right to ``rounding``. No other entry off the diagonal is
    larger in size than ``bound``.
    """

    units: FloatArray
    starts: IndexArray
    listed: NDArray[np.intc]
    values: NDArray[np.float32]
    rounding: float
    bound: float

    @classmethod
    def screen(cls, units: FloatArray, jobs: Jobs) -> Correlations:
        p, n = units.shape
        # Single precision is twice as quick, and this bounds its error in a product of unit rows.
        rough, rounding = units.astype(np.float32), (n + 4) * 2.0**-23
        floor = -ndtri(min(_LISTED_BY_CHANCE / p, 1) / 2) / np.sqrt(n)
        strips = range(0, p, _TILE[0])
        tasks = [(rough, strips[k::_MOST_TASKS], floor) for k in range(_MOST_TASKS)][: len(strips)]
        found = [part for parts in jobs.run(_screen, tasks, "Pairs screened") for part in parts]
        rows, columns, values, floors = zip(*found, strict=True)
        half = sparse.csr_array(
            (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), shape=(p, p)
        )
        whole = half + half.T
        starts, listed = whole.indptr.astype(np.intp), whole.indices.astype(np.intc, copy=False)
        return cls(units, starts, listed, whole.data, rounding, max(floors) + rounding)

    def __len__(self) -> int:
        return len(self.units)

    def __sizeof__(self) -> int:
        # Dask sends an argument to its workers once, and not with each task, if it looks large.
        return self.units.nbytes + self.listed.nbytes + self.values.nbytes

    def at(self, rows: IndexArray, columns: IndexArray) -> FloatArray:
        """Return these entries, in full precision."""
        result = np.empty(len(rows))
        size = 1 + _CELLS_PER_CHUNK // self.units.shape[1]
        for start in range(0, len(rows), size):
            chunk = slice(start, start + size)
            result[chunk] = np.einsum(
                "ij,ij->i", self.units[rows[chunk]], self.units[columns[chunk]]
            )
        return result

    def listed_pairs(self) -> tuple[IndexArray, IndexArray, NDArray[np.float32]]:
        """Return the rows, columns and values of the listed entries above the diagonal."""
        rows = np.repeat(np.arange(len(self)), np.diff(self.starts))
        above = rows < self.listed
        return rows[above], self.listed[above].astype(np.intp), self.values[above]


def _screen(rough: NDArray[np.float32], strips: range, floor: float) -> list[tuple[Any, ...]]:
    return [_screen_strip(rough, first, floor) for first in strips]


def _screen_strip(rough: NDArray[np.float32], first: int, floor: float) -> tuple[Any, ...]:
    """List a strip's entries left of the diagonal and above a floor, which rises if many are."""
    strip = rough[first : first + _TILE[0]]
    stop, most = first + len(strip), _MOST_LISTED * len(strip)
    pairs, values = np.empty((2, 0), dtype=np.intc), np.empty(0, dtype=np.float32)
    for left in range(0, stop, _TILE[1]):
        tile = strip @ rough[left : min(left + _TILE[1], stop)].T
        if left + _TILE[1] > first:
            tile = np.tril(tile, first - left - 1)
        places = np.flatnonzero(np.abs(tile) > floor)
        rows, columns = np.divmod(places, tile.shape[1])
        pairs = np.hstack([pairs, np.array([first + rows, left + columns], dtype=np.intc)])
        values = np.concatenate([values, tile.ravel()[places]])
        if len(values) > most:
            kept = np.argpartition(np.abs(values), -most)[-most:]
            pairs, values = pairs[:, kept], values[kept]
            floor = float(np.abs(values).min())
    return *pairs, values, floor
