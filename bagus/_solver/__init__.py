"""The project's one weighted graphical lasso. BAGUS is the case whose weights follow the fit."""

import numpy as np

from bagus._solver._blocks import solve
from bagus._solver._bound import residual_with_bound
from bagus._solver._dual import suits_single
from bagus._solver._problem import LARGE, Problem, Weights
from bagus._solver._published import solve_as_published
from bagus._solver._solution import Solution
from bagus._solver._sparse._problem import (
    NO_PAIRS,
    FillError,
    SparseProblem,
    SparseSolution,
    UniformWeights,
)
from bagus._solver._sparse._screening import Correlations, Jobs
from bagus._solver._sparse._unstored import problem_from_rows
from bagus._solver._sparse._working_set import solve_sparse
from bagus._utils._typing import FloatArray

__all__ = [
    "LARGE",
    "NO_PAIRS",
    "Correlations",
    "FillError",
    "Jobs",
    "Problem",
    "Solution",
    "SparseProblem",
    "SparseSolution",
    "UniformWeights",
    "Weights",
    "problem_from_rows",
    "residual_with_bound",
    "solve",
    "solve_as_published",
    "solve_sparse",
    "suits_single",
    "weighted_glasso",
]


def weighted_glasso(
    covariance: FloatArray,
    penalty: float | FloatArray,
    *,
    tol: float = 1e-4,
    max_iter: int = 1000,
    start: Solution | None = None,
    inexact: bool = False,
) -> Solution:
    """Solve the graphical lasso with one penalty or a matrix of them; the diagonal has none."""
    at_zero = np.full((1, len(covariance)), penalty) if np.ndim(penalty) == 0 else penalty
    problem = Problem(
        np.ascontiguousarray(covariance, dtype=np.float64),
        Weights(np.ascontiguousarray(at_zero, dtype=np.float64)),
    )
    return solve(problem, start, tol=tol, max_iter=max_iter, inexact=inexact)
