"""The loop around the dual kernel."""

import numpy as np

from bagus._kernels.dual import DualSweep
from bagus._kernels.forest import fit_forest
from bagus._linalg import log_determinant, rescale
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
STATS = {"cols": 0, "checks": 0, "rescues": 0, "handover": 0}


def solve_dual(
    problem: Problem, start: Solution | None, *, tol: float, max_iter: int, rough: bool
) -> Solution | None:
    """Sweep until the KKT test passes; None if no positive definite matrix is reached."""
    precision, covariance = _starting_point(problem, start)
    sweep = DualSweep(problem.sample, problem.penalty, precision, covariance)
    pace = _Pace(sweep)
    settled, restarts = tol, 0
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
        if change > settled and n_iter < max_iter:
            continue
        STATS["checks"] += 1
        if rough:
            log_det = log_determinant(precision)
            if np.isfinite(log_det):
                return Solution(precision, covariance, log_det, n_iter, change <= settled, np.nan)
            solution = None
        else:
            solution = problem.certify(precision, n_iter, tol)
        if (solution and solution.converged) or n_iter == max_iter or change == 0:
            return solution
        # The residual of the true inverse is roughly proportional to the change.
        settled = change * (0.5 * tol / solution.kkt_residual if solution else 0.1)
        del solution
    return None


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
        if rate > max(sweep.overshoot, 0.3) ** 0.5:
            # Young's relation gives the rate without over-relaxation, and from it the best factor.
            plain_rate = (rate + sweep.overshoot) ** 2 / (rate * (1 + sweep.overshoot) ** 2)
            sweep.overshoot = min(2 / (1 + np.sqrt(1 - plain_rate)) - 1, self.max_overshoot)
            self.medians.clear()


def forest_start(problem: Problem) -> tuple[FloatArray, FloatArray]:
    """Return the precision and covariance of the best graph without cycles."""
    return fit_forest(problem.sample, problem.diagonal, problem.penalty)


def _starting_point(problem: Problem, start: Solution | None) -> tuple[FloatArray, FloatArray]:
    if start is None and problem.weights.rate > 0:
        # The start decides the mode. From S the first sweep would let false edges into the slab.
        return forest_start(problem)
    if start is None:
        precision, covariance = np.diag(1 / problem.diagonal), np.empty_like(problem.sample)
        _restart_in_box(problem, precision, covariance)
        return precision, covariance
    factors = np.sqrt(problem.diagonal / start.covariance.diagonal())
    return rescale(start.precision, 1 / factors), rescale(start.covariance, factors)


def _restart_in_box(problem: Problem, precision: FloatArray, covariance: FloatArray) -> None:
    """Set W to S, shrunk towards its diagonal as far as the penalties allow."""
    shrinkage = problem.penalty.allowed_shrinkage(problem.sample, precision)
    np.multiply(problem.sample, 1 - shrinkage, out=covariance)
    np.fill_diagonal(covariance, problem.diagonal)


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
