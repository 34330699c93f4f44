"""What the sparse solver is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from bagus._kernels.sparse import ViolatorSearch
from bagus._solver._forest import Forest
from bagus._utils._sparse import SparseSymmetric
from bagus._utils._typing import FloatArray, IndexArray

NO_PAIRS = (np.empty(0, dtype=np.intp),) * 2


class UniformWeights(NamedTuple):
    """`Weights` that are alike for all pairs."""

    at_zero: float
    log_odds: float
    spike: float
    slab: float
    rate: float


class CovarianceSource(Protocol):
    """A sample covariance S that need not be stored."""

    def at(self, rows: IndexArray, columns: IndexArray) -> FloatArray:
        """Return ``S[rows, columns]``."""

    def compare(self, search: ViolatorSearch, first: int) -> None:
        """Have the search judge its block, which starts at this column, against S."""

    def map(self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> Iterable[Any]:
        """Run ``function(*task)`` for each task, in order, wherever blocks of S are worked on."""


@dataclass(frozen=True)
class SparseProblem:
    """As `Problem`. The ``forbidden`` rows and columns are fixed at zero."""

    emp_cov: CovarianceSource
    diagonal: FloatArray
    weights: UniformWeights
    forest: Callable[[], Forest]
    forbidden: tuple[IndexArray, ...] = NO_PAIRS


@dataclass(frozen=True)
class SparseSolution:
    """As `Solution`. ``factor`` has the arrays from which `InverseColumns` gives the inverse."""

    precision: SparseSymmetric
    factor: tuple[Any, ...]
    log_determinant: float
    n_iter: int
    converged: bool
    kkt_residual: float


class FillError(MemoryError):
    """The graph's Cholesky factor would be too large."""

    def __init__(self, n_pairs: int, core: int, size: float) -> None:
        super().__init__(n_pairs, core, size)
        self.n_pairs, self.core, self.size = n_pairs, core, size
