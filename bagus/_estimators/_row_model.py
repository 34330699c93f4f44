"""What an estimator assumes about its rows: the arguments, the fitted parts, and new rows."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._base import PrecisionEstimator
from bagus._estimators._covariates import CovariateCoding
from bagus._estimators._training_data import TrainingRows
from bagus._estimators._validation import check_rows
from bagus._model._diagnostics import diagnose
from bagus._model._observations import ObservationOptions, RowParameters, RowTransform
from bagus._utils._arguments import check_choice, check_count, check_number
from bagus._utils._frames import as_pandas_together
from bagus._utils._notes import Kind
from bagus._utils._typing import FloatArray, IndexArray

AUTOMATIC = ("lags", "heavy_tails", "n_factors")


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def fitted_arguments(model: Any) -> dict[str, int | bool]:
    """Return the value that a fit ended with, for each argument that may be "auto"."""
    values = model.lags_, bool(np.isfinite(model.df_)), model.n_factors_
    return dict(zip(AUTOMATIC, values, strict=True))


def observation_options(estimator: Any, *, allow_auto: bool = False) -> ObservationOptions:
    """Check the arguments that describe the rows. One that is "auto" is off, until it is chosen."""
    for flag in ("nonparanormal", "assume_centered"):
        check_choice(flag, getattr(estimator, flag), (True, False))
    given = {name: getattr(estimator, name) for name in AUTOMATIC}
    for name in AUTOMATIC:
        if is_auto(given[name]):
            if not allow_auto:
                raise ValueError(
                    f"{name}='auto' is chosen by held-out likelihood, which only BagusCV does. "
                    f"Use that, or give {'True or ' * (name == 'heavy_tails')}a number."
                )
            given[name] = False if name == "heavy_tails" else 0
    return ObservationOptions(
        estimator.assume_centered,
        estimator.nonparanormal,
        n_factors=check_count("n_factors", given["n_factors"], 0),
        df=_degrees_of_freedom(given["heavy_tails"]),
        lags=check_count("lags", given["lags"], 0),
    )


def _degrees_of_freedom(heavy_tails: Any) -> float | None:
    if isinstance(heavy_tails, bool | np.bool_):
        return None if heavy_tails else np.inf
    if isinstance(heavy_tails, Integral) and heavy_tails == 0:
        return np.inf
    return check_number("heavy_tails, unless it is True or False,", heavy_tails)


class RowModelEstimator(PrecisionEstimator):
    """An estimator whose rows may have ranks, lags, covariates, factors and heavy tails."""

    assume_centered: bool
    nonparanormal: bool
    n_factors: int | str
    heavy_tails: bool | float | str
    lags: int | str
    _row_transforms: list[RowTransform]
    _coding: CovariateCoding | None
    # False where the rows are not a user's own, so that advice on them would mean nothing.
    _checks_rows = True

    def score(self, X: ArrayLike, y: None = None, *, covariates: ArrayLike | None = None) -> float:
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

        Returns
        -------
        float
            Higher is better. With heavy tails it is the density of Student's t.
        """
        return self._mean_log_likelihood(self._residual_rows(X, covariates), self.df_)

    def mahalanobis(self, X: ArrayLike, *, covariates: ArrayLike | None = None) -> FloatArray:
        """Return each row's squared Mahalanobis distance from what the model expects of it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows to measure. A row with NaN counts by the cells that it has.
        covariates : array-like of shape (n_samples, n_covariates), optional
            Needed if the fit had them.

        Returns
        -------
        ndarray of shape (n_samples,)
            The squared distances; NaN for an empty row, and for the first ``lags_``.
        """
        return self._distances(self._residual_rows(X, covariates))

    def _training_rows(self, X: ArrayLike, covariates: Any) -> TrainingRows:
        X, covariates = as_pandas_together(X, covariates)
        rows = self._check_training_rows(X)
        self._coding = None if covariates is None else CovariateCoding.of(covariates)
        index = X.index if isinstance(X, pd.DataFrame) else None
        return TrainingRows(rows, self._coded(covariates, X, len(rows)), index)

    def _checked_rows(self, X: ArrayLike, covariates: Any) -> TrainingRows:
        """Check rows that are given after the fit."""
        check_is_fitted(self, "precision_")
        X, covariates = as_pandas_together(X, covariates)
        rows = check_rows(self, X, reset=False, allow_nan=True)
        return TrainingRows(rows, self._coded(covariates, X, len(rows)))

    def _residual_rows(self, X: ArrayLike, covariates: Any) -> FloatArray:
        """Return new rows as the fit describes them: ranked, and less their lags and covariates."""
        return self._transformed(self._checked_rows(X, covariates))

    def _transformed(self, table: TrainingRows) -> FloatArray:
        rows = table.rows
        for transform in self._row_transforms:
            rows = transform(rows, table.covariates)
        return rows

    def _note_faults(self, table: TrainingRows, options: ObservationOptions) -> None:
        """Name whatever the model leaves in the rows that would fill the graph with false edges."""
        modelled: dict[Kind, bool] = {
            "skew": options.nonparanormal,
            "heavy_tails": options.heavy_tails or is_auto(self.heavy_tails),
            "factors": options.n_factors > 0 or is_auto(self.n_factors),
        }
        skip = [kind for kind, is_modelled in modelled.items() if is_modelled]
        rows, lags = self._transformed(table), options.lags
        for finding in diagnose(rows, self._labels, skip=skip, row_labels=table.index, lags=lags):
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

    def _label_weights(
        self,
        parameters: RowParameters,
        df: float,
        usable: IndexArray,
        n_rows: int,
        index: pd.Index | None,
    ) -> None:
        weights = np.full(n_rows, np.nan)
        weights[usable] = 1 if parameters.row_weights is None else parameters.row_weights
        self.df_ = float(df)
        self.row_weights_ = weights if index is None else pd.Series(weights, index, name="weight")

    def _by_variable(self, values: FloatArray, columns: Any, labelled: bool) -> Any:
        return pd.DataFrame(values, self._labels, columns) if labelled else values
