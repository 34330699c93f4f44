"""Observation models: each turns rows into the expected covariance that the M-step fits."""

from dataclasses import dataclass, replace

import numpy as np

from bagus._model._observations._gaussian import CompleteRows, observe_gaussian
from bagus._model._observations._interface import ObservationModel, RowTransform
from bagus._model._observations._ranks import NormalScores, Ranks
from bagus._model._statistics import SufficientStatistics
from bagus._utils._typing import FloatArray

__all__ = [
    "ObservationModel",
    "ObservationOptions",
    "RowTransform",
    "observe",
    "observe_covariance",
]


@dataclass(frozen=True)
class ObservationOptions:
    """What is assumed about the rows. The covariance is divided by ``n - ddof``."""

    assume_centered: bool = False
    nonparanormal: bool = False
    ddof: int = 0


def observe(X: FloatArray, options: ObservationOptions) -> ObservationModel:
    """Compose the model of a table's rows. Nothing else decides which models are used."""
    if options.nonparanormal:
        scores = NormalScores(X)
        return Ranks(observe(scores(X), replace(options, nonparanormal=False)), scores)
    return observe_gaussian(X, assume_centered=options.assume_centered, ddof=options.ddof)


def observe_covariance(covariance: FloatArray, n_samples: int) -> ObservationModel:
    """Model complete rows of mean zero that are known only by their covariance."""
    p = len(covariance)
    statistics = SufficientStatistics(n_samples, np.zeros(p), covariance, np.ones(p))
    return CompleteRows(statistics, assume_centered=True, ddof=0)
