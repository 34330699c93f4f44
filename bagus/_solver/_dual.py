"""Around the dual kernel: the test of its result, and when to hand over to another method."""

from dataclasses import replace
from math import ceil

import numpy as np

from bagus._kernels.dense import DualSolver
from bagus._solver._newton import MOST_ENTRIES, finish_by_newton
from bagus._solver._problem import LARGE, Problem
from bagus._solver._solution import Solution
from bagus._solver._sparse._stored import (
    affordable_core,
    certify_sparse,
    solve_stored,
    sparse_log_determinant,
)
from bagus._utils._linalg import invert
from bagus._utils._sparse import SparseSymmetric
from bagus._utils._typing import FloatArray

# Single precision pays once W outgrows the nearest cache. Its variances must be of ordinary size.
_FEWEST_IN_SINGLE = 65
# It gains a little on fewer, which is worth its rounding only where a fit just ranks priors.
_FEWEST_IN_SINGLE_TO_RANK = 33
_WIDEST_SINGLE = 1e6
# Sweeps between looks at whether Newton steps would pay. They are tried once the sweeps have
# cost as much as a few of them, and after a failure not again for a long while.
_NEWTON_INTERVAL = 8
_NEWTON_STEPS_SPENT = 4
_NEWTON_BACK_OFF = 4
# The sparse solver is tried likewise, while the change is this many times what is wanted.
_FIRST_DESCENT = 12
_DESCENT_BACK_OFF = 1.5
# The fixed cost of trying the sparse solver, in visits to a column.
_DESCENT_OVERHEAD = 9000
_FAR = 5
_DESCENT_STEPS_PER_SWEEP = 3
# Once the median column moves by less than this, it is settled which mode the fit will reach.
_SETTLED_MEDIAN = 2e-3


def suits_single(emp_cov: FloatArray, only_ranks: bool = False) -> bool:
    """Say whether problems of this size and units should be swept in single precision."""
    p, variances = len(emp_cov), emp_cov.diagonal()
    return p >= (_FEWEST_IN_SINGLE_TO_RANK if only_ranks else _FEWEST_IN_SINGLE) and bool(
        1 / _WIDEST_SINGLE < variances.min() <= variances.max() < _WIDEST_SINGLE
    )


def solve_dual(
    problem: Problem, start: Solution | None, *, tol: float, max_iter: int, inexact: bool
) -> Solution | None:
    """Sweep until the KKT test passes; None if no positive definite matrix is reached."""
    alike_rows = len(problem.weights.at_zero) == 1
    p, single = len(problem.emp_cov), suits_single(problem.emp_cov)
    solver = DualSolver(p, problem.sweep_order, alike_rows=alike_rows, single=single)
    solver.begin(
        problem.emp_cov,
        problem.ridge,
        problem.penalty,
        tol,
        exact=not inexact,
        choose_roots=len(problem.emp_cov) <= LARGE,
        covariance=None if start is None else np.ascontiguousarray(start.covariance),
        precision=None if start is None else SparseSymmetric.of(start.graph),
    )
    if inexact:
        return _inexact_solution(solver) if solver.iterate(max_iter) else None
    return _exact_solution(problem, solver, tol, max_iter)


def _exact_solution(
    problem: Problem, solver: DualSolver, tol: float, max_iter: int
) -> Solution | None:
    next_newton = _NEWTON_INTERVAL
    next_descent = _FIRST_DESCENT + _DESCENT_OVERHEAD / len(problem.emp_cov)
    while solver.n_iter < max_iter and not solver.has_given_up:
        next_look = max(ceil(min(next_newton, next_descent)), solver.n_iter + 1)
        if not solver.iterate(min(next_look, max_iter)):
            continue
        n_iter, change, settled = solver.n_iter, solver.change, solver.settled
        theta, is_local = (
            SparseSymmetric(*solver.precision()),
            solver.median_change < _SETTLED_MEDIAN,
        )
        if n_iter >= next_descent and change > _FAR * settled and is_local:
            solution = _finish_by_descent(problem, theta, n_iter, tol, max_iter)
            if solution and solution.converged:
                return solution
            next_descent = (_NEWTON_BACK_OFF if solution else _DESCENT_BACK_OFF) * n_iter
        if n_iter >= next_newton and change > settled:
            next_newton = n_iter + _NEWTON_INTERVAL
            if _newton_cost(theta) * _NEWTON_STEPS_SPENT <= n_iter:
                solution = finish_by_newton(
                    problem, theta.to_dense(), n_iter, tol=tol, max_iter=max_iter
                )
                if solution and (solution.converged or solution.n_iter == max_iter):
                    return solution
                next_newton = _NEWTON_BACK_OFF * n_iter
        if change > settled and n_iter < max_iter:
            continue
        solution = certify_sparse(problem, theta, n_iter, tol)
        if (solution and solution.converged) or n_iter == max_iter:
            return solution
        # The residual of the true inverse is roughly proportional to the change.
        solver.settled = change * (0.5 * tol / solution.kkt_residual if solution else 0.1)
        del solution
    return None


def _finish_by_descent(
    problem: Problem, theta: SparseSymmetric, n_iter: int, tol: float, max_iter: int
) -> Solution | None:
    """Hand over to the sparse solver, if that should cost no more than the sweeps have so far."""
    most_core = affordable_core(len(theta), n_iter)
    # A graph with many cycles has a large core, which is not worth ordering to find out.
    if not problem.weights.is_uniform or len(theta.rows) > len(theta) + 8 * most_core:
        return None
    steps = min(max_iter - n_iter, _DESCENT_STEPS_PER_SWEEP * n_iter)
    solution = solve_stored(problem, theta, tol=tol, max_iter=steps, most_core=most_core)
    return solution and replace(solution, n_iter=n_iter + solution.n_iter)


def _inexact_solution(solver: DualSolver) -> Solution | None:
    theta, covariance = SparseSymmetric(*solver.precision()), solver.working_covariance()
    n_iter, settled = solver.n_iter, solver.change <= solver.settled
    # Inverting a large W would cost more than the fit.
    if len(theta) > LARGE and (log_det := sparse_log_determinant(theta)) > -np.inf:
        return Solution(theta, covariance, log_det, n_iter, settled, np.nan)
    # The inverse of W predicts well long before the sweeps' own precision is even definite.
    inverted = invert(covariance)
    if inverted is None:
        return None
    return Solution(
        inverted[0], covariance, -inverted[1], n_iter, settled, np.nan, sparse_iterate=theta
    )


def _newton_cost(theta: SparseSymmetric) -> float:
    """Estimate the time of a Newton step, in sweeps."""
    p, entries = len(theta), len(theta) + len(theta.rows)
    if entries > MOST_ENTRIES:
        return np.inf
    # Operations in LAPACK run about four times as fast as those of a sweep.
    return (entries**3 + 2 * p**3) / (4 * p * (4 * entries + 38 * p))
