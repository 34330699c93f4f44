"""Newton steps on the non-zero entries, to finish a sparse fit on which sweeps crawl.

In one sweep a change spreads only to a variable's neighbours, so a nearly singular chain can need
thousands of them. A Newton step moves all entries at once, at a cost of their number cubed.
"""

import numpy as np

from bagus._kernels.dense import hessian, solve_lasso
from bagus._solver._problem import Problem
from bagus._solver._solution import Solution
from bagus._utils._typing import FloatArray, IndexArray

# Above this many entries a step would take over a second.
MOST_ENTRIES = 2500
# The shares of the penalty's negative curvature to try, and the lengths of step to try with each.
# With none the step is one of EM, which is sure to descend if it is short enough.
_ATTEMPTS = ((1.0, (1.0, 0.5)), (0.7, (1.0, 0.5)), (0.0, tuple(0.5**k for k in range(20))))
# Raises of the diagonal, relative to it, that may make an indefinite start positive definite.
_LIFTS = np.concatenate([[0], np.logspace(-4, 1, 11)])


def finish_by_newton(
    problem: Problem, precision: FloatArray, n_iter: int, *, tol: float, max_iter: int
) -> Solution | None:
    """Step until the KKT test passes or the objective stops falling; None if no step can start."""
    starts = (precision + np.diag(lift * precision.diagonal()) for lift in _LIFTS)
    solution = next(filter(None, (problem.certify(start, n_iter, tol) for start in starts)), None)
    while solution and not solution.converged and solution.n_iter < max_iter:
        stepped = _step(problem, solution, tol)
        if stepped is None:
            break
        solution = stepped
    return solution


def _step(problem: Problem, solution: Solution, tol: float) -> Solution | None:
    precision = solution.precision
    weights = problem.penalty.weights(precision)
    gradient = problem.emp_cov - solution.covariance
    entries = rows, columns = _working_set(problem, precision, np.abs(gradient) - weights)
    if len(rows) > MOST_ENTRIES:
        return None
    on_diagonal = rows == columns
    now = precision[entries]
    slope = np.where(on_diagonal, (gradient[entries] + problem.ridge) / 2, gradient[entries])
    limit = np.where(on_diagonal, 0, weights[entries])
    matrix = hessian(solution.covariance, rows, columns)
    convex = matrix.diagonal().copy()
    concave = np.where(on_diagonal | (now == 0), 0, problem.weights.curvature(limit))

    def objective(values: FloatArray, log_determinant: float) -> float:
        fit = problem.emp_cov[entries] + problem.ridge * on_diagonal
        penalty = problem.weights.penalty(entries, values)[~on_diagonal].sum()
        return np.where(on_diagonal, fit / 2, fit) @ values - log_determinant / 2 + penalty

    before = objective(now, solution.log_determinant)
    for share, lengths in _ATTEMPTS:
        diagonal = convex + share * concave
        if diagonal.min() <= 0:
            continue
        np.fill_diagonal(matrix, diagonal)
        best = solve_lasso(matrix, matrix @ now - slope, limit, now)
        if best is None:
            continue
        for length in lengths:
            values = (1 - length) * now + length * best
            trial = np.zeros(precision.shape)
            trial[rows, columns] = trial[columns, rows] = values
            stepped = problem.certify(trial, solution.n_iter + 1, tol)
            if stepped and (
                stepped.converged or objective(values, stepped.log_determinant) < before
            ):
                return stepped
    return None


def _working_set(
    problem: Problem, precision: FloatArray, excess: FloatArray
) -> tuple[IndexArray, IndexArray]:
    """Return the non-zero entries of one triangle, and each column's worst violator."""
    chosen = precision != 0
    excess[chosen] = 0
    worst = (excess / np.sqrt(problem.diagonal)).argmax(axis=1)
    violated = np.flatnonzero(excess[np.arange(len(worst)), worst] > 0)
    chosen[violated, worst[violated]] = chosen[worst[violated], violated] = True
    order = problem.columns
    rows, columns = np.divmod(np.flatnonzero(np.triu(chosen[np.ix_(order, order)])), len(order))
    return order[rows], order[columns]
