"""The iteration schedule of the authors' software, which stops well short of convergence."""

from dataclasses import replace

import numpy as np

from bagus._solver._primal import sweep_columns
from bagus._solver._problem import Problem, Solution, Weights

_SWEEPS_PER_E_STEP = 4
_LARGEST_CHANGE = 0.01


def solve_as_published(problem: Problem, *, tol: float, max_iter: int) -> Solution:
    """Run up to ``max_iter`` E-steps from the identity; ``tol`` only judges the result."""
    p = len(problem.emp_cov)
    precision, covariance = np.eye(p), np.eye(p)
    n_iter = 0
    for _ in range(max_iter):
        before_e_step = precision.copy()
        m_step = replace(problem, weights=Weights(problem.penalty.weights(precision)))
        for _ in range(_SWEEPS_PER_E_STEP):
            before_sweep = precision.copy()
            sweep_columns(m_step, precision, covariance, block_size=4, published=True)
            n_iter += 1
            if np.abs(precision - before_sweep).max() <= _LARGEST_CHANGE:
                break
        if np.abs(precision - before_e_step).max() <= _LARGEST_CHANGE:
            break
    solution = problem.certify(precision, n_iter, tol)
    if solution is None:
        raise FloatingPointError("The published schedule lost positive definiteness.")
    return solution
