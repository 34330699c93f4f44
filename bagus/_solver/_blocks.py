"""Splitting a problem into independent blocks, and choosing a solver for each."""

from dataclasses import replace

import numpy as np

from bagus._solver._bound import solve_at_bound
from bagus._solver._dual import solve_dual
from bagus._solver._primal import solve_primal
from bagus._solver._problem import LARGE, Problem
from bagus._solver._solution import Solution
from bagus._solver._sparse._stored import affordable_core, solve_stored
from bagus._utils._typing import IndexArray

# Smaller blocks are solved together, as each call has a fixed cost.
_SMALLEST_GROUP = 128
# Copying out a block that is nearly everything costs more time and memory than it saves.
_LARGEST_SHARE = 0.8
# The sparse solver goes on while it should cost no more than this many sweeps, or little at all.
_SPARSE_SWEEPS = 60
_CHEAP_CORE = 450
# The multiplier's steps need true solutions, however few rounds they are allowed.
_FREE_SWEEPS = 100
# Where it needs more steps than this, as under a common factor, sweeps are quicker.
_MOST_STEPS = 120
_MOST_INEXACT_STEPS = 60
# Such a factor shows at once, as nearly every column admits all the pairs that it may.
_MOST_PAIRS_EACH = 4.2


def solve(
    problem: Problem,
    start: Solution | None = None,
    *,
    solver: str = "auto",
    tol: float,
    max_iter: int,
    inexact: bool = False,
) -> Solution:
    """Find a stationary point. The precision matrix is always symmetric and positive definite.

    An ``inexact`` fit may stop when no column moves by more than ``tol``; see `Solution`. The
    ``solver`` "sparse" needs uniform weights, and gives way to the dual if it proves slow.
    """

    def solve_whole(part: Problem, start: Solution | None) -> Solution:
        if part.ceiling is not None:
            return _solve_bounded(part, start, solver, tol, max_iter)
        if solver != "primal":
            solution = solve_dual(part, start, tol=tol, max_iter=max_iter, inexact=inexact)
            if solution is not None:
                return solution
        return solve_primal(part, start, tol=tol, max_iter=max_iter)

    p = len(problem.emp_cov)
    if solver == "sparse":
        steps = _MOST_INEXACT_STEPS if inexact else min(max_iter, _MOST_STEPS)
        most_core = max(affordable_core(p, _SPARSE_SWEEPS), _CHEAP_CORE)
        solution = solve_stored(
            problem,
            None,
            tol=tol,
            max_iter=steps,
            most_core=most_core,
            most_pairs=_MOST_PAIRS_EACH * p,
        )
        if solution and solution.converged:
            return solution
    # The few sweeps of an inexact fit cost less than copying large blocks out.
    if (inexact and p > LARGE) or len(groups := _independent_groups(problem, start)) == 1:
        return solve_whole(problem, start)
    precision, covariance = np.zeros(problem.emp_cov.shape), np.zeros(problem.emp_cov.shape)
    sparse_iterate = np.zeros(problem.emp_cov.shape) if inexact else None
    whole = Solution(precision, covariance, 0.0, 0, True, 0.0, sparse_iterate=sparse_iterate)
    multiplier = None
    for group in groups:
        block = np.ix_(group, group)
        part = solve_whole(problem.restrict(group), start and start.restrict(group))
        precision[block], covariance[block] = part.precision, part.covariance
        if sparse_iterate is not None:
            sparse_iterate[block] = part.sparse
        if part.multiplier is not None:
            multiplier = np.zeros(precision.shape) if multiplier is None else multiplier
            multiplier[block] = part.multiplier
        whole = replace(
            whole,
            log_determinant=whole.log_determinant + part.log_determinant,
            n_iter=max(whole.n_iter, part.n_iter),
            converged=whole.converged and part.converged,
            kkt_residual=float(np.maximum(whole.kkt_residual, part.kkt_residual)),
            multiplier=multiplier,
        )
    return whole


def _solve_bounded(
    problem: Problem, start: Solution | None, solver: str, tol: float, max_iter: int
) -> Solution:
    """Sweep within the bound as the paper does, and turn to its multiplier once it is met."""

    def solve_free(free: Problem, start: Solution, tol: float) -> Solution:
        return solve(free, start, solver=solver, tol=tol, max_iter=max(max_iter, _FREE_SWEEPS))

    if start is None or start.multiplier is None:
        start = solve_primal(problem, start, tol=tol, max_iter=max_iter)
        if start.multiplier is None:
            return start
    return solve_at_bound(problem, start, solve_free, tol=tol, max_iter=max_iter)


def _independent_groups(problem: Problem, start: Solution | None) -> list[IndexArray]:
    p = len(problem.emp_cov)
    if p < 2 * _SMALLEST_GROUP:
        return [np.arange(p)]
    labels = problem.penalty.label_blocks(problem.emp_cov, start.sparse if start else None)
    sizes = np.bincount(labels)
    if sizes.max() > _LARGEST_SHARE * p:
        return [np.arange(p)]
    small = sizes < _SMALLEST_GROUP
    group_of_block = np.where(
        small, -1 - np.cumsum(sizes * small) // _SMALLEST_GROUP, np.arange(len(sizes))
    )
    groups = group_of_block[labels]
    return [np.flatnonzero(groups == group) for group in np.unique(groups)]
