"""The loop around the dual kernel: when to stop, and when to hand over to another method."""

from dataclasses import replace

import numpy as np

from bagus._solver._dual_state import DualState
from bagus._solver._newton import MOST_ENTRIES, finish_by_newton
from bagus._solver._problem import LARGE, Problem
from bagus._solver._relaxation import RelaxationSchedule
from bagus._solver._solution import Solution
from bagus._solver._sparse._stored import (
    affordable_core,
    certify_sparse,
    solve_stored,
    sparse_log_determinant,
)
from bagus._utils._linalg import invert
from bagus._utils._sparse import SparseSymmetric

# Fresh starts of W, after it has stopped being positive definite, before giving up.
_MAX_RESTARTS = 3
# Sweeps between looks at whether Newton steps would pay. They are tried once the sweeps have
# cost as much as a few of them, and after a failure not again for a long while.
_NEWTON_INTERVAL = 8
_NEWTON_STEPS_SPENT = 4
_NEWTON_BACK_OFF = 4
# The sparse solver is tried likewise, while the change is this many times what is wanted.
_FIRST_DESCENT = 12
_DESCENT_BACK_OFF = 1.5
# Its fixed cost, in visits to a column.
_DESCENT_OVERHEAD = 3000
_FAR = 5
_DESCENT_STEPS_PER_SWEEP = 3
# Single precision blurs a change by this much times the root of the largest variance inflation.
_SINGLE_BLUR = 1e-6
_MOST_SINGLE_INFLATION = 1e3


def solve_dual(
    problem: Problem, start: Solution | None, *, tol: float, max_iter: int, inexact: bool
) -> Solution | None:
    """Sweep until the KKT test passes; None if no positive definite matrix is reached."""
    # The start decides the mode. From nothing, the first sweep lets false edges into the slab.
    forest = problem.forest() if start is None and problem.weights.rate > 0 else None
    if inexact and forest and forest.parent.max() < 0:
        log_det, covariance = -float(np.log(problem.diagonal).sum()), forest.covariance
        return Solution(forest.precision(), covariance, log_det, 1, True, np.nan)
    state = DualState(problem, start or forest)
    schedule = RelaxationSchedule(state.sweep, problem.diagonal)
    settled, restarts, next_newton = tol, 0, _NEWTON_INTERVAL
    next_descent = _FIRST_DESCENT + _DESCENT_OVERHEAD / len(problem.emp_cov)
    for n_iter in range(1, max_iter + 1):
        if not state.sweep_all(settled):
            restarts += 1
            if restarts > _MAX_RESTARTS:
                return None
            state.restart()
            schedule = RelaxationSchedule(state.sweep, problem.diagonal, restarts)
            continue
        change = state.sweep.changes.max()
        schedule.adjust(change)
        inflation = (state.sweep.diagonal * problem.diagonal).max()
        if not inexact:
            # Inverting magnifies the error of well-explained variables. A failed test costs an
            # inversion, and so more than the few sweeps that this adds.
            settled = min(settled, tol / inflation**0.5)
        blur = _SINGLE_BLUR * inflation**0.5
        if inflation > _MOST_SINGLE_INFLATION or (settled < blur and change < 10 * blur):
            state.use_double()

        if n_iter >= next_descent and not inexact and change > _FAR * settled and schedule.is_local:
            solution = _finish_by_descent(problem, state.precision(), n_iter, tol, max_iter)
            if solution and solution.converged:
                return solution
            next_descent = (_NEWTON_BACK_OFF if solution else _DESCENT_BACK_OFF) * n_iter
        if n_iter >= next_newton and not inexact and change > settled:
            next_newton = n_iter + _NEWTON_INTERVAL
            theta = state.precision()
            if _newton_cost(theta) * _NEWTON_STEPS_SPENT <= n_iter:
                solution = finish_by_newton(
                    problem, theta.to_dense(), n_iter, tol=tol, max_iter=max_iter
                )
                if solution and (solution.converged or solution.n_iter == max_iter):
                    return solution
                next_newton = _NEWTON_BACK_OFF * n_iter
        if change > settled and n_iter < max_iter:
            continue
        if inexact:
            return _inexact_solution(state, n_iter, change <= settled)
        solution = certify_sparse(problem, state.precision(), n_iter, tol)
        if (solution and solution.converged) or n_iter == max_iter:
            return solution
        # The residual of the true inverse is roughly proportional to the change.
        settled = change * (0.5 * tol / solution.kkt_residual if solution else 0.1)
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


def _inexact_solution(state: DualState, n_iter: int, settled: bool) -> Solution | None:
    theta, make_covariance = state.precision(), state.covariance_maker()
    # Inverting a large W would cost more than the fit.
    if len(theta) > LARGE and (log_det := sparse_log_determinant(theta)) > -np.inf:
        return Solution(theta, make_covariance, log_det, n_iter, settled, np.nan)
    # The inverse of W predicts well long before the sweeps' own precision is even definite.
    inverted = invert(covariance := make_covariance())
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
