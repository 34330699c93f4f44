"""The fit under an active spectral bound, by ascent on the bound's multiplier.

No single column can move along the bound, so sweeps alone stall short of the optimum. With a
multiplier M, a stationary point is one of the free problem for S + M, where M is positive
semi-definite and ``M @ (diag(ceiling) - precision)`` is zero. The work is done in units where the
ceiling is one: there the dual's curvature is at most one at the optimum, which sets the step.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bagus._solver._problem import Problem, Weights
from bagus._solver._solution import Solution
from bagus._utils._linalg import rescale
from bagus._utils._typing import FloatArray

# The weights are held for a round, as only then is the problem convex, with no duality gap. A round
# ends when its own residual is this share of the whole problem's, or after this many steps.
_ROUND_SHARE = 0.3
_STEPS_PER_ROUND = 20
# Rough rounds can go in a circle, with an entry that comes and goes. So whenever this many bring no
# new low in the residual, they are made twice as exact and twice as long, up to a limit.
_PATIENCE = 8
_MOST_CARE = 32
# The free fits are this much more exact than the residual that is left.
_FREE_SHARE = 0.03


def solve_at_bound(
    problem: Problem,
    start: Solution,
    solve_free: Callable[[Problem, Solution, float], Solution],
    *,
    tol: float,
    max_iter: int,
) -> Solution:
    """Go on from ``start``, with ``solve_free(problem, start, tol)`` for the fits with no bound."""
    assert problem.ceiling is not None
    assert start.multiplier is not None
    roots = np.sqrt(problem.ceiling)
    before = now = rescale(start.multiplier, roots)
    free, residual, run = start, max(residual_with_bound(problem, start), tol), 0
    lowest, waited, care = np.inf, 0, 1
    for n_iter in range(1, max_iter + 1):
        held = replace(problem, weights=Weights(problem.penalty.weights(free.precision)))
        for _ in range(care * _STEPS_PER_ROUND):
            multiplier = rescale(now, 1 / roots)
            free = solve_free(_freed(held, multiplier), free, _FREE_SHARE * min(residual, 1) / care)
            values, vectors = np.linalg.eigh(rescale(free.precision, 1 / roots))
            inside = _shrunk(free, max(values[-1], 1), multiplier)
            slackness = _slackness(problem, inside)
            residual = max(_stationarity(problem, inside), slackness)
            if residual <= tol:
                return replace(inside, n_iter=n_iter, converged=True, kkt_residual=residual)
            # Beyond the bound the curvature is greater, and this shorter step is Newton's.
            ascent = _assemble((values - 1) / np.maximum(values, 1), vectors)
            run = run + 1 if np.vdot(ascent, now - before) > 0 else 0
            values, vectors = np.linalg.eigh(now + ascent + run / (run + 3) * (now - before))
            before, now = now, _assemble(values[values > 0], vectors[:, values > 0])
            if max(_stationarity(held, inside), slackness) <= _ROUND_SHARE * residual / care:
                break
        lowest, waited = (residual, 0) if residual < lowest else (lowest, waited + 1)
        if waited == _PATIENCE:
            waited, care = 0, min(2 * care, _MOST_CARE)
    return replace(inside, n_iter=max_iter, converged=False, kkt_residual=residual)


def residual_with_bound(problem: Problem, solution: Solution) -> float:
    """Return the KKT residual, with the conditions of the solution's multiplier if it has one."""
    if solution.multiplier is None:
        return problem.kkt_residual(solution.precision, solution.covariance)
    return max(_stationarity(problem, solution), _slackness(problem, solution))


def _stationarity(problem: Problem, solution: Solution) -> float:
    assert solution.multiplier is not None
    freed = _freed(problem, solution.multiplier)
    return freed.kkt_residual(solution.precision, solution.covariance)


def _slackness(problem: Problem, solution: Solution) -> float:
    """Return the longest row of M times the room that is left, where the ceiling is one."""
    assert problem.ceiling is not None
    assert solution.multiplier is not None
    roots = np.sqrt(problem.ceiling)
    multiplier = rescale(solution.multiplier, roots)
    product = multiplier - multiplier @ rescale(solution.precision, 1 / roots)
    return float(np.linalg.norm(product, axis=1).max())


def _freed(problem: Problem, multiplier: FloatArray) -> Problem:
    return replace(problem, emp_cov=problem.emp_cov + multiplier, ceiling=None)


def _shrunk(free: Solution, norm: float, multiplier: FloatArray) -> Solution:
    """Divide by the norm, which meets the bound and keeps the zeros."""
    return replace(
        free,
        precision=free.precision / norm,
        covariance=free.covariance * norm,
        log_determinant=free.log_determinant - len(multiplier) * float(np.log(norm)),
        multiplier=multiplier,
    )


def _assemble(values: FloatArray, vectors: FloatArray) -> FloatArray:
    matrix = (vectors * values) @ vectors.T
    return (matrix + matrix.T) / 2
