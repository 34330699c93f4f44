"""The scale and the posterior mode of a table too wide for its covariance to be stored."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bagus._model._duplicates import PERFECT
from bagus._model._em import SolverOptions, WorkingData, run_em
from bagus._model._observations import observe_covariance
from bagus._model._prior import Prior
from bagus._model._scale import (
    PILOT_OPTIONS,
    forest_prior,
    pilot_prior,
    scale_by_pilot_fit,
    working_variances,
)
from bagus._solver import (
    LARGE,
    Correlations,
    Jobs,
    SparseProblem,
    SparseSolution,
    problem_from_rows,
    solve_sparse,
)
from bagus._utils._linalg import rescale
from bagus._utils._sparse import SparseSymmetric
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_MOST_PILOT_STEPS = 300


@dataclass(frozen=True)
class WideFit:
    """A posterior mode on the working scale. ``misfit`` is as in `Fit`."""

    prior: Prior
    precision: SparseSymmetric
    log_determinant: float
    misfit: float
    n_iter: int
    kkt_residual: float

    def objective(self) -> float:
        return self.misfit + self.prior.penalty(self.precision)


@dataclass(frozen=True)
class WideTable:
    """Complete rows, known by their correlations and their ``variances`` on the working scale.

    Of few variables, the whole covariance is smaller than one block of many. Then the dense
    sweeps, in ``sweep_order``, choose the mode, so that it is the dense estimators' mode.
    """

    correlations: Correlations
    variances: FloatArray
    forbidden: tuple[IndexArray, ...]
    jobs: Jobs
    most_bytes: float
    on_step: Callable[[float], object]
    sweep_order: IndexArray | None = None

    @property
    def n_samples(self) -> int:
        return self.correlations.units.shape[1]

    def duplicate_pairs(self) -> list[tuple[int, int]]:
        if self.n_samples <= 2:  # Any two columns of two rows are proportional.
            return []
        rows, columns, values = self.correlations.listed_pairs()
        close = np.abs(values) > PERFECT - self.correlations.rounding
        rows, columns = rows[close], columns[close]
        perfect = np.abs(self.correlations.at(rows, columns)) > PERFECT
        return list(zip(rows[perfect].tolist(), columns[perfect].tolist(), strict=True))

    def unit_free(self) -> WideTable:
        """Take the steps of `scale_by_pilot_fit`."""
        n, p = self.n_samples, len(self.variances)
        table = replace(self, variances=np.ones(p))
        if p <= LARGE:
            data = scale_by_pilot_fit(table._dense().observations, self._forbidden_mask())
            return replace(self, variances=data.statistics.variances, sweep_order=data.sweep_order)
        forest = table._problem(forest_prior(n, p)).forest()
        table = table._following(forest.precision())
        problem = table._problem(pilot_prior(n, table.variances))
        pilot = table._solve(problem, None, PILOT_OPTIONS.tol, _MOST_PILOT_STEPS)
        return table._following(pilot.precision)

    def fit(self, prior: Prior, tol: float, max_iter: int) -> WideFit:
        problem, start, sweeps = self._problem(prior), None, 0
        if len(self.variances) <= LARGE:
            masked = replace(prior, forbidden=self._forbidden_mask())
            swept = run_em(self._dense(), masked, SolverOptions("auto", tol, max_iter)).solution
            start, sweeps = SparseSymmetric.of(swept.precision), swept.n_iter
        solution = self._solve(problem, start, tol, max_iter - sweeps)
        theta, log_det = solution.precision, solution.log_determinant
        trace = self.variances @ theta.diagonal
        trace += 2 * problem.emp_cov.at(theta.rows, theta.columns) @ theta.entries
        misfit = self.n_samples / 2 * float(trace - log_det)
        n_iter = sweeps + solution.n_iter
        return WideFit(prior, theta, log_det, misfit, n_iter, solution.kkt_residual)

    def _following(self, precision: SparseSymmetric) -> WideTable:
        return replace(self, variances=working_variances(precision.diagonal, self.variances))

    def _problem(self, prior: Prior) -> SparseProblem:
        return problem_from_rows(
            self.correlations,
            self.variances,
            prior.uniform_weights(self.n_samples),
            ridge=prior.ridge(self.n_samples),
            forbidden=self.forbidden,
            jobs=self.jobs,
        )

    def _solve(
        self, problem: SparseProblem, start: SparseSymmetric | None, tol: float, max_iter: int
    ) -> SparseSolution:
        return solve_sparse(
            problem,
            start,
            tol=tol,
            max_iter=max_iter,
            most_bytes=self.most_bytes,
            on_step=self.on_step,
        )

    def _dense(self) -> WorkingData:
        units = self.correlations.units
        covariance = rescale(units @ units.T, np.sqrt(self.variances))
        return WorkingData(observe_covariance(covariance, self.n_samples), self.sweep_order)

    def _forbidden_mask(self) -> BoolArray | None:
        rows, columns = self.forbidden
        if not len(rows):
            return None
        mask = np.zeros((len(self.variances),) * 2, dtype=bool)
        mask[rows, columns] = mask[columns, rows] = True
        return mask


def unit_columns(X: FloatArray, assume_centered: bool) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the centred columns as rows of length one, and their means and variances."""
    units, location = np.array(X.T, order="C"), np.zeros(X.shape[1])
    if not assume_centered:
        # Measured from one of its own values, a constant column is exactly zero.
        units -= X[0, :, None]
        shift = units.mean(axis=1)
        units -= shift[:, None]
        location = X[0] + shift
    squares = np.einsum("ij,ij->i", units, units)
    units /= np.sqrt(np.where(squares > 0, squares, 1))[:, None]
    return units, location, squares / len(X)
