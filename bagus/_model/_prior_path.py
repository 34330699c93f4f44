"""Fitting one prior after another to the same rows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bagus._kernels.dense import RoughSolver, typical_move
from bagus._model._em import INEXACT_E_STEPS, Fit, SolverOptions, WorkingData, run_em
from bagus._model._prior import Prior
from bagus._solver import LARGE, Solution, suits_single
from bagus._utils._linalg import inverse
from bagus._utils._sparse import SparseSymmetric
from bagus._utils._typing import FloatArray


class PriorPath:
    """Does what `run_em` does. Inexact fits of few variables stay in one compiled work space."""

    def __init__(self, data: WorkingData, options: SolverOptions) -> None:
        self._data, self._options = data, options
        # What the next fit may start from. The solver holds the matrices of a rough fit.
        self._expected: WorkingData | None = None
        self._solution: Solution | None = None
        self._solver: RoughSolver | None = None
        self._alike_rows = True
        self._is_rough = (
            options.inexact
            and options.solver not in ("primal", "published")
            and options.spectral_bound is None
            and data.statistics.n_features <= LARGE
        )

    def __getstate__(self) -> dict[str, Any]:
        """Send another process the solver's matrices, from which it gets the same results."""
        if (solver := self._solver) is None or self._expected is None or not self._is_rough:
            return vars(self) | {"_solver": None}
        last = solver.working_covariance(), SparseSymmetric(*solver.precision()), solver.is_single
        return vars(self) | {"_solver": last}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if state["_solver"] is not None:
            covariance, precision, single = state["_solver"]
            self._solver = self._new_solver(single)
            self._solver.resume(covariance, precision)

    def fit(self, prior: Prior, *, warm: bool) -> Fit:
        """Fit a prior. If ``warm``, start from the last fit, unless that failed."""
        expected, start = (self._expected, self._solution) if warm else (None, None)
        self._expected = self._solution = None
        fit = self._rough_fit(expected, prior) if self._is_rough else None
        if fit is None:
            if self._is_rough:
                self._is_rough, expected = False, None
            fit = run_em(expected or self._data, prior, self._options, start)
            self._solution = fit.solution
        self._expected = fit.data
        return fit

    def wake(self) -> None:
        """Let the parts of the E-step that have come to rest move again."""
        if self._is_rough and self._expected and self._data.observations.has_latent_variables:
            observations = self._expected.observations.settling_at(self._rough_tol)
            self._expected = replace(self._expected, observations=observations)

    def walk(
        self, priors: Sequence[Prior], warm: Sequence[bool], scatter: FloatArray, threshold: float
    ) -> list[tuple[float, int, int, bool]]:
        """Fit and score as many of the leading priors as one compiled call can, perhaps none.

        Each gives the mean log density of normal rows that have this ``scatter``, the two results
        of `count_pairs`, and whether it converged.
        """
        if not (self._is_rough and priors and priors[0].is_uniform):
            return []
        statistics, options = self._data.statistics, self._options
        terms = [prior.terms(statistics.n_samples) for prior in priors]
        starts = [warm[0] and self._expected is not None, *warm[1:]]
        trials = self._work_space(priors[0]).walk(
            statistics.covariance, scatter, terms, starts, threshold, options.tol, options.max_iter
        )
        self._expected = self._data if len(trials) == len(priors) else None
        return trials

    def count_pairs(self, last: Fit, threshold: float) -> tuple[int, int]:
        """Count the last fit's edges, and its pairs that are not zero."""
        if self._is_rough:
            return self._work_space(last.prior).count_pairs(threshold)
        nonzero = last.prior.nonzero_pairs(last.solution.graph)
        return len(nonzero.edges(threshold)), len(nonzero)

    def _work_space(self, prior: Prior) -> RoughSolver:
        if self._solver is None:
            self._alike_rows, emp_cov = prior.is_uniform, self._data.statistics.covariance
            self._solver = self._new_solver(suits_single(emp_cov, self._options.only_ranks))
        return self._solver

    def _new_solver(self, single: bool) -> RoughSolver:
        return RoughSolver(
            self._data.statistics.n_features,
            self._data.sweep_order,
            alike_rows=self._alike_rows,
            single=single,
            skips_settled=self._options.only_ranks,
        )

    @property
    def _rough_tol(self) -> float:
        # Half of the tolerance is left for the change that the next E-step makes.
        return self._options.tol / (2 if self._data.observations.has_latent_variables else 1)

    def _rough_fit(self, expected: WorkingData | None, prior: Prior) -> Fit | None:
        data, options, tol, warm = self._data, self._options, self._rough_tol, expected is not None
        n_samples, p = data.statistics.n_samples, data.statistics.n_features
        penalty = prior.weights(n_samples, p).kernel()
        solver, ridge = self._work_space(prior), prior.ridge(n_samples)
        observations = expected.observations if expected else data.observations.settling_at(tol)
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
