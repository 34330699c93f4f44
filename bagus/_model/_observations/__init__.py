"""Observation models: each turns rows into the expected covariance that the M-step fits."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bagus._model._observations._distribution import RowDistribution
from bagus._model._observations._factors import observe_factors
from bagus._model._observations._gaussian import CompleteRows, observe_gaussian
from bagus._model._observations._interface import ObservationModel, RowParameters, RowTransform
from bagus._model._observations._loadings import count_by_gap, row_precision
from bagus._model._observations._ranks import NormalScores, Ranks
from bagus._model._observations._regression import Predictors, observe_residuals
from bagus._model._observations._student_t import observe_student_t
from bagus._model._statistics import SufficientStatistics, nonempty_rows
from bagus._utils._typing import FloatArray

__all__ = [
    "NormalScores",
    "ObservationModel",
    "ObservationOptions",
    "Predictors",
    "RowDistribution",
    "RowParameters",
    "RowTransform",
    "count_by_gap",
    "observe",
    "observe_covariance",
    "row_precision",
]


@dataclass(frozen=True)
class ObservationOptions:
    """What is assumed about the rows. The covariance is divided by ``n - ddof``."""

    assume_centered: bool = False
    nonparanormal: bool = False
    ddof: int = 0
    n_factors: int = 0
    df: float | None = np.inf  # infinite for normal rows; None to learn it
    lags: int = 0

    @property
    def heavy_tails(self) -> bool:
        return self.df != np.inf


def observe(
    X: FloatArray, options: ObservationOptions, covariates: FloatArray | None = None
) -> ObservationModel:
    """Compose the model of a table's rows. Nothing else decides which models are used.

    From the outside in: ranks, lags and covariates, factors, then normal or t rows with gaps.
    """
    if options.nonparanormal:
        scores = NormalScores(X)
        return Ranks(observe(scores(X), replace(options, nonparanormal=False), covariates), scores)
    if options.lags or covariates is not None:
        predictors = Predictors(
            options.lags, covariates, options.heavy_tails, not options.assume_centered
        )
        return observe_residuals(
            X, None, predictors, partial(observe, options=replace(options, lags=0))
        )
    if len(nonempty_rows(X)) < 2:
        raise ValueError(
            "X has fewer than 2 rows with a value to fit. Add rows, or use fewer lags."
        )
    model: ObservationModel
    if options.heavy_tails:
        model = observe_student_t(X, df=options.df, assume_centered=options.assume_centered)
    else:
        model = observe_gaussian(X, assume_centered=options.assume_centered, ddof=options.ddof)
    return _with_factors(model, options.n_factors)


def _with_factors(model: ObservationModel, n_factors: int) -> ObservationModel:
    if not n_factors:
        return model
    n, p = model.statistics.n_samples, int(np.sum(~model.statistics.constant_columns()))
    if n_factors >= min(n - 1, p):
        raise ValueError(
            f"n_factors={n_factors} would explain all of {n} rows of {p} varying columns, "
            f"and leave no graph. Use at most {max(min(n - 1, p) - 1, 0)}."
        )
    return observe_factors(model, n_factors)


def observe_covariance(
    covariance: FloatArray, n_samples: int, n_factors: int = 0
) -> ObservationModel:
    """Model complete rows of mean zero that are known only by their covariance."""
    p = len(covariance)
    statistics = SufficientStatistics(n_samples, np.zeros(p), covariance, np.ones(p))
    return _with_factors(CompleteRows(statistics, assume_centered=True, ddof=0), n_factors)
