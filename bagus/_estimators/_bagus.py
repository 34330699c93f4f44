"""A fit from start to end. Subclasses differ only in how they choose the prior."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._cleaning import Cleaning
from bagus._estimators._column_kinds import doubt_about_parts
from bagus._estimators._imputation import Imputes
from bagus._estimators._options import FitOptions
from bagus._estimators._prior_arguments import check_eta, check_forbidden
from bagus._estimators._resampling import Resamples
from bagus._estimators._row_arguments import left_to_the_fit, observation_options
from bagus._estimators._row_checks import RowChecks
from bagus._estimators._sampling import SamplesPosterior
from bagus._estimators._training_data import TrainingCovariance, TrainingData, TrainingRows
from bagus._estimators._validation import check_covariance
from bagus._model._em import SolverOptions, WorkingData, run_em
from bagus._model._estimate import Estimate
from bagus._model._fitted_rows import FittedRows
from bagus._model._observations import (
    ObservationModel,
    ObservationOptions,
    Preparation,
    Prepared,
    row_precision,
)
from bagus._model._prior import Prior
from bagus._utils._arguments import check_choice, check_count, check_number
from bagus._utils._frames import as_pandas
from bagus._utils._linalg import partial_correlation
from bagus._utils._messages import list_names
from bagus._utils._typing import FloatArray

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary


class Started(NamedTuple):
    """A fit that awaits its prior. The first four are of the columns that vary."""

    data: WorkingData
    options: FitOptions
    training: TrainingData
    variances: FloatArray
    whole: TrainingData
    stated: ObservationOptions
    fitted: FittedRows


class BagusEstimator(SamplesPosterior, Resamples, Imputes):
    """A subclass stores the arguments below, and provides `_choose_prior`."""

    eta: Any
    tau: float | None
    forbidden: Any
    standardize: bool
    solver: str
    spectral_bound: float | None
    threshold: float
    tol: float
    max_iter: int

    def fit(
        self,
        X: ArrayLike,
        y: None = None,
        *,
        covariates: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
    ) -> Self:
        """Estimate the precision matrix and its graph.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            A row per observation, in any units. NaN marks a missing cell.
        y : None
            Ignored.
        covariates : array-like of shape (n_samples, n_covariates), optional
            Known influences on the columns, such as age or batch, which are regressed out. A
            column of text or categories is coded by indicators.
        sample_weight : array-like of shape (n_samples,), optional
            Whole weights say how many rows each one stands for. Others are taken as a survey's,
            and are scaled to count as the rows that they are worth.
        subjects : array-like of shape (n_samples,), optional
            Whose row each is, or which batch it is from. The graph is then the one within
            subjects, and lags, folds and resamples respect them. By default a column of X that is
            plainly named for them, such as ``subject_id``, is used.

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit(self._training_rows(X, covariates, sample_weight, subjects))

    def summary(self) -> Summary:
        """Describe the fit.

        Returns
        -------
        statsmodels.iolib.summary2.Summary
            The prior, the strongest edges, and notes on anything doubtful. Print it.
        """
        check_is_fitted(self, "precision_")
        from bagus._estimators._summary import make_summary  # statsmodels is slow to import.

        return make_summary(self, self._notes)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _fit(self, training: TrainingData) -> Self:
        """Validate, observe, scale, choose the prior, run EM, label."""
        started = self._start(training)
        data, options = started.data, started.options
        prior = self._choose_prior(data, options, started.training, started.variances)
        return self._finish(Estimate.of(run_em(data, prior, options.solver)), started)

    def _start(self, training: TrainingData) -> Started:
        """Validate, choose the model of the rows, observe and scale."""
        options, checks = self._check_arguments(), None
        stated = self._settled(options.observation, training)
        options = replace(options, observation=stated)
        if isinstance(training, TrainingRows):
            if self._may_rescale:
                options = replace(options, observation=self._with_shares(stated, training))
            checks = RowChecks(training, self._labels, self._settled_kinds())
            options = self._choose_row_model(training, options, checks)
        self._chosen, stated = left_to_the_fit(self, stated, options.observation)
        whole = training.observe(options.observation)
        self._note_columns(training, whole, options.observation, checks)
        varying, observations = training, whole
        if len(self._varying) < self.n_features_in_:
            varying, options = training.restrict(self._varying), options.restrict(self._varying)
            observations = varying.observe(options.observation)
        statistics = observations.statistics
        self.n_samples_ = _whole_if_so(statistics.n_samples)
        self._n_effective = statistics.n_effective
        self._warn_of_duplicates(observations.duplicate_pairs())
        self._notes += observations.notes()
        fitted = FittedRows.unfitted(whole)
        data = options.scale(observations)
        return Started(data, options, varying, statistics.variances, training, stated, fitted)

    def _finish(self, estimate: Estimate, started: Started) -> Self:
        table = started.whole
        self._label_factors(estimate.parameters, table.labelled)
        self._label_rows(estimate.parameters, estimate.df, started.data.observations, table)
        self._label(estimate, started.options, started.fitted.location)
        self._fitted = replace(
            started.fitted,
            location=self.location_,
            covariance=self.covariance_,
            precision=self.precision_,
            df=self.df_,
        )
        self._stated, self._user_scale = Preparation(), None
        if isinstance(table, TrainingRows):
            self._fitted = self._fitted.with_marginal(table.rows, table.context)
            self._label_in_user_units(table, started.stated)
        return self

    @property
    def _may_rescale(self) -> bool:
        """A bound, or a prior on the raw entries, is stated in the columns' own units."""
        return self.standardize and self.spectral_bound is None

    def _choose_row_model(
        self, training: TrainingRows, options: FitOptions, checks: RowChecks
    ) -> FitOptions:
        """Settle whatever is left to the data about lags, skew, heavy tails and factors."""
        return options

    def _observation_options(self) -> ObservationOptions:
        return observation_options(self)

    def _choose_prior(
        self, data: WorkingData, options: FitOptions, training: TrainingData, variances: FloatArray
    ) -> Prior:
        """Choose for ``data``. Folds come from ``training``, whose columns have ``variances``."""
        raise NotImplementedError

    def _check_arguments(self) -> FitOptions:
        check_choice("solver", self.solver, ("auto", "primal", "dual"))
        check_choice("standardize", self.standardize, (True, False))
        if self.tau is not None:
            check_number("tau", self.tau, allow_low=True)
        if self.spectral_bound is not None:
            check_number("spectral_bound", self.spectral_bound)
            if self.solver == "dual":
                raise ValueError(
                    "Only the primal solver honours spectral_bound. Use solver='auto'."
                )
        return FitOptions(
            self._observation_options(),
            SolverOptions(
                self.solver,
                check_number("tol", self.tol),
                check_count("max_iter", self.max_iter, 1),
                self.spectral_bound,
            ),
            check_eta(self.eta, self._labels),
            check_forbidden(self.forbidden, self._labels),
            check_number("threshold", self.threshold, 0, 1),
            self.standardize,
        )

    def _note_columns(
        self,
        training: TrainingData,
        whole: ObservationModel,
        options: ObservationOptions,
        checks: RowChecks | None,
    ) -> None:
        """Label what describes all the columns, find those that vary, and note the faults left."""
        preparation = whole.preparation if isinstance(whole, Prepared) else Preparation()
        self._label_regression(whole.parameters(), training.labelled)
        self._label_thresholds(preparation)
        # Within subjects that were not asked for, a column that each has once is just constant.
        unseen = whole.observed_share() == 0
        if unseen.any() and self._cleaning.identifiers.subject is None:
            raise ValueError(self._why_unseen(list_names(self._labels[unseen])))
        is_reduced = preparation.regression is not None or self._is_within
        after = ", once any lags, covariates and subjects are allowed for" if is_reduced else ""
        self._set_aside(whole.statistics.constant_columns(), self._cleaning.aside, after)
        if checks is None or not self._checks_rows:
            return
        if options.composition and (
            doubt := doubt_about_parts(len(self._varying), options.n_factors)
        ):
            self._warn(doubt, doubt.kind)
        for finding in checks(options, preparation):
            self._note_fault(finding)

    def _label(self, estimate: Estimate, options: FitOptions, means: FloatArray) -> None:
        """Set the fitted attributes, with a place for each constant column."""
        prior, solution, p = estimate.prior, estimate.solution, len(self._varying)
        self._options = options
        self.v0_, self.v1_, self.tau_ = float(prior.v0), float(prior.v1), float(prior.tau)
        self.objective_ = estimate.objective
        self.n_iter_ = solution.n_iter
        self.converged_ = bool(solution.converged)
        self.kkt_residual_ = float(solution.kkt_residual)
        self.location_, self.scale_ = means.copy(), np.ones(self.n_features_in_)
        self.location_[self._varying], self.scale_[self._varying] = (
            estimate.location,
            estimate.scale,
        )

        nominal = min(1, (self.spectral_bound or np.inf) / 2)
        self.sparse_precision_ = self.precision_ = self._embed(solution.precision, nominal)
        self.covariance_ = self._embed(solution.covariance, 1 / nominal)
        multiplier = solution.multiplier
        self.bound_multiplier_ = (
            self._embed(multiplier, 0) if multiplier is not None and multiplier.any() else None
        )
        if self.n_factors_:
            loadings = np.asarray(self.loadings_)
            self.precision_ = row_precision(self.sparse_precision_, loadings)[0]
            self.covariance_ = self.covariance_ + loadings @ loadings.T
        self.partial_correlation_ = partial_correlation(self.sparse_precision_)
        self.edge_probability_ = self._embed(prior.edge_probability(estimate.nonzero, p), 0)
        self.adjacency_ = self._embed(estimate.nonzero.edges(options.threshold).mask(p), False)
        if not self.converged_:
            self._warn(self._why_not_converged(estimate), "convergence")

    def _why_not_converged(self, estimate: Estimate) -> str:
        residual = f"the KKT residual is {self.kkt_residual_:.1e}, above tol={self.tol:g}"
        return (
            f"The fit did not converge: after {self.n_iter_} iterations {residual}. Raise max_iter "
            "or tol, or use a larger tau or a smaller v0"
            + ("." if self.standardize else ", or standardize=True.")
        )

    def _edge_columns(self) -> dict[str, FloatArray]:
        return super()._edge_columns() | {
            "precision": self.sparse_precision_,
            "edge_probability": self.edge_probability_,
        }

    def _observe_again(
        self, X: ArrayLike, covariates: Any, sample_weight: Any, subjects: Any
    ) -> tuple[TrainingRows, Prepared]:
        """Return the varying columns of the rows that were fitted, and their model."""
        table = self._checked_rows(X, covariates, sample_weight, subjects)
        self._check_given("sample_weight", sample_weight)
        table = replace(table, rows=self._varying_columns(table.rows))
        observations = table.observe(self._options.observation)
        n_samples = _whole_if_so(observations.statistics.n_samples)
        if not np.isclose(n_samples, self.n_samples_, rtol=1e-9):
            raise ValueError(
                f"X has {n_samples:g} rows to fit, but the prior was set for {self.n_samples_:g}. "
                "Pass the rows that were given to fit."
            )
        return table, observations


def _whole_if_so(number: float) -> float:
    return round(number) if abs(number - round(number)) < 1e-6 else number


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
        n_samples = check_count("n_samples", n_samples, 2)
        S = as_pandas(S)
        covariance = check_covariance(self, S)
        self._start_fit(S)
        self._coding, self._given, self._cleaning = None, set(), Cleaning()
        self._weight_scale, self._longest_step = 1.0, np.inf
        return self._fit(TrainingCovariance(covariance, n_samples, isinstance(S, pd.DataFrame)))
