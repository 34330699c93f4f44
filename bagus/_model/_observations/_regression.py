"""Rows in time order, and covariates: the graph is of what a regression leaves of each column."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bagus._model._observations._row_weights import starting_weights
from bagus._model._observations._subjects import deviations, less_means, without_nickell_bias
from bagus._model._selection import RowContext, Selection
from bagus._utils._averages import median_of_known
from bagus._utils._typing import FloatArray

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

    def __call__(self, X: FloatArray, context: RowContext) -> FloatArray:
        """Return the residuals, with NaN wherever a cell or one of its lags is missing."""
        residuals = X + np.sum(self.coefficients * self.centres, axis=1)
        for lag in range(1, self.lags + 1):
            residuals -= self.coefficients[:, lag - 1] * context.lagged(X, lag)
        if context.covariates is not None:
            residuals -= context.covariates @ self.coefficients[:, self.lags :].T
        if not np.isnan(self.exact_levels).all():
            rounding = np.abs(residuals - self.exact_levels) <= _EXACT * np.fmax.reduce(np.abs(X))
            # Within subjects, all that is left of such a column is each subject's level.
            rounding |= (context.subjects is not None) & ~np.isnan(residuals + self.exact_levels)
            residuals = np.where(rounding, self.exact_levels, residuals)
        return residuals


@dataclass(frozen=True)
class Predictors:
    """What to regress on. A ``robust`` regression gives outlying rows less weight."""

    lags: int
    context: RowContext
    robust: bool = False
    intercept: bool = True

    def regress(self, X: FloatArray, rows: Selection) -> Regression:
        """Fit to the chosen rows, each with its subject's rows before it in X as its lags."""
        rows = rows.where(self.context.earlier(len(X), self.lags)[rows.positions] >= 0)
        regression = self._least_squares(X, rows)
        for _ in range(_REWEIGHTINGS if self.robust else 0):
            residuals = regression(X, self.context)
            if self.context.subjects is not None:
                residuals = deviations(residuals, self.context, rows)[0]
            rows = rows.nonempty(residuals)
            cells = residuals[rows.positions]
            centred = cells - self.intercept * median_of_known(cells, counts=rows.counts)
            weights = rows.each * starting_weights(centred, None, rows.each)
            regression = self._least_squares(X, Selection(rows.positions, weights))
        return regression

    def _least_squares(self, X: FloatArray, rows: Selection) -> Regression:
        context, positions, weights = self.context, rows.positions, rows.each
        covariates = np.empty((len(X), 0)) if context.covariates is None else context.covariates
        shared = covariates[positions]
        coefficients, centres = np.zeros((2, X.shape[1], self.lags + shared.shape[1]))
        exact_levels = np.full(X.shape[1], np.nan)
        own_and_lagged = np.column_stack(
            [context.earlier(len(X), lag)[positions] for lag in range(self.lags + 1)]
        )
        for j, column in enumerate(X.T):
            table = np.hstack([column[own_and_lagged], shared])
            whole = ~np.isnan(table).any(axis=1)
            if not whole.any():
                continue
            table, weight = table[whole], weights[whole]
            # From one of its own rows, so that a constant's mean is exact.
            means = self.intercept * (table[0] + weight @ (table - table[0]) / weight.sum())
            subjects = None if context.subjects is None else context.subjects[positions[whole]]
            table = table - means if subjects is None else less_means(table, subjects, weight)
            table *= np.sqrt(weight)[:, None]
            norms = np.linalg.norm(table, axis=0)
            norms[norms == 0] = 1
            slopes = np.linalg.lstsq(table[:, 1:] / norms[1:], table[:, 0], rcond=_EXACT)[0]
            coefficients[j], centres[j] = slopes / norms[1:], means[1:]
            if np.linalg.norm(table[:, 0] - table[:, 1:] @ coefficients[j]) <= _EXACT * norms[0]:
                exact_levels[j] = means[0]
            elif subjects is not None and self.lags:
                # The column and its lags share a unit, so that the slopes on the lags keep theirs.
                norms[: self.lags + 1] = norms[0]
                units = norms[0] / norms[1:]
                coefficients[j] = units * without_nickell_bias(
                    coefficients[j] / units, table / norms, self.lags, subjects, weight
                )
        return Regression(self.lags, coefficients, centres, exact_levels)
