"""The steps of a fit that do not depend on how the prior is chosen."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from bagus._arguments import check_choice, check_count, check_eta, check_forbidden, check_number
from bagus._base import PrecisionEstimator
from bagus._duplicates import find_duplicates
from bagus._em import Fit, Settings
from bagus._estimators._recipe import Recipe
from bagus._estimators._stability import bootstrap_edges
from bagus._linalg import embed, partial_correlation, rescale
from bagus._ranks import NormalScores
from bagus._sample import Sample
from bagus._typing import FloatArray, Seed
from bagus._validation import (
    check_covariance,
    check_rows,
    column_labels,
    list_names,
    warn,
)

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary


class BagusEstimator(PrecisionEstimator):
    """A subclass stores the arguments below, and provides `_fit_sample`."""

    eta: Any
    tau: float | None
    forbidden: Any
    standardize: bool
    nonparanormal: bool
    solver: str
    spectral_bound: float | None
    threshold: float
    assume_centered: bool
    tol: float
    max_iter: int

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Estimate the precision matrix and its graph.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            A row per observation, in any units. NaN marks a missing cell.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit_rows(X)

    def summary(self) -> Summary:
        """Describe the fit.

        Returns
        -------
        statsmodels.iolib.summary2.Summary
            The prior, the strongest edges, and notes on anything doubtful. Print it.
        """
        check_is_fitted(self, "precision_")
        from bagus._estimators._summary import make_summary  # statsmodels is slow to import.

        return make_summary(self)

    def stability(
        self,
        X: ArrayLike,
        *,
        n_resamples: int = 200,
        level: float = 0.9,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Refit the chosen prior to bootstrap resamples of the rows.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows that the estimator was fitted to.
        n_resamples : int
            The number of resamples.
        level : float
            The coverage of the percentile intervals.
        random_state : int, Generator or None
            Seeds the resamples.
        n_jobs : int, optional
            The number of resamples fitted at once, as in joblib.
        progress : bool, optional
            Whether to show a progress bar; by default, for long work at a terminal or notebook.

        Returns
        -------
        DataFrame
            A row for each pair that is an edge in the fit or in any resample, the most stable
            first: ``source``, ``target``, ``is_edge`` and ``partial_correlation`` from the fit;
            ``stability``, the share of resamples with the edge; and ``lower`` and ``upper``,
            the interval for the partial correlation.
        """
        check_is_fitted(self, "precision_")
        rows = check_rows(self, X, reset=False, allow_nan=True)
        if len(rows) != self.n_samples_:
            raise ValueError(
                f"X has {len(rows)} rows, but the prior was set for {self.n_samples_}. "
                "Pass the rows that were given to fit."
            )
        return bootstrap_edges(
            self,
            self._varying_columns(rows),
            check_count("n_resamples", n_resamples, 2),
            check_number("level", level, 0, 1),
            random_state,
            n_jobs=n_jobs,
            progress=progress,
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _fit_sample(self, sample: Sample, rows: FloatArray | None, **extras: Any) -> Fit:
        """Choose the prior and fit it to the sample, which is in the user's units."""
        raise NotImplementedError

    def _fit_rows(self, X: ArrayLike, **extras: Any) -> Self:
        rows = self._check_training_rows(X)
        self._recipe = self._check_arguments()
        self._normal_scores = NormalScores(rows) if self.nonparanormal else None
        sample = self._recipe.summarise(self._normal_scores(rows) if self._normal_scores else rows)
        return self._fit_checked(sample, rows, **extras)

    def _fit_matrix(self, S: ArrayLike, n_samples: int) -> Self:
        n_samples = check_count("n_samples", n_samples, 2)
        if self.nonparanormal:
            raise ValueError("nonparanormal=True needs the rows to rank them. Use fit.")
        covariance = check_covariance(self, S)
        p = len(covariance)
        self._labels = column_labels(S, p)
        self._recipe = self._check_arguments()
        self._normal_scores = None
        return self._fit_checked(Sample(n_samples, np.zeros(p), covariance, np.ones(p)), None)

    def _check_arguments(self) -> Recipe:
        check_choice("solver", self.solver, ("auto", "primal", "dual"))
        for flag in ("standardize", "nonparanormal", "assume_centered"):
            check_choice(flag, getattr(self, flag), (True, False))
        if self.tau is not None:
            check_number("tau", self.tau, allow_low=True)
        if self.spectral_bound is not None:
            check_number("spectral_bound", self.spectral_bound)
            if self.solver == "dual":
                raise ValueError(
                    "Only the primal solver honours spectral_bound. Use solver='auto'."
                )
        return Recipe(
            Settings(
                self.solver,
                check_number("tol", self.tol),
                check_count("max_iter", self.max_iter, 1),
                self.spectral_bound,
            ),
            check_eta(self.eta, self._labels),
            check_forbidden(self.forbidden, self._labels),
            check_number("threshold", self.threshold, 0, 1),
            self.standardize,
            self.assume_centered,
            self.nonparanormal,
        )

    def _fit_checked(self, sample: Sample, rows: FloatArray | None, **extras: Any) -> Self:
        self._notes: list[str] = []
        self.n_samples_ = sample.n_samples
        self.location_ = sample.location.copy()
        sample = self._set_constants_aside(sample)
        self._note_duplicates(sample)
        if sample.rows is not None:
            share = np.isnan(sample.rows).mean()
            self._notes.append(f"{share:.1%} of the cells are missing, taken to be so at random.")
        fit = self._fit_sample(
            sample, None if rows is None else self._varying_columns(rows), **extras
        )
        self._store(fit)
        if not self.converged_:
            self._warn(self._why_not_converged(fit), ConvergenceWarning)
        return self

    def _set_constants_aside(self, sample: Sample) -> Sample:
        varies = sample.covariance.diagonal() > 0
        self._varying = np.flatnonzero(varies)
        if varies.all():
            return sample
        if not varies.any():
            raise ValueError("Every column is constant, so there is no covariance to estimate.")
        self._warn(
            f"Constant columns: {list_names(self._labels[~varies])}. Each is left as an isolated "
            "node, with a nominal variance."
        )
        self._recipe = self._recipe.restrict(self._varying)
        return sample.restrict(self._varying)

    def _note_duplicates(self, sample: Sample) -> None:
        labels = self._labels[self._varying].tolist()
        pairs = [(labels[i], labels[j]) for i, j in find_duplicates(sample)]
        if pairs:
            self._warn(
                f"Duplicate columns, the same but for their units: {list_names(pairs)}. Only the "
                "prior keeps their precision finite, and their other edges are shared. Drop one."
            )

    def _varying_columns(self, rows: FloatArray) -> FloatArray:
        return rows if len(self._varying) == rows.shape[1] else rows[:, self._varying]

    def _store(self, fit: Fit) -> None:
        """Set the fitted attributes, in the user's units. The fit's matrices are spoilt."""
        prior, solution, scale = fit.prior, fit.solution, fit.sample.scale
        self.v0_, self.v1_, self.tau_ = float(prior.v0), float(prior.v1), float(prior.tau)
        self.objective_ = fit.objective()
        self.n_iter_ = solution.n_iter
        self.converged_ = bool(solution.converged)
        self.kkt_residual_ = float(solution.kkt_residual)
        self.location_[self._varying] = fit.sample.location * scale
        self.scale_ = np.ones(self.n_features_in_)
        self.scale_[self._varying] = scale

        self.edge_probability_ = self._embed(prior.edge_probability(solution.precision), 0)
        self.adjacency_ = self.edge_probability_ >= self.threshold
        # A generous eta can lift an entry that is exactly zero over the threshold.
        self.adjacency_ &= self._embed(solution.precision, 0) != 0
        nominal = min(1, (self.spectral_bound or np.inf) / 2)
        self.precision_ = self._embed(
            rescale(solution.precision, 1 / scale, in_place=True), nominal
        )
        self.covariance_ = self._embed(
            rescale(solution.covariance, scale, in_place=True), 1 / nominal
        )
        self.partial_correlation_ = partial_correlation(self.precision_)

    def _embed(self, matrix: FloatArray, diagonal: float) -> FloatArray:
        """Give a matrix on the varying columns a row and column for each constant one."""
        return embed(matrix, self._varying, self.n_features_in_, diagonal)

    def _why_not_converged(self, fit: Fit) -> str:
        residual = f"the KKT residual is {self.kkt_residual_:.1e}, above tol={self.tol:g}"
        if fit.solution.at_bound:
            return (
                f"spectral_bound={self.spectral_bound:g} is active, so {residual}. The result is "
                "positive definite, within the bound, and no worse than the start, but is not a "
                "stationary point. Raise the bound or remove it."
            )
        return (
            f"The fit did not converge: after {self.n_iter_} iterations {residual}. Raise max_iter "
            "or tol, or use a larger tau or a smaller v0"
            + ("." if self.standardize else ", or standardize=True.")
        )

    def _warn(self, message: str, category: type[Warning] = UserWarning) -> None:
        self._notes.append(message)
        warn(message, category)

    def _edge_columns(self) -> dict[str, FloatArray]:
        return super()._edge_columns() | {
            "precision": self.precision_,
            "edge_probability": self.edge_probability_,
        }

    def _model_rows(self, X: ArrayLike) -> FloatArray:
        rows = super()._model_rows(X)
        return self._normal_scores(rows) if self._normal_scores else rows


class FitsCovariance(BagusEstimator):
    """An estimator that needs nothing of the rows but their covariance."""

    def fit_covariance(self, S: ArrayLike, n_samples: int) -> Self:
        """Estimate from a covariance or correlation matrix in place of the rows.

        Parameters
        ----------
        S : array-like of shape (n_features, n_features)
            A symmetric positive semi-definite matrix. `fit` uses the one divided by n.
        n_samples : int
            The number of rows behind it.

        Returns
        -------
        self
            The fitted estimator, whose ``location_`` is zero.
        """
        return self._fit_matrix(S, n_samples)
