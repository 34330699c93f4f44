"""What an estimator assumes about its rows: the fitted parts, and new rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._base import NOTHING_TO_SCORE
from bagus._estimators._column_kinds import is_set, with_column_kinds, with_one_total
from bagus._estimators._row_input import RowInput
from bagus._estimators._training_data import TrainingData, TrainingRows
from bagus._model._fitted_rows import FittedRows
from bagus._model._observations import (
    NormalScores,
    ObservationModel,
    ObservationOptions,
    Preparation,
    Prepared,
    RowParameters,
)
from bagus._model._selection import Selection
from bagus._model._user_scale import UserScale
from bagus._utils._typing import FloatArray


class RowModelEstimator(RowInput):
    """An estimator whose rows may be other than independent, normal and exactly measured.

    ``_fitted`` describes the rows as the whole model prepares them. The public location and
    matrices describe them as the user's own options do, which ``_stated`` applies.
    """

    assume_centered: bool
    nonparanormal: bool | None
    n_factors: int | str | None
    heavy_tails: bool | float | str | None
    lags: int | str | None
    _fitted: FittedRows
    _stated: Preparation
    _user_scale: UserScale | None
    _chosen: set[str]  # the arguments that were left at None, and that the fit then set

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
            dated or in time order. If you gave ``lags``, the first only predict the others.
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
            Higher is better. It is a density of the rows in their own units, whatever the fit chose
            by itself. If you asked for ranks, ordinal columns or shares, it is that of their scores
            or logarithms, and so cannot be compared with the score of a model that has none.
        """
        table = self._checked_rows(X, covariates, sample_weight, subjects)
        total, count = self._log_likelihood(table)
        if not count:
            raise ValueError(NOTHING_TO_SCORE)
        return total / count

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
            The squared distances; NaN for an empty row, and for the first ``lags`` that you gave.
        """
        table = self._checked_rows(X, covariates, None, subjects)
        rows = table.given if self._describes_totals else table.rows
        rows = self._stated(rows, self._stated_context(table.context), table.everything)[0]
        noise = None if "compositional" in self._chosen else self._fitted.noise
        precision = self.precision_ if noise is None else noise.seen_precision(self.covariance_)[0]
        return self._distances(rows, precision)

    def lagged_edges(self) -> pd.DataFrame:
        """List the columns whose earlier values help to predict another, the surest first.

        Returns
        -------
        DataFrame
            A row for each effect: the ``source`` that leads, the ``target`` that follows it ``lag``
            rows later, the ``coefficient`` in the target's regression, and the slab's weight as its
            ``probability``. It is empty without lags. A column's effect on itself is in
            ``lag_coefficients_``.

        References
        ----------
        Epskamp, Waldorp, Mõttus and Borsboom (2018), The Gaussian graphical model in
        cross-sectional and time-series data.
        """
        check_is_fitted(self, "precision_")
        regression, nothing = self._fitted.preparation.regression, np.zeros((0, 0, 0))
        effects = None if regression is None else regression.others
        coefficients = nothing if effects is None else effects.coefficients
        probability = nothing if effects is None else effects.probability
        lags, targets, sources = places = np.nonzero(probability)
        table = pd.DataFrame(
            {
                "source": self._labels[sources],
                "target": self._labels[targets],
                "lag": lags + 1,
                "coefficient": coefficients[places],
                "probability": probability[places],
            }
        )
        return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)

    def _log_likelihood(self, table: TrainingRows) -> tuple[float, float]:
        """Return the rows' summed log density, and how many they count as."""
        context, totals = table.context, self._cleaning.totals
        counted = ~np.isin(np.arange(self.n_features_in_), self._cleaning.aside)
        total, rows = self._fitted.log_likelihood(
            table.rows,
            context,
            counted,
            with_marginal=bool(self._chosen & {"lags", "trend"})
            or self._cleaning.identifiers.subject is not None,
            with_jacobian=bool(self._chosen & {"nonparanormal", "compositional"}),
        )
        row_total = self._cleaning.row_total if "compositional" in self._chosen else None
        for each in filter(None, [totals if self._describes_totals else None, row_total]):
            total += float(rows.each @ each.log_density(rows.cells(table.given)))
        return total, rows.total

    @property
    def _describes_totals(self) -> bool:
        """A total's relation to its parts holds only on the scale on which they were given."""
        stated = self._stated
        return (
            stated.measure is None and stated.regression is None and "subjects" not in self._given
        )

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
        return self._fitted.preparation(table.rows, table.context, table.everything)

    def _why_unseen(self, names: str) -> str:
        if self._is_within:
            wanted = f"{self.lags_ + 2} values{' in a row' * (self.lags_ > 0)}"
            return f"No subject has {wanted} in {names}. Drop that, or fill its gaps."
        if not self.lags_:
            return f"The rows that count have no value in {names}. Drop that."
        return (
            f"lags={self.lags_} needs {self.lags_ + 1} values in a row, but there are none in "
            f"{names}. Drop that, fill its gaps, or use fewer lags."
        )

    def _with_shares(self, options: ObservationOptions, table: TrainingRows) -> ObservationOptions:
        if self._cleaning.row_total is None or self.compositional is not None:
            return options
        return with_one_total(options, table.everything.cells(table.rows))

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

    def _label_thresholds(self, preparation: Preparation) -> None:
        measure, labels = preparation.measure, self._labels.tolist()
        levels = measure.levels if isinstance(measure, NormalScores) else {}
        self.thresholds_ = {labels[j]: column.thresholds for j, column in levels.items()}

    def _label_in_user_units(self, table: TrainingRows, stated: ObservationOptions) -> None:
        """Undo, in the location and the matrices, whatever the fit did to the rows unasked."""
        fitted, cleaning, rows = self._fitted, self._cleaning, table.everything
        self._stated, scale = fitted.preparation, None
        if self._chosen - {"n_factors"} or cleaning.identifiers.subject is not None:
            context = self._stated_context(table.context)
            self._stated = Preparation.learn(table.rows, stated, context, rows)
            columns = rows.cells(self._stated(table.rows, context, rows)[0])
            prepared = rows.cells(self._prepared(table)[0])
            is_centred = stated.assume_centered or context.subjects is not None
            scale = UserScale.between(columns, prepared, rows.each, centred=is_centred)
            if "heavy_tails" in self._chosen:
                weights = np.nan_to_num(np.asarray(self.row_weights_)[rows.positions])
                scale = scale.beyond_scatter(prepared - fitted.location, rows.each, weights)
            if "compositional" in self._chosen and fitted.noise is not None:
                scale = replace(scale, level=fitted.noise.level, row_total=cleaning.row_total)
        if cleaning.totals is not None and self._describes_totals:
            scale = scale or UserScale(self.location_, np.ones(self.n_features_in_))
            scale = replace(scale, totals=cleaning.totals)
        self._user_scale = scale
        if scale is not None:
            self.location_, self.covariance_, self.precision_ = scale(
                self.covariance_, self.precision_
            )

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
            alone = ", or are their subject's only one" * self._is_within
            self._notes.append(
                f"Rows left out, because they have no value to fit{alone}: {n_empty:,}."
            )

    def _by_variable(self, values: FloatArray, columns: Any, labelled: bool) -> Any:
        return pd.DataFrame(values, self._labels, columns) if labelled else values
