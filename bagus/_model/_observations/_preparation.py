"""The steps that turn a table into rows that are independent and share one distribution."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from bagus._model._observations._interface import ObservationModel, RowParameters
from bagus._model._observations._noise import Noise
from bagus._model._observations._options import ObservationOptions
from bagus._model._observations._ordinal import polychoric, tied_columns
from bagus._model._observations._regression import Predictors, Regression
from bagus._model._observations._scores import NormalScores
from bagus._model._observations._shares import CentredRows, LogShares
from bagus._model._observations._subjects import deviations
from bagus._model._observations._wrapper import Wrapper
from bagus._model._selection import RowContext, Selection
from bagus._utils._typing import FloatArray


@dataclass(frozen=True)
class Preparation:
    """In order: scores or logarithms, lags, covariates and a ``trend``, and the subjects' means.

    Each is learnt from some rows, stays fixed during EM, and can then be applied to any rows.
    """

    measure: NormalScores | LogShares | None = None
    regression: Regression | None = None
    trend: bool = False

    @classmethod
    def learn(
        cls, X: FloatArray, options: ObservationOptions, context: RowContext, rows: Selection
    ) -> Preparation:
        measured = cls(_learn_measure(X, options, rows), trend=options.trend)
        context = context.with_time_as_covariate(len(X)) if options.trend else context
        if not options.lags and context.covariates is None:
            return measured
        # Each share's past holds those of all the others, so effects between them are not sparse.
        predictors = Predictors(
            options.lags,
            context,
            options.heavy_tails,
            not options.assume_centered,
            between_columns=options.composition is None,
        )
        return replace(measured, regression=predictors.regress(measured.measured(X), rows))

    @property
    def lags(self) -> int:
        return 0 if self.regression is None else self.regression.lags

    def measured(self, X: FloatArray) -> FloatArray:
        return X if self.measure is None else self.measure(X)

    def residuals(self, measured: FloatArray, context: RowContext) -> FloatArray:
        context = context.with_time_as_covariate(len(measured)) if self.trend else context
        return measured if self.regression is None else self.regression(measured, context)

    def __call__(
        self, X: FloatArray, context: RowContext, rows: Selection
    ) -> tuple[FloatArray, Selection]:
        """Return the prepared table, and those of the chosen rows that have something in it."""
        table = self.residuals(self.measured(X), context)
        if context.subjects is None:
            return table, rows.nonempty(table)
        return deviations(table, context, rows)

    def filters(self, p: int) -> FloatArray:
        """As in `Regression`."""
        return np.eye(p)[None] if self.regression is None else self.regression.filters

    def noise(self, X: FloatArray, context: RowContext, rows: Selection) -> Noise | None:
        """Return the noise that coarse answers or counting leave in the prepared rows."""
        p, measure = X.shape[1], self.measure
        if isinstance(measure, LogShares):
            variances = measure.variances * np.sum(self.filters(p) ** 2, axis=(0, 1))
            return Noise(np.diag(variances), (measure.slope > 0).astype(float))
        if not isinstance(measure, NormalScores):
            return None
        ordinal = [j for j, levels in measure.levels.items() if levels.variance]
        if not ordinal:
            return None
        filters = self.filters(p)[:, :, ordinal]
        lags, reached = len(filters) - 1, filters.any(axis=(0, 2))
        by_lag = _errors_of_scores(measure, ordinal, measure(X)[:, ordinal], context, rows, lags)
        errors = sum(
            filters[later, reached]
            @ (by_lag[earlier - later] if earlier >= later else by_lag[later - earlier].T)
            @ filters[earlier, reached].T
            for later, earlier in product(range(lags + 1), repeat=2)
        )
        sizes, axes = np.linalg.eigh(errors)
        root = np.zeros((p, reached.sum()))
        root[reached] = axes * np.sqrt(np.maximum(sizes, 0))
        return Noise(root @ root.T)


@dataclass(frozen=True)
class Prepared(Wrapper):
    """``inner`` models the ``rows`` of a table as ``preparation`` leaves them."""

    preparation: Preparation
    context: RowContext
    rows: Selection
    noise: Noise | None  # in the user's units

    def expected_under(self, precision: FloatArray) -> Prepared:
        inner = self.inner.expected_under(precision)
        return Prepared(inner, self.preparation, self.context, self.rows, self.noise)

    def held_out(self, X: FloatArray, rows: Selection) -> ObservationModel:
        table, rows = self.preparation(X, self.context, rows)
        if not len(rows):
            raise ValueError(
                "A fold has nothing to score: it needs two rows of one subject, or two parts that "
                "its training rows have too. Use fewer folds, or BagusIC."
            )
        return self.inner.held_out(table, rows)

    def log_jacobian(self, X: FloatArray, rows: Selection) -> float:
        """Return what smooth scores add to a row's log density in the columns' own units."""
        measure = self.preparation.measure
        if not (isinstance(measure, NormalScores) and measure.smooth_knots):
            return 0.0
        table, rows = self.preparation(X, self.context, rows)
        by_row = np.sum(measure.log_slopes(rows.cells(X)), 1, where=~np.isnan(rows.cells(table)))
        return float(np.average(by_row, weights=rows.each))

    def unshrunk(self) -> tuple[FloatArray, FloatArray]:
        return self.inner.unshrunk()

    def parameters(self) -> RowParameters:
        if (regression := self.preparation.regression) is None:
            return self.inner.parameters()
        lagged, shared = np.hsplit(regression.coefficients, [regression.lags])
        shared = shared[:, :-1] if self.preparation.trend else shared
        return replace(
            self.inner.parameters(), lag_coefficients=lagged, covariate_coefficients=shared
        )


def _learn_measure(
    X: FloatArray, options: ObservationOptions, rows: Selection
) -> NormalScores | LogShares | None:
    if options.composition == "centred":
        return CentredRows.of_centred(rows.cells(X), rows.counts)
    if options.composition:
        rows = rows.where(np.nansum(rows.cells(X), axis=1) > 0)
        return LogShares.of(rows.cells(X), rows.counts, options.composition == "counts")
    if options.nonparanormal or options.smooth_scores or options.ordinal is not None:
        cells = rows.cells(X)
        # A value that many rows share has no density.
        smooth = ~tied_columns(cells) if options.smooth_scores else None
        return NormalScores(cells, rows.counts, options.ordinal, options.nonparanormal, smooth)
    return None


def _errors_of_scores(
    measure: NormalScores,
    ordinal: list[int],
    scores: FloatArray,
    context: RowContext,
    rows: Selection,
    lags: int,
) -> list[FloatArray]:
    """Return the covariance of the scores' errors with those 0, 1, ... rows before.

    What the errors of all a subject's rows have in common goes with its mean, and is left out.
    """
    levels = [measure.levels[j] for j in ordinal]

    def errors_in(covariance: FloatArray) -> FloatArray:
        return covariance - polychoric(levels, covariance, rows.total)

    whole = _mean_products(scores, scores, rows)
    by_lag = [errors_in(whole)]
    np.fill_diagonal(by_lag[0], [column.variance - 1 for column in levels])
    for lag in range(1, lags + 1):
        by_lag.append(errors_in(_mean_products(scores, context.lagged(scores, lag), rows)))
    if context.subjects is None:
        return by_lag
    within, counted = deviations(scores, context, rows)
    common = errors_in(whole - _mean_products(within, within, counted))
    return [errors - common for errors in by_lag]


def _mean_products(first: FloatArray, second: FloatArray, rows: Selection) -> FloatArray:
    """Average each pair of columns' product, over the chosen rows that have both."""
    first, second, counts = first[rows.positions], second[rows.positions], rows.each[:, None]
    shared = (counts * ~np.isnan(first)).T @ ~np.isnan(second)
    return (counts * np.nan_to_num(first)).T @ np.nan_to_num(second) / np.maximum(shared, 1e-300)
