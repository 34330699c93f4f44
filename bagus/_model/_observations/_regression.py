"""Rows in time order, and covariates: the graph is of what a regression leaves of each column."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bagus._model._observations._interface import ObservationModel, RowParameters, RowTransform
from bagus._model._observations._row_weights import starting_weights
from bagus._model._observations._wrapper import Wrapper
from bagus._model._statistics import nonempty_rows
from bagus._utils._averages import median_of_known
from bagus._utils._typing import FloatArray, IndexArray

# Residuals this small, beside the column's own spread, are rounding error.
_EXACT = 1e-9
_REWEIGHTINGS = 2


@dataclass(frozen=True)
class Regression:
    """Each column's regression on its own ``lags`` and then the covariates.

    The predictors are centred, so that the residuals keep the column's level.
    """

    lags: int
    coefficients: FloatArray  # variables x predictors
    centres: FloatArray  # variables x predictors
    exact_levels: FloatArray  # of the columns that are explained in full, and NaN for the others

    def __call__(self, X: FloatArray, covariates: FloatArray | None = None) -> FloatArray:
        """Return the residuals, with NaN wherever a cell or one of its lags is missing."""
        residuals = X + np.sum(self.coefficients * self.centres, axis=1)
        residuals[: self.lags] = np.nan
        for lag in range(1, self.lags + 1):
            residuals[lag:] -= self.coefficients[:, lag - 1] * X[:-lag]
        if covariates is not None:
            residuals -= covariates @ self.coefficients[:, self.lags :].T
        if not np.isnan(self.exact_levels).all():
            rounding = np.abs(residuals - self.exact_levels) <= _EXACT * np.fmax.reduce(np.abs(X))
            residuals = np.where(rounding, self.exact_levels, residuals)
        return residuals

    def restrict(self, variables: IndexArray) -> Regression:
        parts = (self.coefficients, self.centres, self.exact_levels)
        return Regression(self.lags, *(part[variables] for part in parts))


@dataclass(frozen=True)
class Predictors:
    """What to regress on. A ``robust`` regression gives outlying rows less weight."""

    lags: int
    covariates: FloatArray | None = None
    robust: bool = False
    intercept: bool = True

    def regress(self, X: FloatArray, rows: IndexArray | None = None) -> Regression:
        """Fit to the chosen rows, each with the rows before it in X as its lags."""
        rows = np.arange(self.lags, len(X)) if rows is None else rows[rows >= self.lags]
        regression = self._least_squares(X, rows, np.ones(len(rows)))
        for _ in range(_REWEIGHTINGS if self.robust else 0):
            residuals = regression(X, self.covariates)
            rows = nonempty_rows(residuals, rows)
            centred = residuals[rows] - self.intercept * median_of_known(residuals[rows])
            regression = self._least_squares(X, rows, starting_weights(centred, None))
        return regression

    def _least_squares(self, X: FloatArray, rows: IndexArray, weights: FloatArray) -> Regression:
        shared = np.empty((len(rows), 0)) if self.covariates is None else self.covariates[rows]
        coefficients, centres = np.zeros((2, X.shape[1], self.lags + shared.shape[1]))
        exact_levels = np.full(X.shape[1], np.nan)
        own_and_lagged = rows[:, None] - np.arange(self.lags + 1)
        for j, column in enumerate(X.T):
            table = np.hstack([column[own_and_lagged], shared])
            whole = ~np.isnan(table).any(axis=1)
            if not whole.any():
                continue
            table, weight = table[whole], weights[whole]
            # From one of its own rows, so that a constant's mean is exact.
            means = self.intercept * (table[0] + weight @ (table - table[0]) / weight.sum())
            table = (table - means) * np.sqrt(weight)[:, None]
            norms = np.linalg.norm(table, axis=0)
            norms[norms == 0] = 1
            table /= norms
            slopes = np.linalg.lstsq(table[:, 1:], table[:, 0], rcond=_EXACT)[0]
            coefficients[j], centres[j] = slopes * norms[0] / norms[1:], means[1:]
            if np.linalg.norm(table[:, 0] - table[:, 1:] @ slopes) <= _EXACT:
                exact_levels[j] = means[0]
        return Regression(self.lags, coefficients, centres, exact_levels)


def observe_residuals(
    X: FloatArray,
    rows: IndexArray | None,
    predictors: Predictors,
    observe_inner: Callable[[FloatArray], ObservationModel],
) -> Residuals:
    """Regress on the chosen rows, and hand the residuals of the whole table to an inner model."""
    regression = predictors.regress(X, rows)
    return Residuals(observe_inner(regression(X, predictors.covariates)), predictors, regression)


@dataclass(frozen=True)
class Residuals(Wrapper):
    """``inner`` models the residuals of a regression, which stays fixed during EM."""

    predictors: Predictors
    regression: Regression

    def inner_table(self, X: FloatArray) -> FloatArray:
        return self.regression(X, self.predictors.covariates)

    def subset(self, X: FloatArray, rows: IndexArray, spare: FloatArray) -> Residuals:
        return observe_residuals(
            X, rows, self.predictors, lambda residuals: self.inner.subset(residuals, rows, spare)
        )

    def restrict(self, variables: IndexArray) -> Residuals:
        regression = self.regression.restrict(variables)
        return Residuals(self.inner.restrict(variables), self.predictors, regression)

    def row_transforms(self) -> list[RowTransform]:
        return [self.regression, *self.inner.row_transforms()]

    def parameters(self) -> RowParameters:
        lagged, shared = np.hsplit(self.regression.coefficients, [self.regression.lags])
        return replace(
            self.inner.parameters(), lag_coefficients=lagged, covariate_coefficients=shared
        )
