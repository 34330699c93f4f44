"""The loop around the dual kernel."""

import numpy as np

from bagus._kernels.dual import DualSweep
from bagus._solver._newton import MOST_ENTRIES, finish_by_newton
from bagus._solver._problem import Problem, Solution
from bagus._solver._relaxation import RelaxationSchedule
from bagus._utils._linalg import invert, rescale
from bagus._utils._typing import FloatArray, IndexArray

# Fresh starts of W, after it has stopped being positive definite, before giving up.
_MAX_RESTARTS = 3
# An entry on its way between spike and slab keeps a few columns active for many visits. Between
# full sweeps, those within a factor of the largest change are revisited, while they are few.
_ACTIVE_FACTOR = 0.05
_ACTIVE_SHARE = 0.25
_ACTIVE_ROUNDS = 20
# Sweeps between looks at whether Newton steps would pay. They are tried once the sweeps have
# cost as much as a few of them, and after a failure not again for a long while.
_NEWTON_INTERVAL = 8
_NEWTON_STEPS_SPENT = 4
_NEWTON_BACK_OFF = 4
# A start may lie this many times its penalties from S. Holding columns back copes with that
# much; from further out the first sweep is dense and slow.
_LEEWAY = 2.0


def solve_dual(
    problem: Problem, start: Solution | None, *, tol: float, max_iter: int, inexact: bool
) -> Solution | None:
    """Sweep until the KKT test passes; None if no positive definite matrix is reached."""
    precision, covariance = _starting_point(problem, start)
    sweep = DualSweep(problem.emp_cov, problem.penalty, precision, covariance)
    schedule, order = RelaxationSchedule(sweep, precision, problem.diagonal), problem.columns
    settled, restarts, next_newton = tol, 0, _NEWTON_INTERVAL
    for n_iter in range(1, max_iter + 1):
        if not (_revisit_active_columns(sweep, order, settled) and _visit(sweep, order)):
            restarts += 1
            if restarts > _MAX_RESTARTS:
                return None
            _restart_in_box(problem, precision, covariance)
            schedule = RelaxationSchedule(sweep, precision, problem.diagonal, restarts)
            continue
        change = sweep.changes.max()
        schedule.adjust(change)
        if not inexact:
            # Inverting magnifies the error of well-explained variables. A failed test costs an
            # inversion, and so more than the few sweeps that this adds.
            settled = min(settled, tol / np.sqrt(np.max(precision.diagonal() * problem.diagonal)))

        if n_iter >= next_newton and not inexact and change > settled:
            next_newton = n_iter + _NEWTON_INTERVAL
            if _newton_cost(precision) * _NEWTON_STEPS_SPENT <= n_iter:
                solution = finish_by_newton(problem, precision, n_iter, tol=tol, max_iter=max_iter)
                if solution and (solution.converged or solution.n_iter == max_iter):
                    return solution
                next_newton = _NEWTON_BACK_OFF * n_iter
        if change > settled and n_iter < max_iter:
            continue
        if inexact:
            return _inexact_solution(precision, covariance, n_iter, change <= settled)
        solution = problem.certify(precision, n_iter, tol)
        if (solution and solution.converged) or n_iter == max_iter:
            return solution
        # The residual of the true inverse is roughly proportional to the change.
        settled = change * (0.5 * tol / solution.kkt_residual if solution else 0.1)
        del solution
    return None


def _inexact_solution(
    precision: FloatArray, covariance: FloatArray, n_iter: int, settled: bool
) -> Solution | None:
    # The inverse of W predicts well long before the sweeps' own precision is even definite.
    inverted = invert(covariance)
    if inverted is None:
        return None
    return Solution(
        inverted[0], covariance, -inverted[1], n_iter, settled, np.nan, sparse_iterate=precision
    )


def _newton_cost(precision: FloatArray) -> float:
    """Estimate the time of a Newton step, in sweeps."""
    p, nonzero = len(precision), np.count_nonzero(precision)
    entries = (nonzero + p) / 2
    if entries > MOST_ENTRIES:
        return np.inf
    # Operations in LAPACK run about four times as fast as those of a sweep.
    return (entries**3 + 2 * p**3) / (4 * p * (2 * nonzero + 40 * p))


def _starting_point(problem: Problem, start: Solution | None) -> tuple[FloatArray, FloatArray]:
    if start is not None:
        factors = np.sqrt(problem.diagonal / start.covariance.diagonal())
        precision = rescale(start.sparse, 1 / factors)
        covariance = rescale(start.covariance, factors)
    elif problem.weights.rate > 0:
        # The start decides the mode. From nothing, the first sweep lets false edges into the slab.
        forest = problem.forest()
        precision, covariance = forest.precision().to_dense(), forest.covariance()
    else:
        precision, covariance = np.diag(1 / problem.diagonal), np.diag(problem.diagonal)
    problem.penalty.pull_into_box(problem.emp_cov, precision, covariance, _LEEWAY)
    return precision, covariance


def _restart_in_box(problem: Problem, precision: FloatArray, covariance: FloatArray) -> None:
    """Set W to S, shrunk towards its diagonal as far as the penalties allow."""
    covariance[:] = 0
    np.fill_diagonal(covariance, problem.diagonal)
    problem.penalty.pull_into_box(problem.emp_cov, precision, covariance, 1)


def _revisit_active_columns(sweep: DualSweep, order: IndexArray, settled: float) -> bool:
    """Revisit the few columns that are still moving; false if W stops being definite."""
    changes, over_relaxation = sweep.changes, sweep.over_relaxation
    sweep.over_relaxation = 0
    for _ in range(_ACTIVE_ROUNDS):
        active_columns = order[changes[order] > max(settled / 2, _ACTIVE_FACTOR * changes.max())]
        if not 0 < len(active_columns) <= _ACTIVE_SHARE * len(changes):
            break
        if not _visit(sweep, active_columns):
            return False
    sweep.over_relaxation = over_relaxation
    return True


def _visit(sweep: DualSweep, columns: IndexArray) -> bool:
    while len(columns):
        done = sweep.run(columns)
        if done < 0:
            return False
        columns = columns[done:]
    return True
