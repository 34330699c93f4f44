"""The loop of the sparse solver: descend on a working set of pairs, test all, admit the worst."""

from collections.abc import Callable

import numpy as np

from bagus._kernels.sparse import SparseFactor, minimum_degree
from bagus._solver._sparse._descent import Descent
from bagus._solver._sparse._problem import FillError, SparseProblem, SparseSolution
from bagus._solver._sparse._violators import find_violators
from bagus._utils._parallel import one_blas_thread, threads_for_lapack_alone
from bagus._utils._sparse import SparseSymmetric

# A working set is solved until its residual is this share of the worst violation outside it.
_INNER_SHARE = 0.2
_FIRST_RESIDUAL = 0.03
# What the ordering holds for each entry of the factor, which is more than the factor does.
_BYTES_PER_EDGE = 100
# LAPACK gains nothing from threads on a smaller core than this.
_SHARED_CORE = 400


def solve_sparse(
    problem: SparseProblem,
    start: SparseSymmetric | None = None,
    *,
    tol: float,
    max_iter: int,
    most_bytes: float = np.inf,
    most_core: float = np.inf,
    most_pairs: float = np.inf,
    on_step: Callable[[float], object] = float,
) -> SparseSolution:
    """Find a stationary point, from a positive definite ``start`` or else from the best forest.

    Every iterate is positive definite, and L never rises. ``on_step`` is told each residual. A
    factor of more than ``most_bytes``, or with more than ``most_core`` variables in its dense core,
    raises `FillError` before it is made. So does a working set of more than ``most_pairs``.
    """
    theta = problem.forest().precision() if start is None else start
    n_iter, wanted = 0, max(tol, _FIRST_RESIDUAL)
    while True:
        if len(theta.rows) > most_pairs:
            raise FillError(len(theta.rows), 0, 0)
        factor = make_factor(theta, most_bytes, most_core)
        threads = one_blas_thread if factor.core < _SHARED_CORE else threads_for_lapack_alone
        with threads():
            descent = Descent(problem, theta, factor)
        stuck, worst = False, 0.0
        while worst <= tol:
            with threads():
                while descent.residual > wanted and n_iter < max_iter and not stuck:
                    stuck = not descent.step()
                    n_iter += 1
                    on_step(descent.residual)
            theta, arrays = descent.precision(), factor.arrays()
            violators = find_violators(problem, theta, arrays, descent.variances)
            worst = violators.worst
            residual = max(descent.residual, worst)
            if residual <= tol or n_iter >= max_iter or (stuck and worst <= tol):
                precision, log_det = theta.keep(theta.entries != 0), factor.log_determinant
                return SparseSolution(precision, arrays, log_det, n_iter, residual <= tol, residual)
            wanted = max(tol, _INNER_SHARE * worst)
        # A round always counts for a step, so that max_iter ends any cycle of admissions.
        n_iter += 1
        theta = theta.keep(theta.entries != 0).with_zeros_at(*violators.pairs())
        # Free the last factor's dense block before the next is made.
        del descent, factor, arrays


def make_factor(
    matrix: SparseSymmetric, most_bytes: float = np.inf, most_core: float = np.inf
) -> SparseFactor:
    """Order the variables, and make room for the factor if it is small enough."""
    p = len(matrix)
    order, starts, below = minimum_degree(
        p, matrix.rows, matrix.columns, most_bytes / _BYTES_PER_EDGE
    )
    core = p + 1 - len(starts)
    size = 8.0 * core**2 + _BYTES_PER_EDGE * len(below)
    if size > most_bytes or core > most_core:
        raise FillError(len(matrix.rows), core, size)
    return SparseFactor(order, starts, below)
