"""The loop around the dual kernel."""

import numpy as np

from bagus._kernels.dual import DualSweep
from bagus._kernels.forest import fit_forest
from bagus._linalg import invert, rescale
from bagus._solver._newton import MOST_ENTRIES, finish_by_newton
from bagus._solver._problem import Problem, Solution
from bagus._typing import FloatArray, IndexArray

# Fresh starts of W, after it has stopped being positive definite, before giving up.
_MAX_RESTARTS = 3
# An entry on its way between spike and slab stirs a few columns for many visits. Between full
# sweeps, those within a factor of the largest change are revisited, while they are few.
_STIRRED_FACTOR = 0.05
_STIRRED_SHARE = 0.25
_STIRRED_ROUNDS = 20
# Sweeps over which the rate of convergence is measured, and the most over-relaxation allowed.
_WINDOW = 3
_MAX_OVERSHOOT = 0.88
# After this many sweeps without a new low, the E-step is taken to oscillate and is damped.
_PATIENCE = 30
_FEWEST_SWEEPS = 8
STATS = {"nf":0,"cols": 0, "checks": 0, "rescues": 0, "handover": 0}


import os
NS=2;OVC=3e-3;RN=3
def solve_dual(
    problem: Problem, start: Solution | None, *, tol: float, max_iter: int, rough: bool
) -> Solution | None:
    """Sweep until the KKT test passes; None if no positive definite matrix is reached."""
    precision, covariance = _starting_point(problem, start)
    sweep = DualSweep(problem.sample, problem.penalty, precision, covariance)
    pace = _Pace(sweep)
    settled, restarts, next_newton = tol, 0, _FEWEST_SWEEPS
    for n_iter in range(1, max_iter + 1):
        if not (_calm_stirred(sweep, settled) and _visit(sweep, np.arange(len(precision)))):
            restarts += 1
            STATS["rescues"] += 1
            if restarts > _MAX_RESTARTS:
                return None
            _restart_in_box(problem, precision, covariance)
            pace = _Pace(sweep, _MAX_OVERSHOOT / 2**restarts)
            continue
        change = sweep.changes.max()
        pace.adjust(change)

        if n_iter == next_newton and not rough and change > settled:
            next_newton += _FEWEST_SWEEPS
            if _newton_cost(precision) * NS <= n_iter:
                solution = finish_by_newton(problem, precision, n_iter, tol=tol, max_iter=min(max_iter, 2*n_iter+50))
                if solution and solution.converged:
                    return solution
                STATS["nf"]+=1
                next_newton = 4 * n_iter
        if change > settled and n_iter < max_iter:
            continue
        STATS["checks"] += 1
        if rough:
            return _rough_solution(precision, covariance, n_iter, change <= settled)
        solution = problem.certify(precision, n_iter, tol)
        if (solution and solution.converged) or n_iter == max_iter or change == 0:
            return solution
        # The residual of the true inverse is roughly proportional to the change.
        settled = change * (0.5 * tol / solution.kkt_residual if solution else 0.1)
        del solution
    return None


def _rough_solution(
    precision: FloatArray, covariance: FloatArray, n_iter: int, settled: bool
) -> Solution | None:
    # The inverse of W predicts well long before the sweeps' own precision is even definite.
    inverted = invert(covariance)
    if inverted is None:
        return None
    return Solution(inverted[0], covariance, -inverted[1], n_iter, settled, np.nan, draft=precision)


def _newton_cost(precision: FloatArray) -> float:
    """Estimate the time of a Newton step, in sweeps."""
    p, nonzero = len(precision), np.count_nonzero(precision)
    entries = (nonzero + p) / 2
    if entries > MOST_ENTRIES:
        return np.inf
    # Operations in LAPACK run about four times as fast as those of a sweep.
    return (entries**3 + 2 * p**3) / (4 * p * (2 * nonzero + 40 * p))


class _Pace:
    """Sets the sweep's over-relaxation and damping from how the changes have been falling."""

    def __init__(self, sweep: DualSweep, max_overshoot: float = _MAX_OVERSHOOT) -> None:
        self.sweep = sweep
        self.max_overshoot = max_overshoot
        self.medians: list[float] = []
        self.lowest, self.since_lowest = np.inf, 0
        sweep.overshoot = 0
        sweep.changes[:] = np.inf

    def adjust(self, change: float) -> None:
        sweep = self.sweep
        self.since_lowest = 0 if change < 0.99 * self.lowest else self.since_lowest + 1
        self.lowest = min(self.lowest, change)
        if self.since_lowest == _PATIENCE:
            sweep.damping = min((1 + sweep.damping) / 2, 0.9)
            self.lowest = np.inf

        # The median column shows the slow, global error and ignores local stirring.
        middle = len(sweep.changes) // 2
        self.medians.append(np.partition(sweep.changes, middle)[middle])
        if len(self.medians) <= _WINDOW or not 0 < self.medians[-1] < self.medians[-1 - _WINDOW]:
            return
        rate = (self.medians[-1] / self.medians[-1 - _WINDOW]) ** (1 / _WINDOW)
        if change < OVC and rate > max(sweep.overshoot, 0.3) ** 0.5:
            # Young's relation gives the rate without over-relaxation, and from it the best factor.
            plain_rate = (rate + sweep.overshoot) ** 2 / (rate * (1 + sweep.overshoot) ** 2)
            sweep.overshoot = min(2 / (1 + np.sqrt(1 - plain_rate)) - 1, self.max_overshoot)
            self.medians.clear()


def forest_start(problem: Problem) -> tuple[FloatArray, FloatArray]:
    """Return the precision and covariance of the best graph without cycles."""
    return fit_forest(problem.sample, problem.diagonal, problem.penalty)


import os
LEE=float(os.environ.get("LEE",2))
def _starting_point(problem: Problem, start: Solution | None) -> tuple[FloatArray, FloatArray]:
    if start is not None:
        factors = np.sqrt(problem.diagonal / start.covariance.diagonal())
        precision = rescale(start.sparse, 1 / factors)
        covariance = rescale(start.covariance, factors)
    elif problem.weights.rate > 0:
        # The start decides the mode. From nothing, the first sweep lets false edges into the slab.
        precision, covariance = forest_start(problem)
    else:
        precision, covariance = np.diag(1 / problem.diagonal), np.diag(problem.diagonal)
    problem.penalty.pull_into_box(problem.sample, precision, covariance, LEE)
    return precision, covariance


def _restart_in_box(problem: Problem, precision: FloatArray, covariance: FloatArray) -> None:
    """Set W to S, shrunk towards its diagonal as far as the penalties allow."""
    covariance[:] = 0
    np.fill_diagonal(covariance, problem.diagonal)
    problem.penalty.pull_into_box(problem.sample, precision, covariance, 1)


def _calm_stirred(sweep: DualSweep, settled: float) -> bool:
    """Revisit the few columns that are still moving; false if W stops being definite."""
    changes, overshoot = sweep.changes, sweep.overshoot
    sweep.overshoot = 0
    for _ in range(_STIRRED_ROUNDS):
        stirred = np.flatnonzero(changes > max(settled / 2, _STIRRED_FACTOR * changes.max()))
        if not 0 < len(stirred) <= _STIRRED_SHARE * len(changes):
            break
        if not _visit(sweep, stirred):
            return False
    sweep.overshoot = overshoot
    return True


def _visit(sweep: DualSweep, columns: IndexArray) -> bool:
    STATS["cols"] += len(columns)
    while len(columns):
        done = sweep.run(columns)
        if done < 0:
            return False
        columns = columns[done:]
    return True
