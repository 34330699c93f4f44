"""Observation models: each turns rows into the expected covariance that the M-step fits."""

import numpy as np

from bagus._model._observations._distribution import RowDistribution
from bagus._model._observations._factors import observe_factors
from bagus._model._observations._gaussian import CompleteRows, observe_gaussian
from bagus._model._observations._interface import ObservationModel, RowParameters
from bagus._model._observations._loadings import count_by_gap, row_precision
from bagus._model._observations._noise import Noise, observe_through
from bagus._model._observations._options import ObservationOptions
from bagus._model._observations._ordinal import tied_columns
from bagus._model._observations._preparation import Preparation, Prepared
from bagus._model._observations._scores import NormalScores
from bagus._model._observations._student_t import observe_student_t
from bagus._model._observations._subjects import less_means
from bagus._model._selection import RowContext, Selection
from bagus._model._statistics import SufficientStatistics
from bagus._utils._typing import FloatArray

__all__ = [
    "Noise",
    "NormalScores",
    "ObservationModel",
    "ObservationOptions",
    "Preparation",
    "Prepared",
    "RowDistribution",
    "RowParameters",
    "count_by_gap",
    "less_means",
    "observe",
    "observe_covariance",
    "observe_factors",
    "observe_part",
    "row_precision",
    "tied_columns",
]


def observe(
    X: FloatArray, options: ObservationOptions, context: RowContext | None = None
) -> Prepared:
    """Model all the rows of a table."""
    context = context or RowContext()
    return observe_part(X, options, context, context.all_rows(X), None)


def observe_part(
    X: FloatArray,
    options: ObservationOptions,
    context: RowContext,
    rows: Selection,
    spare: FloatArray | None,
) -> Prepared:
    """Compose the model of some rows, from them alone. Nothing else decides which models are used.

    From the outside in: the `Preparation`, factors, noise, then normal or t rows with gaps. A fold
    or a resample has ``spare`` variances, for any column that happens to be constant in it.
    """
    preparation = Preparation.learn(X, options, context, rows)
    table, usable = preparation(X, context, rows)
    if len(usable) < (2 if spare is None else 1):
        or_else = "use fewer lags" if context.subjects is None else "give subjects that repeat"
        raise ValueError(f"X has fewer than 2 rows with a value to fit. Add rows, or {or_else}.")
    noise, within = preparation.noise(X, context, rows), context.subjects is not None
    centred = options.assume_centered or within
    model: ObservationModel
    if options.heavy_tails:
        n_hidden = 0 if noise is None else noise.n_hidden
        model = observe_student_t(table, usable, options.df, centred, spare, n_hidden)
    else:
        model = observe_gaussian(table, usable, centred, 0 if within else options.ddof, spare)
    if noise is not None:
        model = observe_through(model, noise)
    if spare is None:
        _check_factors(model.statistics, options.n_factors)
    return Prepared(_with_factors(model, options.n_factors), preparation, context, usable, noise)


def observe_covariance(
    covariance: FloatArray, n_samples: float, n_factors: int = 0
) -> ObservationModel:
    """Model complete rows of mean zero that are known only by their covariance."""
    p = len(covariance)
    statistics = SufficientStatistics(n_samples, np.zeros(p), covariance, np.ones(p))
    _check_factors(statistics, n_factors)
    return _with_factors(CompleteRows(statistics, assume_centered=True), n_factors)


def _check_factors(statistics: SufficientStatistics, n_factors: int) -> None:
    n, p = int(statistics.n_samples), int(np.sum(~statistics.constant_columns()))
    if n_factors and n_factors >= min(n - 1, p):
        raise ValueError(
            f"n_factors={n_factors} would explain all of {n} rows of {p} varying columns, "
            f"and leave no graph. Use at most {max(min(n - 1, p) - 1, 0)}."
        )


def _with_factors(model: ObservationModel, n_factors: int) -> ObservationModel:
    return observe_factors(model, n_factors) if n_factors else model
