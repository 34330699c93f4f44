"""The iteration schedule of the authors' software, which stops well short of convergence."""

import numpy as np

from bagus._kernels.rivals import PublishedSweep
from bagus._solver._problem import Problem, Solution

_SWEEPS_PER_E_STEP = 4
_LARGEST_CHANGE = 0.01


def solve_as_published(problem: Problem, *, tol: float, max_iter: int) -> Solution:
    """Run up to ``max_iter`` E-steps from the identity; ``tol`` only judges the result."""
    sweep = PublishedSweep(problem.emp_cov, problem.diagonal)
    precision, n_iter = sweep.precision, 0
    for _ in range(max_iter):
        before_e_step = precision.copy()
        weights = problem.penalty.weights(precision)
        for _ in range(_SWEEPS_PER_E_STEP):
            before_sweep, column = precision.copy(), 0
            while column < len(precision):
                column = sweep.run(weights, column)
            n_iter += 1
            if np.abs(precision - before_sweep).max() <= _LARGEST_CHANGE:
                break
        if np.abs(precision - before_e_step).max() <= _LARGEST_CHANGE:
            break
    solution = problem.certify(precision, n_iter, tol)
    if solution is None:
        raise FloatingPointError("The published schedule lost positive definiteness.")
    return solution
