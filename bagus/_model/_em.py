"""Fitting one prior to some rows, by EM over whatever their observation model leaves unseen."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from bagus._model._default_prior import is_beyond_chance
from bagus._model._observations import ObservationModel, RowDistribution
from bagus._model._prior import Pairs, Prior
from bagus._model._statistics import SufficientStatistics
from bagus._solver import LARGE, Problem, Solution, residual_with_bound, solve, solve_as_published
from bagus._utils._linalg import partial_correlation
from bagus._utils._typing import FloatArray, IndexArray

# An inexact fit is one of a series, along which the latent variables go on settling.
INEXACT_E_STEPS = 3
# A fit can come within rounding error of its bound, and must still be inside in the user's units.
_WITHIN_BOUND = 1 - 1e-12
# Where factors and edges can stand in for each other, EM crawls along a valley. After this many
# steps, and once they are small, each is pushed on by Nesterov's momentum, while that descends.
_PLAIN_E_STEPS = 8
_MOMENTUM_BELOW = 1e-2
# Scores whose partial correlation is this many standard errors, after shrinkage, show an edge.
_EVIDENT = 1.2


@dataclass(frozen=True)
class SolverOptions:
    """How to solve. ``spectral_bound`` is in the user's units.

    A `PriorPath` that ``only_ranks`` priors may be rougher than one whose matrices are used.
    """

    solver: str = "auto"
    tol: float = 1e-4
    max_iter: int = 1000
    spectral_bound: float | None = None
    inexact: bool = False
    only_ranks: bool = False


@dataclass(frozen=True)
class WorkingData:
    """Observations on the prior's scale, and the order in which sweeps visit their columns."""

    observations: ObservationModel
    sweep_order: IndexArray | None = None

    @property
    def statistics(self) -> SufficientStatistics:
        return self.observations.statistics

    def expected_under(self, solution: Solution) -> "WorkingData":
        return replace(self, observations=self.observations.expected_under(solution.precision))


@dataclass(frozen=True)
class Fit:
    """A posterior mode on the working scale, and the data as expected under it."""

    data: WorkingData
    prior: Prior
    solution: Solution

    def distribution(self) -> RowDistribution:
        """Return the distribution of a row, factors included."""
        solution = self.solution
        return self.data.observations.distribution(
            solution.stored_precision, solution.log_determinant
        )

    def log_likelihood(self, observations: ObservationModel) -> float:
        """Return the mean log density of a row of observations on the same working scale."""
        return observations.log_likelihood(self.distribution())

    def misfit(self) -> float:
        """Return ``n / 2 * (trace(S @ Theta) - log det Theta)``, or its like for observed cells."""
        observations = self.data.observations
        constant = observations.observed_share().sum() * np.log(2 * np.pi) / 2
        return float(
            -self.data.statistics.n_samples * (self.log_likelihood(observations) + constant)
        )

    def nonzero_pairs(self) -> Pairs:
        """Do the prior's E-step, from which the edges are read.

        Noise shrinks the entries of ordinal columns far below their partial correlations, and the
        prior that predicts best may have a spike that holds them all. So such an entry counts as
        no smaller than its partial correlation, nor than its scores' evidence makes it.
        """
        prior, precision = self.prior, self.solution.stored_precision
        pairs = prior.nonzero_pairs(precision)
        if (evidence := self.data.observations.scores_evidence(precision)) is None:
            return pairs
        partial = partial_correlation(self.solution.precision)
        least_edge = np.log(prior.v1 / prior.v0) / prior.rate
        sizes = np.maximum(np.abs(partial), np.sign(partial) * evidence / _EVIDENT * least_edge)
        weights = expit(prior.log_odds + prior.rate * sizes)[pairs.rows, pairs.columns]
        return replace(pairs, probability=np.maximum(pairs.probability, weights))

    def objective(self) -> float:
        """Return the negative log posterior L, on the working scale."""
        constraint = self.data.observations.constraint_cost(self.distribution())
        return self.misfit() + self.prior.penalty(self.solution.stored_precision) + constraint


def run_em(
    data: WorkingData, prior: Prior, options: SolverOptions, start: Solution | None = None
) -> Fit:
    """Find a posterior mode. The prior's own E-step is done inside the solver's sweeps."""
    if not data.observations.has_latent_variables:
        return Fit(data, prior, _m_step(data, prior, options, start))

    # Half of the tolerance is left for the change that the next E-step makes.
    m_step_options = replace(options, tol=options.tol / 2)
    if options.inexact:
        for _ in range(INEXACT_E_STEPS):
            start = _m_step(data, prior, m_step_options, start)
            data = data.expected_under(start)
        assert start is not None
        return Fit(data, prior, start)

    def step(data: WorkingData, start: Solution | None, push: FloatArray | None = None) -> Fit:
        solution = _m_step(data, prior, m_step_options, start, push)
        return Fit(data.expected_under(solution), prior, solution)

    before, fit = data.statistics, step(data, start)
    n_pushed = 0  # steps in a row that momentum has helped
    for n_iter in range(1, options.max_iter + 1):
        solution, statistics = fit.solution, fit.data.statistics
        residual = _residual_after_e_step(before, statistics, prior, options, solution)
        stuck = not solution.converged and solution.kkt_residual > 0.9 * residual
        if residual <= options.tol or stuck or n_iter == options.max_iter:
            break
        may_push = n_iter > _PLAIN_E_STEPS and residual < _MOMENTUM_BELOW
        n_pushed = n_pushed + 1 if may_push else 0
        if n_pushed:
            push = n_pushed / (n_pushed + 3) * (statistics.covariance - before.covariance)
            pushed = step(fit.data, solution, push)
            if not pushed.objective() < fit.objective():
                n_pushed = 0  # The push went too far, so take a plain step and start again.
        before, fit = statistics, pushed if n_pushed else step(fit.data, solution)
    converged = residual <= options.tol
    return replace(
        fit, solution=replace(solution, n_iter=n_iter, kkt_residual=residual, converged=converged)
    )


def _m_step(
    data: WorkingData,
    prior: Prior,
    options: SolverOptions,
    start: Solution | None,
    push: FloatArray | None = None,
) -> Solution:
    statistics = data.statistics
    if push is not None:
        statistics = replace(statistics, covariance=statistics.covariance + push)
    if options.solver == "published":
        # Doubling the penalty off the diagonal is the same as halving both n and tau.
        halved = replace(prior, tau=prior.tau / 2)
        problem = halved.problem(statistics.covariance, statistics.n_samples / 2)
        return solve_as_published(problem, tol=options.tol, max_iter=options.max_iter)
    problem = replace(_problem(statistics, prior, options), sweep_order=data.sweep_order)
    return solve(
        problem,
        start,
        solver="sparse"
        if start is None and _is_sparse(problem, statistics, options)
        else options.solver,
        tol=options.tol,
        max_iter=options.max_iter,
        inexact=options.inexact,
    )


def _problem(statistics: SufficientStatistics, prior: Prior, options: SolverOptions) -> Problem:
    bound = options.spectral_bound
    return replace(
        prior.problem(statistics.covariance, statistics.n_samples),
        ceiling=None if bound is None else _WITHIN_BOUND * bound * statistics.scale**2,
    )


def _is_sparse(problem: Problem, statistics: SufficientStatistics, options: SolverOptions) -> bool:
    """Say whether the sparse solver should pay, as it does while few entries are there by chance.

    The pilot takes it as in `SparseBagus`, but the inexact fits of folds are quicker by sweeps.
    """
    if (
        statistics.n_features <= LARGE
        or problem.ceiling is not None
        or not problem.weights.is_uniform
    ):
        return False
    if options.solver != "auto" or options.inexact:
        return options.solver == "pilot"
    return is_beyond_chance(
        problem.weights.at_zero[0, 0], statistics.n_samples, statistics.variances
    )


def _residual_after_e_step(
    before: SufficientStatistics,
    after: SufficientStatistics,
    prior: Prior,
    options: SolverOptions,
    solution: Solution,
) -> float:
    """Return the KKT residual under the new statistics, or the move of the mean if larger."""
    problem = _problem(after, prior, options)
    shift = np.max(np.abs(after.location - before.location) / np.sqrt(problem.diagonal))
    return float(max(residual_with_bound(problem, solution), shift))
