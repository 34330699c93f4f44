"""Rows in time order, and covariates: the graph is of what a regression leaves of each column."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bagus._model._observations._lagged_effects import LaggedEffects, fit_lagged_effects
from bagus._model._observations._row_weights import starting_weights
from bagus._model._observations._subjects import deviations, less_means, without_nickell_bias
from bagus._model._selection import RowContext, Selection
from bagus._utils._averages import median_of_known
from bagus._utils._typing import FloatArray

# Residuals this small, beside the column's own spread, are rounding error.
_EXACT = 1e-9
_REWEIGHTINGS = 2
# Columns are regressed together, in groups whose tables have about this many cells.
_CELLS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Regression:
    """Each column's regression on its own ``lags``, then the covariates, and ``others``' lags.

    The predictors are centred, so that the residuals keep the column's level.
    """

    lags: int
    coefficients: FloatArray  # variables x predictors
    centres: FloatArray  # variables x predictors
    exact_levels: FloatArray  # of the columns that are explained in full, and NaN for the others
    others: LaggedEffects | None = None

    @property
    def filters(self) -> FloatArray:
        """A residual is the sum of a row and its lags, each times one of these matrices."""
        own = np.c_[np.ones(len(self.centres)), -self.coefficients[:, : self.lags]]
        filters = np.array([np.diag(column) for column in own.T])
        if self.others is not None:
            filters[1:] -= self.others.coefficients
        return filters

    def __call__(self, X: FloatArray, context: RowContext) -> FloatArray:
        """Return the residuals, with NaN wherever a cell or one of its lags is missing."""
        residuals = X + np.sum(self.coefficients * self.centres, axis=1)
        for lag in range(1, self.lags + 1):
            residuals -= self.coefficients[:, lag - 1] * context.lagged(X, lag)
        if context.covariates is not None:
            residuals -= context.covariates @ self.coefficients[:, self.lags :].T
        if self.others is not None:
            residuals -= self.others(X, context)
        if not np.isnan(self.exact_levels).all():
            rounding = np.abs(residuals - self.exact_levels) <= _EXACT * np.fmax.reduce(np.abs(X))
            # Within subjects, all that is left of such a column is each subject's level.
            rounding |= (context.subjects is not None) & ~np.isnan(residuals + self.exact_levels)
            residuals = np.where(rounding, self.exact_levels, residuals)
        return residuals


def _span(cells: FloatArray) -> FloatArray:
    return np.fmax.reduce(cells) - np.fmin.reduce(cells)


@dataclass(frozen=True)
class Predictors:
    """What to regress on. A ``robust`` regression gives outlying rows less weight."""

    lags: int
    context: RowContext
    robust: bool = False
    intercept: bool = True
    between_columns: bool = True

    def regress(self, X: FloatArray, rows: Selection) -> Regression:
        """Fit to the chosen rows, each with its subject's rows before it in X as its lags."""
        rows = rows.where(self.context.earlier(len(X), self.lags)[rows.positions] >= 0)
        regression, weighted = self._least_squares(X, rows), rows
        for _ in range(_REWEIGHTINGS if self.robust else 0):
            residuals = regression(X, self.context)
            if self.context.subjects is not None:
                residuals = deviations(residuals, self.context, rows)[0]
            rows = rows.nonempty(residuals)
            cells = residuals[rows.positions]
            centred = cells - self.intercept * median_of_known(cells, counts=rows.counts)
            weights = rows.each * starting_weights(centred, None, rows.each)
            weighted = Selection(rows.positions, weights)
            regression = self._least_squares(X, weighted)
        if not (self.lags and self.between_columns and len(rows) and X.shape[1] > 1):
            return regression
        others, own = fit_lagged_effects(
            X,
            regression(X, self.context),
            regression.coefficients,
            self.context,
            weighted,
            lags=self.lags,
            intercept=self.intercept,
        )
        if others is None:
            return regression
        regression = replace(regression, coefficients=own, others=others)
        # A column may be another's earlier value.
        left, cells = regression(X, self.context)[rows.positions], X[rows.positions]
        is_exact = _span(left) <= _EXACT * _span(cells)
        levels = np.where(is_exact, self.intercept * np.fmax.reduce(left), regression.exact_levels)
        return replace(regression, exact_levels=levels)

    def _least_squares(self, X: FloatArray, rows: Selection) -> Regression:
        context, positions = self.context, rows.positions
        covariates = np.empty((len(X), 0)) if context.covariates is None else context.covariates
        shared = covariates[positions].T
        own_and_lagged = np.array(
            [context.earlier(len(X), lag)[positions] for lag in range(self.lags + 1)]
        )
        step = 1 + _CELLS_AT_ONCE // max(own_and_lagged.size + shared.size, 1)
        parts = []
        for first in range(0, X.shape[1], step):
            own = X.T[first : first + step][:, own_and_lagged]
            tables = np.concatenate([own, np.broadcast_to(shared, (len(own), *shared.shape))], 1)
            parts.append(self._regress_tables(tables, rows))
        coefficients, centres, exact_levels = map(np.concatenate, zip(*parts, strict=True))
        return Regression(self.lags, coefficients, centres, exact_levels)

    def _regress_tables(
        self, tables: FloatArray, rows: Selection
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Regress the first row of each table on its others, and return `Regression`'s arrays."""
        (p, size, n), subjects = tables.shape, self.context.subjects
        if not n:
            return np.zeros((p, size - 1)), np.zeros((p, size - 1)), np.full(p, np.nan)
        whole = np.asarray(~np.isnan(tables).any(axis=1))
        weights, has_rows = whole * rows.each, np.asarray(whole.any(axis=1))
        # From one of its own rows, so that a constant's mean is exact.
        origins = np.where(has_rows[:, None], tables[np.arange(p), :, whole.argmax(axis=1)], 0)
        tables = np.where(whole[:, None], tables, origins[..., None])
        shares = weights / np.where(has_rows, weights.sum(axis=1), 1)[:, None]
        means = origins[..., None] + (tables - origins[..., None]) @ shares[..., None]
        means *= self.intercept
        if subjects is None:
            tables -= means
        else:
            subjects = subjects[rows.positions]
            for table, kept, weight in zip(tables, whole, weights, strict=True):
                if kept.any():
                    table.T[kept] = less_means(table.T[kept], subjects[kept], weight[kept])
        tables *= np.sqrt(weights)[:, None]

        roots = np.asarray(np.linalg.qr(tables.swapaxes(1, 2), mode="r"))
        norms = np.linalg.norm(roots, axis=1)
        norms[norms == 0] = 1
        predictors = roots[..., 1:] / norms[:, None, 1:]
        slopes = np.linalg.pinv(predictors, _EXACT) @ roots[..., :1]
        left = np.linalg.norm(roots[..., :1] - predictors @ slopes, axis=(1, 2))
        is_exact = has_rows & (left <= _EXACT * norms[:, 0])
        coefficients = slopes[..., 0] / norms[:, 1:]
        if subjects is not None and self.lags:
            # The column and its lags share a unit, so that the slopes on the lags keep theirs.
            norms[:, : self.lags + 1] = norms[:, :1]
            for j in np.flatnonzero(has_rows & ~is_exact):
                kept, units = whole[j], norms[j, 0] / norms[j, 1:]
                table, weight = tables[j].T[kept] / norms[j], weights[j, kept]
                coefficients[j] = units * without_nickell_bias(
                    coefficients[j] / units, table, self.lags, subjects[kept], weight
                )
        return coefficients, means[:, 1:, 0], np.where(is_exact, means[:, 0, 0], np.nan)
