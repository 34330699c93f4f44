"""The KKT test on all the zeros of a sparse matrix, by blocks of columns of its inverse."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bagus._kernels.sparse import BLOCK_WIDTH, InverseColumns, ViolatorSearch
from bagus._solver._sparse._problem import CovarianceSource, SparseProblem
from bagus._utils._sparse import SparseSymmetric, neighbour_lists
from bagus._utils._typing import FloatArray, IndexArray

_KEPT_PER_COLUMN = 4
# A zero this near its limit is reported too. It may be the next to pass it, and watching it costs
# less than another pass.
_NEAR = 0.98
# Enough tasks to share evenly, but each of enough entries to be worth sending.
_MOST_TASKS = 32
_FEWEST_ENTRIES = 1 << 20


@dataclass(frozen=True)
class Violators:
    """The worst few zeros of each column, and their violations; minus infinity marks none."""

    partners: IndexArray
    excess: FloatArray

    @property
    def worst(self) -> float:
        return max(float(self.excess[:, 0].max()), 0.0)

    def pairs(self) -> tuple[IndexArray, IndexArray]:
        """Return them all, once each, as rows and columns above the diagonal."""
        p, (columns, ranks) = len(self.excess), np.nonzero(self.excess > -np.inf)
        rows = self.partners[columns, ranks]
        return np.divmod(np.unique(np.minimum(rows, columns) * p + np.maximum(rows, columns)), p)


def column_ranges(p: int) -> list[tuple[int, int]]:
    """Cut the columns into tasks of whole blocks."""
    blocks = -(-p // BLOCK_WIDTH)
    step = BLOCK_WIDTH * -(-blocks // min(_MOST_TASKS, 1 + p * p // _FEWEST_ENTRIES))
    return [(first, min(first + step, p)) for first in range(0, p, step)]


def find_violators(
    problem: SparseProblem, known: SparseSymmetric, factor: tuple[Any, ...], variances: FloatArray
) -> Violators:
    """Test every pair that is neither listed in ``known`` nor forbidden. W has ``variances``."""
    exempt_starts, exempt = neighbour_lists(
        len(known),
        np.concatenate([known.rows, problem.forbidden[0]]),
        np.concatenate([known.columns, problem.forbidden[1]]),
    )
    test = {
        "at_zero": problem.weights.at_zero,
        "limit": _NEAR * problem.weights.at_zero,
        "inverse_root": 1 / np.sqrt(variances),
        "exempt_starts": exempt_starts,
        "exempt": exempt,
    }
    tasks = [(problem.emp_cov, factor, test, *columns) for columns in column_ranges(len(known))]
    partners, excess = zip(*problem.emp_cov.map(_search_columns, tasks), strict=True)
    return Violators(np.concatenate(partners), np.concatenate(excess))


def _search_columns(
    emp_cov: CovarianceSource, factor: tuple[Any, ...], test: dict[str, Any], start: int, stop: int
) -> tuple[IndexArray, FloatArray]:
    partners = np.zeros((stop - start, _KEPT_PER_COLUMN), dtype=np.intp)
    excess = np.full(partners.shape, -np.inf)
    inverse = InverseColumns(*factor)
    search = ViolatorSearch(inverse, first=start, partners=partners, excess=excess, **test)
    for first in range(start, stop, BLOCK_WIDTH):
        inverse.compute(first)
        emp_cov.compare(search, first)
    return partners, excess
