"""The loop around the primal kernel."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from bagus._kernels.dense import PrimalSweep
from bagus._solver._problem import Problem, Solution
from bagus._utils._linalg import rescale
from bagus._utils._typing import FloatArray

# Columns whose rank-two updates of W are applied together, as one matrix product.
BLOCK_SIZE = 24
# A start inside the bound keeps this far from it.
_START_SHARE = 0.9


def solve_primal(
    problem: Problem, start: Solution | None, *, tol: float, max_iter: int
) -> Solution:
    """Sweep until the KKT test passes.

    If the spectral bound cuts a step short, stop there, and say so by a multiplier of zero.
    """
    solution = _starting_point(problem, start, tol)
    for n_iter in range(1, max_iter + 1):
        if solution.converged:
            break
        precision = solution.precision.copy()
        blocked = sweep_columns(problem, precision, solution.covariance.copy())
        # Inverting afresh also clears the drift of the rank-two updates.
        swept = problem.certify(precision, n_iter, tol)
        if swept is None:
            break
        solution = swept
        if blocked and not solution.converged:
            return replace(solution, multiplier=np.zeros(precision.shape))
    return solution


def sweep_columns(
    problem: Problem,
    precision: FloatArray,
    covariance: FloatArray,
    *,
    block_size: int = BLOCK_SIZE,
) -> bool:
    """Update each column once, in place; true if the spectral bound cut a step short."""
    sweep = PrimalSweep(
        problem.emp_cov,
        problem.diagonal,
        problem.penalty,
        precision,
        covariance,
        block_size=block_size,
        ceiling=problem.ceiling,
    )
    if problem.ceiling is not None:
        sweep.norm = _norm_against(precision, problem.ceiling)
    columns = problem.columns
    while len(columns):
        columns = columns[sweep.run(columns) :]
    return sweep.blocked > 0


def _starting_point(problem: Problem, start: Solution | None, tol: float) -> Solution:
    precision = np.diag(1 / problem.diagonal) if start is None else start.precision
    if problem.ceiling is not None:
        if start is None:
            precision = np.diag(np.minimum(precision.diagonal(), _START_SHARE * problem.ceiling))
        elif (norm := _norm_against(precision, problem.ceiling)) >= 1:
            precision = precision * (_START_SHARE / norm)
    solution = problem.certify(precision, 0, tol)
    if solution is None:
        raise FloatingPointError("The starting matrix is not positive definite.")
    return solution


def _norm_against(precision: FloatArray, ceiling: FloatArray) -> float:
    """Return the spectral norm, in units where the ceiling is one."""
    return float(linalg.eigvalsh(rescale(precision, 1 / np.sqrt(ceiling)), driver="ev")[-1])
