"""What an estimator assumes about its rows: the fitted parts, and new rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._base import PrecisionEstimator
from bagus._estimators._column_kinds import (
    check_parts,
    doubt_about_parts,
    is_set,
    with_categories_numbered,
    with_column_kinds,
)
from bagus._estimators._covariates import CovariateCoding
from bagus._estimators._row_arguments import is_auto
from bagus._estimators._row_context import check_subjects, check_weights, doubt_about_weights
from bagus._estimators._training_data import TrainingData, TrainingRows
from bagus._estimators._validation import check_rows
from bagus._model._diagnostics import diagnose
from bagus._model._observations import (
    Noise,
    NormalScores,
    ObservationModel,
    ObservationOptions,
    Preparation,
    Prepared,
    RowDistribution,
    RowParameters,
)
from bagus._model._selection import RowContext, Selection
from bagus._utils._frames import as_pandas_together
from bagus._utils._notes import Kind
from bagus._utils._typing import FloatArray


class RowModelEstimator(PrecisionEstimator):
    """An estimator whose rows may be other than independent, normal and exactly measured."""

    assume_centered: bool
    nonparanormal: bool
    ordinal: Any
    compositional: bool
    n_factors: int | str
    heavy_tails: bool | float | str
    lags: int | str
    _preparation: Preparation
    _noise: Noise | None
    _given: set[str]  # which of sample_weight and subjects the fit had
    _coding: CovariateCoding | None
    # False where the rows are not a user's own, so that advice on them would mean nothing.
    _checks_rows = True

    def score(
        self,
        X: ArrayLike,
        y: None = None,
        *,
        covariates: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
    ) -> float:
        """Return the mean log-likelihood of the rows under the fitted model.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows to score. A row with NaN counts by the cells that it has. With lags they must be
            in time order, and the first ``lags_`` serve only to predict the others.
        y : None
            Ignored.
        covariates : array-like of shape (n_samples, n_covariates), optional
            Needed if the fit had them.
        sample_weight : array-like of shape (n_samples,), optional
            The rows' weights in the mean.
        subjects : array-like of shape (n_samples,), optional
            Needed if the fit had them. They may be new, for each is measured from its own mean.

        Returns
        -------
        float
            Higher is better. With heavy tails it is the density of Student's t. With ranks, ordinal
            columns or shares it is that of their scores or logarithms, and so cannot be compared
            with the score of a model that has none.
        """
        table = self._checked_rows(X, covariates, sample_weight, subjects)
        return self._mean_log_likelihood(*self._prepared(table))

    def mahalanobis(
        self,
        X: ArrayLike,
        *,
        covariates: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
    ) -> FloatArray:
        """Return each row's squared Mahalanobis distance from what the model expects of it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows to measure. A row with NaN counts by the cells that it has.
        covariates, subjects : array-like, optional
            Needed if the fit had them.

        Returns
        -------
        ndarray of shape (n_samples,)
            The squared distances; NaN for an empty row, and for the first ``lags_``.
        """
        return self._distances(self._prepared(self._checked_rows(X, covariates, None, subjects))[0])

    def _training_rows(
        self, X: ArrayLike, covariates: Any, sample_weight: Any, subjects: Any
    ) -> TrainingRows:
        X, covariates, sample_weight, subjects = as_pandas_together(
            X, covariates, sample_weight, subjects
        )
        rows = self._check_training_rows(with_categories_numbered(X, self.ordinal))
        self._coding = None if covariates is None else CovariateCoding.of(covariates)
        given = {"sample_weight": sample_weight, "subjects": subjects}
        self._given = {name for name, value in given.items() if value is not None}
        context = self._context(X, len(rows), covariates, sample_weight, subjects)
        if context.weights is not None and (doubt := doubt_about_weights(context.weights)):
            self._warn(doubt, doubt.kind)
        return TrainingRows(rows, context, X.index if isinstance(X, pd.DataFrame) else None)

    def _checked_rows(
        self, X: ArrayLike, covariates: Any, sample_weight: Any, subjects: Any
    ) -> TrainingRows:
        """Check rows that are given after the fit."""
        check_is_fitted(self, "precision_")
        X, covariates, sample_weight, subjects = as_pandas_together(
            X, covariates, sample_weight, subjects
        )
        numbered = with_categories_numbered(X, self.ordinal)
        rows = check_rows(self, numbered, reset=False, allow_nan=True)
        if self.compositional:
            check_parts(rows, self._labels)
        self._check_given("subjects", subjects)
        return TrainingRows(rows, self._context(X, len(rows), covariates, sample_weight, subjects))

    def _context(
        self, X: ArrayLike, n_rows: int, covariates: Any, sample_weight: Any, subjects: Any
    ) -> RowContext:
        return RowContext(
            self._coded(covariates, X, n_rows),
            check_weights(sample_weight, X, n_rows),
            check_subjects(subjects, X, n_rows),
        )

    def _check_given(self, name: str, value: Any) -> None:
        if value is None and name in self._given:
            raise ValueError(f"The fit had {name}. Pass those of these rows as {name}=.")
        if value is not None and name not in self._given:
            raise ValueError(f"The fit had no {name}. Leave that out, or fit with it.")

    def _settled(self, options: ObservationOptions, training: TrainingData) -> ObservationOptions:
        """Add what the arguments say of the columns, which needs the table."""
        if isinstance(training, TrainingRows):
            rows = training.everything.cells(training.rows)
            return with_column_kinds(options, self.ordinal, self.compositional, rows, self._labels)
        for_rows = {
            name: getattr(options, name) for name in ("nonparanormal", "heavy_tails", "lags")
        }
        for_rows |= {"ordinal": is_set(self.ordinal), "compositional": self.compositional}
        for name in filter(for_rows.get, for_rows):
            raise ValueError(f"{name} needs the rows, not their covariance. Use fit.")
        return options

    def _prepared(self, table: TrainingRows) -> tuple[FloatArray, Selection]:
        """Return rows as the fit describes them, and those that have something to describe."""
        return self._preparation(table.rows, table.context, table.everything)

    def _distribution(self, log_det: float = np.nan) -> RowDistribution:
        if self._noise is None:
            return replace(super()._distribution(log_det), df=self.df_)
        seen = self._noise.seen_precision(self.covariance_)
        return RowDistribution(self.location_, *seen, self.df_, self._noise.n_hidden)

    def _why_unseen(self, names: str) -> str:
        if "subjects" in self._given:
            wanted = f"{self.lags_ + 2} values{' in a row' * (self.lags_ > 0)}"
            return f"No subject has {wanted} in {names}. Drop that, or fill its gaps."
        if not self.lags_:
            return f"The rows that count have no value in {names}. Drop that."
        return (
            f"lags={self.lags_} needs {self.lags_ + 1} values in a row, but there are none in "
            f"{names}. Drop that, fill its gaps, or use fewer lags."
        )

    def _note_faults(self, table: TrainingRows, options: ObservationOptions) -> None:
        """Name whatever the model leaves in the rows that would fill the graph with false edges."""
        context, is_composition = table.context, options.composition is not None
        if is_composition and (doubt := doubt_about_parts(len(self._varying), options.n_factors)):
            self._warn(doubt, doubt.kind)
        modelled: dict[Kind, bool] = {
            "skew": options.nonparanormal or is_composition,
            "heavy_tails": options.heavy_tails or is_auto(self.heavy_tails),
            "factors": options.n_factors > 0 or is_auto(self.n_factors),
            "ties": is_composition,
            "dependent_columns": is_composition,
        }
        # A table of frequencies is sorted by its values, so its order says nothing.
        rows, is_tally = table.everything, context.repeats is not None and context.repeats.max() > 1
        for finding in diagnose(
            rows.cells(table.rows),
            self._labels,
            prepared=rows.cells(self._prepared(table)[0]),
            skip=[kind for kind, is_modelled in modelled.items() if is_modelled],
            row_labels=(pd.RangeIndex(len(table)) if table.index is None else table.index)[
                rows.positions
            ],
            lags=None if is_tally else options.lags,
            subjects=None if context.subjects is None else context.subjects[rows.positions],
            ordinal=options.ordinal,
        ):
            self._note_fault(finding)

    def _coded(self, covariates: Any, X: ArrayLike, n_rows: int) -> FloatArray | None:
        if self._coding is None:
            if covariates is not None:
                raise ValueError("The fit had no covariates. Leave them out, or fit with them.")
            return None
        if covariates is None:
            raise ValueError("The fit had covariates. Pass those of these rows as covariates=.")
        return self._coding.encode(covariates, X, n_rows)

    def _label_regression(self, parameters: RowParameters, labelled: bool) -> None:
        """Set the coefficients, from a model of all the columns."""
        nothing = np.empty((self.n_features_in_, 0))
        lagged, shared = parameters.lag_coefficients, parameters.covariate_coefficients
        self.lags_ = 0 if lagged is None else lagged.shape[1]
        lags = pd.RangeIndex(1, self.lags_ + 1, name="lag")
        names = [] if self._coding is None else self._coding.labels
        self.lag_coefficients_ = self._by_variable(
            nothing if lagged is None else lagged, lags, labelled
        )
        self.covariate_coefficients_ = self._by_variable(
            nothing if shared is None else shared, names, labelled
        )

    def _label_factors(self, parameters: RowParameters, labelled: bool) -> None:
        """Set the loadings, from a model of the varying columns."""
        self.n_factors_ = 0 if parameters.loadings is None else parameters.loadings.shape[1]
        loadings = np.zeros((self.n_features_in_, self.n_factors_))
        if parameters.loadings is not None:
            loadings[self._varying] = parameters.loadings
        factors = pd.RangeIndex(1, self.n_factors_ + 1, name="factor")
        self.loadings_ = self._by_variable(loadings, factors, labelled)

    def _label_preparation(self, observations: ObservationModel) -> None:
        """Keep what new rows must go through, from a model of all the columns."""
        self._preparation, self._noise = Preparation(), None
        if isinstance(observations, Prepared):
            self._preparation, self._noise = observations.preparation, observations.noise
        measure, labels = self._preparation.measure, self._labels.tolist()
        levels = measure.levels if isinstance(measure, NormalScores) else {}
        self.thresholds_ = {labels[j]: column.thresholds for j, column in levels.items()}

    def _label_rows(
        self,
        parameters: RowParameters,
        df: float,
        observations: ObservationModel,
        training: TrainingData,
    ) -> None:
        self.df_ = float(df)
        self.row_weights_: Any = np.zeros(0)
        if not (isinstance(training, TrainingRows) and isinstance(observations, Prepared)):
            return
        usable, weights = observations.rows.positions, np.full(len(training), np.nan)
        weights[usable] = 1 if parameters.row_weights is None else parameters.row_weights
        self.row_weights_ = (
            pd.Series(weights, training.index, name="weight") if training.labelled else weights
        )
        has_lags = training.context.earlier(len(training), self.lags_) >= 0
        if n_empty := has_lags[training.everything.positions].sum() - len(usable):
            alone = ", or are their subject's only one" * ("subjects" in self._given)
            self._notes.append(
                f"Rows left out, because they have no value to fit{alone}: {n_empty:,}."
            )

    def _by_variable(self, values: FloatArray, columns: Any, labelled: bool) -> Any:
        return pd.DataFrame(values, self._labels, columns) if labelled else values
