"""Fitting one prior to one sample, with EM over any missing cells."""

from dataclasses import dataclass, replace

import numpy as np

from bagus._prior import Prior
from bagus._sample import Sample
from bagus._solver import Solution, solve, solve_as_published
from bagus._typing import FloatArray

# A rough fit is one of a series, along which the missing cells go on settling.
_ROUGH_E_STEPS = 3


@dataclass(frozen=True)
class Settings:
    """How to solve. ``spectral_bound`` is in the user's units."""

    solver: str = "auto"
    tol: float = 1e-4
    max_iter: int = 1000
    spectral_bound: float | None = None
    rough: bool = False


@dataclass(frozen=True)
class Fit:
    """A posterior mode, and the sample as expected under it."""

    sample: Sample
    prior: Prior
    solution: Solution

    def log_likelihood(self, sample: Sample) -> float:
        """Return the mean log density of a row of a sample on the same working scale."""
        return sample.log_likelihood(
            self.sample.location, self.solution.precision, self.solution.log_determinant
        )

    def misfit(self) -> float:
        """Return ``n / 2 * (trace(S @ Theta) - log det Theta)``, or its like for observed cells."""
        sample = self.sample
        cells = sample.n_samples * len(sample.scale)
        if sample.rows is not None:
            cells -= int(np.isnan(sample.rows).sum())
        return float(
            -sample.n_samples * self.log_likelihood(sample) - cells * np.log(2 * np.pi) / 2
        )

    def objective(self) -> float:
        """Return the negative log posterior L, on the working scale."""
        return self.misfit() + self.prior.penalty(self.solution.precision)


def fit_prior(
    sample: Sample, prior: Prior, settings: Settings, start: Solution | None = None
) -> Fit:
    """Find a posterior mode."""
    if settings.solver == "published":
        # Doubling the penalty off the diagonal is the same as halving both n and tau.
        problem = replace(prior, tau=prior.tau / 2).problem(sample.covariance, sample.n_samples / 2)
        return Fit(
            sample, prior, solve_as_published(problem, tol=settings.tol, max_iter=settings.max_iter)
        )
    bound = settings.spectral_bound
    ceiling: FloatArray | None = None if bound is None else bound * sample.scale**2

    def m_step(sample: Sample, start: Solution | None, tol: float) -> Solution:
        problem = prior.problem(sample.covariance, sample.n_samples)
        return solve(
            replace(problem, ceiling=ceiling, turn=sample.turn),
            start,
            solver=settings.solver,
            tol=tol,
            max_iter=settings.max_iter,
            rough=settings.rough,
        )

    if sample.rows is None:
        return Fit(sample, prior, m_step(sample, start, settings.tol))

    for n_iter in range(1, 1 + (_ROUGH_E_STEPS if settings.rough else settings.max_iter)):
        # Half of the tolerance is left for the change that the next E-step makes.
        start = m_step(sample, start, settings.tol / 2)
        before, sample = sample, sample.expected_under(start.precision)
        if settings.rough:
            continue
        problem = prior.problem(sample.covariance, sample.n_samples)
        spread = np.sqrt(problem.diagonal)
        residual = max(
            problem.kkt_residual(start.precision, start.covariance),
            np.max(np.abs(sample.location - before.location) / spread),
        )
        stuck = not start.converged and start.kkt_residual > 0.9 * residual
        start = replace(
            start, n_iter=n_iter, kkt_residual=residual, converged=bool(residual <= settings.tol)
        )
        if start.converged or stuck:
            break
    assert start is not None
    return Fit(sample, prior, start)
