"""Finding a joint posterior mode, by fitting each group in turn with the others held still."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bagus._model._em import Fit, SolverOptions, WorkingData, run_em
from bagus._model._joint._prior import JointPrior
from bagus._solver import Solution
from bagus._utils._typing import FloatArray

# The first round settles nearly every pair, and an inexact fit only has to rank priors.
_INEXACT_ROUNDS = 2


@dataclass(frozen=True)
class JointFit:
    """A mode. Each of the ``fits`` has the prior that the other groups' matrices give it."""

    prior: JointPrior
    fits: Sequence[Fit]

    @property
    def precisions(self) -> list[FloatArray]:
        return [fit.solution.sparse for fit in self.fits]

    def objective(self) -> float:
        """Return the negative log posterior of all the groups, each on its working scale."""
        separate = sum(
            replace(fit, prior=group.private).objective()
            for fit, group in zip(self.fits, self.prior.groups, strict=True)
        )
        return separate + self.prior.coupling(self.precisions)


def run_joint_em(
    data: Sequence[WorkingData],
    prior: JointPrior,
    options: SolverOptions,
    starts: Sequence[Solution],
) -> JointFit:
    """Go round the groups until each meets the KKT conditions under what the others then say."""
    fits = [
        Fit(rows, group.private, start)
        for rows, group, start in zip(data, prior.groups, starts, strict=True)
    ]
    # The order can decide the mode, so it must not follow the groups' names.
    order = sorted(
        range(len(data)),
        key=lambda k: (-data[k].statistics.n_samples, np.sum(data[k].statistics.covariance ** 2)),
    )
    if options.inexact:
        for _ in range(_INEXACT_ROUNDS):
            _go_round(fits, prior, order, options)
        return JointFit(prior, _under_current_priors(fits, prior))

    for n_rounds in range(1, 1 + options.max_iter):
        # Half of the tolerance is left for the changes that the other groups make.
        _go_round(fits, prior, order, replace(options, tol=options.tol / 2))
        judged = [_judge(fit, n_rounds, options.tol) for fit in _under_current_priors(fits, prior)]
        if all(map(_is_settled, fits, judged)):
            break
    return JointFit(prior, judged)


def _go_round(
    fits: list[Fit], prior: JointPrior, order: Sequence[int], options: SolverOptions
) -> None:
    log_odds = prior.log_odds_common([fit.solution.sparse for fit in fits])
    for k in order:
        group, last = prior.groups[k], fits[k]
        log_odds -= group.evidence(last.solution.sparse, prior.p)
        fits[k] = run_em(last.data, group.given(log_odds), options, last.solution)
        log_odds += group.evidence(fits[k].solution.sparse, prior.p)


def _under_current_priors(fits: Sequence[Fit], prior: JointPrior) -> list[Fit]:
    log_odds = prior.log_odds_common([fit.solution.sparse for fit in fits])
    return [
        replace(fit, prior=group.given(log_odds - group.evidence(fit.solution.sparse, prior.p)))
        for fit, group in zip(fits, prior.groups, strict=True)
    ]


def _judge(fit: Fit, n_rounds: int, tol: float) -> Fit:
    """Apply the KKT test again, as the prior has moved since the solver did."""
    statistics, solution = fit.data.statistics, fit.solution
    problem = fit.prior.problem(statistics.covariance, statistics.n_samples)
    residual = problem.kkt_residual(solution.precision, solution.covariance)
    if fit.data.observations.has_latent_variables:  # Their own E-step must have settled too.
        residual = float(np.maximum(residual, solution.kkt_residual))
    solution = replace(solution, n_iter=n_rounds, kkt_residual=residual, converged=residual <= tol)
    return replace(fit, solution=solution)


def _is_settled(own: Fit, judged: Fit) -> bool:
    """Say whether the test is passed, or fails in the solver itself, which no round would mend."""
    before, after = own.solution, judged.solution
    return after.converged or not (
        before.converged or before.kkt_residual < 0.9 * after.kkt_residual
    )
