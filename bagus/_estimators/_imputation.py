"""Predicting cells from the rest of their rows."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bagus._estimators._row_model import RowModelEstimator
from bagus._model._conditional import conditional_moments, standardized_residuals
from bagus._utils._arguments import check_choice
from bagus._utils._frames import as_pandas
from bagus._utils._typing import FloatArray


class Imputes(RowModelEstimator):
    """Gives a BAGUS estimator `impute` and `cell_scores`."""

    def impute(
        self,
        X: ArrayLike,
        return_std: bool = False,
        *,
        covariates: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
    ) -> Any:
        """Fill each missing cell with its mean given the rest of its row.

        With lags, the rows before and after it help too, and with subjects the subject's others.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Any rows, with NaN or the fit's codes in their gaps. It is not changed.
        return_std : bool
            Whether to return the standard deviations too.
        covariates, subjects : array-like, optional
            Needed if the fit had them.

        Returns
        -------
        filled : ndarray or DataFrame of shape (n_samples, n_features)
            In the units of X, and with its labels if it has any. A row of shares that has fewer
            than two known parts keeps its gaps.
        std : ndarray or DataFrame of shape (n_samples, n_features)
            If asked for. It is zero for a known cell. A 90% interval reaches 1.645 of these to
            each side.

        Examples
        --------
        >>> import numpy as np
        >>> from bagus import BagusCV, datasets
        >>> X = datasets.make_samples(datasets.make_precision("ar2", 4), 500, random_state=0)
        >>> filled, std = BagusCV().fit(X).impute([[1.0, np.nan, 1.0, 0.0]], return_std=True)
        >>> print(filled.round(), std.round())
        [[ 1. -1.  1.  0.]] [[0. 1. 0. 0.]]
        """
        check_choice("return_std", return_std, (True, False))
        table, cleaning = self._checked_rows(X, covariates, None, subjects), self._cleaning
        means, variances = conditional_moments(self._fitted, table.rows, table.context)
        aside = cleaning.aside
        means[:, aside] = table.given[:, aside]
        variances[:, aside] = np.where(np.isnan(means[:, aside]), np.nan, 0)
        if cleaning.row_total is not None:
            are_amounts = self._options.observation.composition in ("shares", "counts")
            cleaning.row_total.reconcile(means, variances)
            means = means.clip(0) if are_amounts else means
        if cleaning.totals is not None:
            cleaning.totals.reconcile(means, variances)
        filled = self._like(X := as_pandas(X), means)
        for j in cleaning.identifiers.positions:
            if isinstance(X, pd.DataFrame):
                filled.isetitem(j, X.iloc[:, j])
            else:
                filled[:, j] = pd.to_numeric(np.asarray(X)[:, j], errors="coerce")
        return (filled, self._like(X, np.sqrt(variances))) if return_std else filled

    def cell_scores(
        self,
        X: ArrayLike,
        *,
        covariates: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
    ) -> Any:
        """Measure how far each cell lies from what the rest of its row predicts.

        With lags, the earlier rows help to predict it too.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Any rows.
        covariates, subjects : array-like, optional
            Needed if the fit had them.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_features)
            The value less its prediction, in standard deviations, so that nine in ten lie within
            1.645 of zero. A column that the fit transformed is judged by its scores. It is NaN for
            a missing cell, and for a column that is no part of the graph.
        """
        table = self._checked_rows(X, covariates, None, subjects)
        scores = np.full(table.rows.shape, np.nan)
        found = standardized_residuals(self._fitted, table.rows, table.context)
        scores[:, self._varying] = found[:, self._varying]
        return self._like(as_pandas(X), scores)

    @staticmethod
    def _like(X: Any, values: FloatArray) -> Any:
        return pd.DataFrame(values, X.index, X.columns) if isinstance(X, pd.DataFrame) else values
