"""Fitting one prior after another to the same rows."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from bagus._kernels.dense import RoughSolver, typical_move
from bagus._model._em import INEXACT_E_STEPS, Fit, SolverOptions, WorkingData, run_em
from bagus._model._prior import Prior
from bagus._solver import LARGE, Solution, make_solver
from bagus._utils._linalg import inverse
from bagus._utils._typing import FloatArray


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
        if not self._is_rough:
            self._last = run_em(data, prior, self._options, last.solution if last else None)
        elif fit := self._rough_fit(data, prior, last is not None):
            self._last = fit
        else:
            self._is_rough, self._last = False, run_em(self._data, prior, self._options)
        return self._last

    def walk(
        self, priors: Sequence[Prior], warm: Sequence[bool], scatter: FloatArray, threshold: float
    ) -> list[list[float]]:
        """Fit and score as many of the leading priors as one compiled call can, perhaps none.

        Each gives the mean log density of normal rows that have this ``scatter``, the two results
        of `count_pairs`, and whether it converged.
        """
        if not (self._is_rough and priors and priors[0].is_uniform):
            return []
        statistics, options = self._data.statistics, self._options
        terms = [
            (*prior.terms(statistics.n_samples), start)
            for prior, start in zip(priors, warm, strict=True)
        ]
        trials = self._work_space(priors[0]).walk(
            statistics.covariance,
            scatter,
            np.array(terms),
            threshold,
            options.tol,
            options.max_iter,
        )
        constant = len(scatter) * math.log(2 * math.pi)
        return [[(fit - constant) / 2, *rest] for fit, *rest in trials.tolist()]

    def count_pairs(self, threshold: float) -> tuple[int, int]:
        """Count the last fit's edges, and its pairs that are not zero."""
        assert self._last is not None
        if self._is_rough and self._solver:
            return self._solver.count_pairs(threshold)
        nonzero = self._last.prior.nonzero_pairs(self._last.solution.graph)
        return len(nonzero.edges(threshold)), len(nonzero)

    def _work_space(self, prior: Prior) -> RoughSolver:
        if self._solver is None:
            data = self._data
            self._solver = make_solver(
                RoughSolver, data.statistics.covariance, data.sweep_order, prior.is_uniform
            )
        return self._solver

    def _rough_fit(self, data: WorkingData, prior: Prior, warm: bool) -> Fit | None:
        options, statistics = self._options, data.statistics
        penalty = prior.weights(statistics.n_samples, statistics.n_features).kernel()
        solver, ridge = self._work_space(prior), prior.ridge(statistics.n_samples)
        tol = options.tol / (2 if self._data.observations.has_latent_variables else 1)
        observations = data.observations if warm else data.observations.settling_at(tol)
        for step in range(INEXACT_E_STEPS):
            emp_cov = observations.statistics.covariance
            precision = solver.fit(emp_cov, ridge, penalty, warm or step > 0, tol, options.max_iter)
            if precision is None:
                return None
            if not observations.has_latent_variables:
                break
            observations = observations.expected_under(precision)
            if typical_move(emp_cov, observations.statistics.covariance) < tol:
                break
        assert precision is not None
        covariance, settled = partial(inverse, precision), solver.change <= tol
        solution = Solution(
            precision, covariance, solver.log_determinant, solver.n_iter, settled, np.nan
        )
        return Fit(WorkingData(observations, data.sweep_order), prior, solution)
