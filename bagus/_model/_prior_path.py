"""Fitting one prior after another to the same rows."""

from functools import partial

import numpy as np

from bagus._kernels.dense import RoughSolver
from bagus._model._em import INEXACT_E_STEPS, Fit, SolverOptions, WorkingData, run_em
from bagus._model._prior import Prior
from bagus._solver import LARGE, Problem, Solution, make_solver
from bagus._utils._linalg import inverse


class PriorPath:
    """Does what `run_em` does. Inexact fits of few variables stay in one compiled work space."""

    def __init__(self, data: WorkingData, options: SolverOptions) -> None:
        self._data, self._options = data, options
        self._last: Fit | None = None
        self._solver: RoughSolver | None = None
        self._is_rough = (
            options.inexact
            and options.solver not in ("primal", "published")
            and options.spectral_bound is None
            and data.statistics.n_features <= LARGE
        )

    def fit(self, prior: Prior, *, warm: bool) -> Fit:
        """Fit a prior. If ``warm``, start from the last fit, unless that failed."""
        last, self._last = self._last if warm else None, None
        data = self._data if last is None else last.data
        fit = self._rough_fit(data, prior, last is not None) if self._is_rough else None
        if fit is None:
            self._is_rough = False
            fit = run_em(data, prior, self._options, last and last.solution)
        self._last = fit
        return fit

    def count_pairs(self, threshold: float) -> tuple[int, int]:
        """Count the last fit's edges, and its pairs that are not zero."""
        assert self._last is not None
        if self._is_rough and self._solver:
            return self._solver.count_pairs(threshold)
        nonzero = self._last.prior.nonzero_pairs(self._last.solution.graph)
        return len(nonzero.edges(threshold)), len(nonzero)

    def _rough_fit(self, data: WorkingData, prior: Prior, warm: bool) -> Fit | None:
        observations, options = data.observations, self._options
        statistics, has_latent = observations.statistics, observations.has_latent_variables
        weights = prior.weights(statistics.n_samples, statistics.n_features)
        penalty, ridge = weights.kernel(), prior.ridge(statistics.n_samples)
        if self._solver is None:
            problem = Problem(statistics.covariance, weights, ridge, None, data.sweep_order)
            self._solver = make_solver(RoughSolver, problem)
        solver, tol = self._solver, options.tol / (2 if has_latent else 1)
        for step in range(INEXACT_E_STEPS if has_latent else 1):
            emp_cov = observations.statistics.covariance
            precision = solver.fit(emp_cov, ridge, penalty, warm or step > 0, tol, options.max_iter)
            if precision is None:
                return None
            if has_latent:
                observations = observations.expected_under(precision)
        covariance, settled = partial(inverse, precision), solver.change <= tol
        solution = Solution(
            precision, covariance, solver.log_determinant, solver.n_iter, settled, np.nan
        )
        return Fit(WorkingData(observations, data.sweep_order), prior, solution)
