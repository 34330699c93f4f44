"""The sparse solver on a problem whose covariance is stored, with dense results."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bagus._kernels.sparse import BLOCK_WIDTH, InverseColumns, SparseFactor, ViolatorSearch
from bagus._solver._problem import Problem
from bagus._solver._solution import Solution
from bagus._solver._sparse._problem import FillError, SparseProblem, UniformWeights
from bagus._solver._sparse._violators import column_ranges
from bagus._solver._sparse._working_set import make_factor, solve_sparse
from bagus._utils._linalg import log_determinant
from bagus._utils._parallel import on_blas_threads
from bagus._utils._sparse import SparseSymmetric, dense
from bagus._utils._typing import FloatArray, IndexArray

# LAPACK is quicker on fewer variables than this, or if this share of the entries is not zero.
_FEWEST_VARIABLES = 100
_DENSEST = 0.015
# A sweep over shorter rows than this is no quicker per column.
_CACHED_ROW = 500


@dataclass(frozen=True)
class StoredCovariance:
    matrix: FloatArray

    def at(self, rows: IndexArray, columns: IndexArray) -> FloatArray:
        return self.matrix[rows, columns]

    def compare(self, search: ViolatorSearch, first: int) -> None:
        search.compare(self.matrix[:, first : first + BLOCK_WIDTH])

    def map(self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> Iterable[Any]:
        return on_blas_threads(function, tasks)


def affordable_core(p: int, sweeps: float) -> float:
    """Return the core at which a sparse fit takes about as long as this many dual sweeps."""
    # A sweep takes as long as 30 p**2 operations, and a fit about 30 inversions of the core.
    return (sweeps * p * max(p, _CACHED_ROW)) ** (1 / 3)


def solve_stored(
    problem: Problem, start: SparseSymmetric | None, *, tol: float, max_iter: int, **limits: Any
) -> Solution | None:
    """Solve a problem whose weights are uniform; None if it passes `solve_sparse`'s limits."""
    weights = problem.weights
    log_odds = 0.0 if weights.log_odds is None else weights.log_odds[0, 0]
    uniform = UniformWeights(
        weights.at_zero[0, 0], log_odds, weights.spike, weights.slab, weights.rate
    )
    sparse = SparseProblem(
        StoredCovariance(problem.emp_cov), problem.diagonal, uniform, problem.forest
    )
    try:
        found = solve_sparse(sparse, start, tol=tol, max_iter=max_iter, **limits)
    except (FillError, FloatingPointError):
        return None
    return Solution(
        found.precision,
        partial(_whole_inverse, found.factor),
        found.log_determinant,
        found.n_iter,
        found.converged,
        found.kkt_residual,
    )


def certify_sparse(
    problem: Problem, theta: SparseSymmetric, n_iter: int, tol: float
) -> Solution | None:
    """Do what `Problem.certify` does, through a sparse factor where that is quicker."""
    factor = _factor_if_quicker(theta)
    if factor is None:
        return problem.certify(theta.to_dense(), n_iter, tol)
    if not factor.factorise_matrix(theta.diagonal, theta.rows, theta.columns, theta.entries, True):
        return None
    covariance = _whole_inverse(factor.arrays())
    residual = problem.kkt_residual(dense(theta), covariance)
    return Solution(theta, covariance, factor.log_determinant, n_iter, residual <= tol, residual)


def sparse_log_determinant(theta: SparseSymmetric) -> float:
    """Do what `log_determinant` does, likewise."""
    factor = _factor_if_quicker(theta)
    if factor is None:
        return log_determinant(theta.to_dense())
    definite = factor.factorise_matrix(
        theta.diagonal, theta.rows, theta.columns, theta.entries, False
    )
    return factor.log_determinant if definite else -np.inf


def _factor_if_quicker(theta: SparseSymmetric) -> SparseFactor | None:
    p = len(theta)
    if p < _FEWEST_VARIABLES or len(theta.rows) > _DENSEST * p * p:
        return None
    return make_factor(theta)


def _whole_inverse(factor: tuple[Any, ...]) -> FloatArray:
    p = len(factor[0])
    inverse = np.empty((p, p))

    def fill(start: int, stop: int) -> None:
        columns = InverseColumns(*factor)
        for first in range(start, stop, BLOCK_WIDTH):
            columns.compute(first)
            columns.store(inverse)

    on_blas_threads(fill, column_ranges(p))
    return inverse
