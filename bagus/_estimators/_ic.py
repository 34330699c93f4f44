"""BAGUS with the prior chosen by an information criterion."""

from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bagus._estimators._bagus import FitsCovariance
from bagus._estimators._options import FitOptions
from bagus._estimators._training_data import TrainingData
from bagus._estimators._tuning._search import Fold, Search
from bagus._estimators._tuning._tuner import Tuner
from bagus._model._em import Fit, WorkingData
from bagus._model._estimate import Estimate
from bagus._model._prior import Prior
from bagus._model._scale import log_unit
from bagus._utils._arguments import check_choice, check_number
from bagus._utils._linalg import log_determinant
from bagus._utils._typing import FloatArray

# The E-steps that the authors' software allows while tuning, and in the last fit.
_PUBLISHED_TUNING_STEPS, _PUBLISHED_LAST_STEPS = 31, 21


class BagusIC(Tuner, FitsCovariance):
    """A sparse precision matrix, with the prior chosen by BIC or extended BIC.

    This is the paper's way to tune, and needs only a covariance matrix. `BagusCV` usually gives
    the better estimate.

    Parameters
    ----------
    criterion : {"bic", "ebic"}
        ``n * (trace(S @ Theta) - log det Theta)`` plus, for each pair that is not zero,
        ``log(n)``; for EBIC, ``log(n) + 4 * gamma * log(p)``.
    gamma : float
        The extra weight of EBIC.
    grid, ratios, tau
        As in `BagusCV`.
    conventions : {"printed", "published"}
        Whether to follow the paper's equations or the software behind its tables. See
        `as_published`.
    eta, forbidden, standardize, nonparanormal, ordinal, compositional, solver, spectral_bound
        As in `Bagus`.
    n_factors, heavy_tails, lags, adapt, threshold, assume_centered, tol, max_iter
        As in `Bagus`.
    n_jobs, progress
        As in `BagusCV`.

    Attributes
    ----------
    results_ : DataFrame
        A row per prior tried: ``v0``, ``v1``, their ``ratio`` and ``tau``; ``bic`` or ``ebic``;
        ``n_edges`` and ``n_nonzero``; ``converged``, ``failed`` with its ``error``, and
        ``chosen``.

    Notes
    -----
    It has every attribute of `Bagus` too.

    References
    ----------
    Gan, Narisetty and Liang (2019), Bayesian regularization for graphical models with unequal
    shrinkage.

    Foygel and Drton (2010), Extended Bayesian information criteria for Gaussian graphical models.
    """

    def __init__(
        self,
        *,
        criterion: str = "bic",
        gamma: float = 0.5,
        grid: str | ArrayLike = "auto",
        ratios: ArrayLike | None = None,
        conventions: str = "printed",
        eta: float | ArrayLike = 0.5,
        tau: float | None = None,
        forbidden: ArrayLike | None = None,
        standardize: bool = True,
        nonparanormal: bool = False,
        ordinal: bool | str | ArrayLike = False,
        compositional: bool | None = None,
        n_factors: int = 0,
        heavy_tails: bool | float = False,
        lags: int = 0,
        adapt: bool = True,
        solver: str = "auto",
        spectral_bound: float | None = None,
        threshold: float = 0.5,
        assume_centered: bool = False,
        tol: float = 1e-4,
        max_iter: int = 1000,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.criterion = criterion
        self.gamma = gamma
        self.grid = grid
        self.ratios = ratios
        self.conventions = conventions
        self.eta = eta
        self.tau = tau
        self.forbidden = forbidden
        self.standardize = standardize
        self.nonparanormal = nonparanormal
        self.ordinal = ordinal
        self.compositional = compositional
        self.n_factors = n_factors
        self.heavy_tails = heavy_tails
        self.lags = lags
        self.adapt = adapt
        self.solver = solver
        self.spectral_bound = spectral_bound
        self.threshold = threshold
        self.assume_centered = assume_centered
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.progress = progress

    @classmethod
    def as_published(cls, **params: Any) -> Self:
        """Return the estimator that reproduces the authors' software, and so the paper's tables.

        That software differs from the printed equations. It doubles the penalty off the
        diagonal, divides S by n - 1, works on the raw scale from the identity, computes BIC with
        the non-edges set to zero, and stops on a loose schedule. So ``converged_`` is usually
        false, with a warning. It takes the rows as they are, with ``adapt=False``.

        Parameters
        ----------
        **params
            Other arguments of `BagusIC`, such as ``n_jobs`` or a ``grid`` of your own.

        Returns
        -------
        BagusIC
            An estimator that is not yet fitted.
        """
        published: dict[str, Any] = {
            "grid": "paper",
            "conventions": "published",
            "standardize": False,
            "adapt": False,
        }
        return cls(**published | params)

    def _check_arguments(self) -> FitOptions:
        check_choice("criterion", self.criterion, ("bic", "ebic"))
        check_choice("conventions", self.conventions, ("printed", "published"))
        check_number("gamma", self.gamma, allow_low=True)
        options = super()._check_arguments()
        if self.conventions == "printed":
            return options
        if self.solver == "dual" or self.spectral_bound is not None:
            raise ValueError(
                "The published conventions have their own solver and bound. Leave solver and "
                "spectral_bound alone, or use conventions='printed'."
            )
        return replace(
            options,
            observation=replace(options.observation, ddof=1),
            solver=replace(options.solver, solver="published", max_iter=_PUBLISHED_LAST_STEPS),
        )

    def _choose_prior(
        self, data: WorkingData, options: FitOptions, training: TrainingData, variances: FloatArray
    ) -> Prior:
        n, p = data.statistics.n_samples, data.statistics.n_features
        cost = np.log(data.statistics.n_effective) + (
            4 * self.gamma * np.log(p) if self.criterion == "ebic" else 0
        )
        prune_at, trial_solver = None, options.solver
        if self.conventions == "published":
            if data.observations.has_latent_variables:
                raise ValueError(
                    "The published conventions do not allow NaN, factors, heavy tails, ordinal "
                    "columns or shares. "
                    "Use BagusIC() or BagusCV()."
                )
            prune_at = options.threshold
            trial_solver = replace(options.solver, max_iter=_PUBLISHED_TUNING_STEPS)
        fold = Fold(data, partial(_penalised_likelihood, cost, prune_at))
        trial_options = replace(options, solver=trial_solver)
        return self._tune(Search([fold], n, trial_options, False, self.n_jobs, self.progress), data)

    def _score_columns(self, scores: FloatArray) -> dict[str, FloatArray]:
        return {self.criterion: -2 * self.n_samples_ * scores[:, 0]}

    def _why_not_converged(self, estimate: Estimate) -> str:
        if self.conventions == "printed":
            return super()._why_not_converged(estimate)
        return (
            f"The published schedule stops early, here at a KKT residual of "
            f"{self.kkt_residual_:.1e}. For a converged fit use conventions='printed'."
        )


def _penalised_likelihood(cost: float, prune_at: float | None, fit: Fit) -> float:
    """Return the criterion over -2 n, in the user's units, after zeroing non-edges if asked."""
    precision, n = fit.solution.precision, fit.data.statistics.n_samples
    if prune_at is not None:
        keep = fit.prior.nonzero_pairs(precision).edges(prune_at).mask(len(precision))
        precision = precision * (keep | np.eye(len(keep), dtype=bool))
        solution = replace(
            fit.solution, precision=precision, log_determinant=log_determinant(precision)
        )
        fit = replace(fit, solution=solution)
    misfit = fit.misfit() + n * log_unit(fit.data.observations)
    n_pairs = (np.count_nonzero(precision) - len(precision)) / 2
    return -(misfit + cost * n_pairs / 2) / n
