"""Choosing a penalty: folds, held-out losses, and a walk from sparse to dense."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import check_cv

from bagus._model._statistics import SufficientStatistics
from bagus._utils._arguments import check_count
from bagus._utils._linalg import rescale
from bagus._utils._memory import ARRAYS_PER_FIT, check_memory
from bagus._utils._typing import FloatArray

# The paper's number of penalties.
N_PENALTIES = 40
# The dense end of a path is the costly one, so a walk ends once minus twice the log likelihood
# is this much above its best, per row and variable. Smaller bumps do occur before the minimum.
HOPELESS = 0.03
# The folds advance together, each holding its two covariances and its latest fit.
_ARRAYS_PER_FOLD = 4


@dataclass(frozen=True)
class Fold:
    """The covariances of the training and held-out rows, both about the training mean."""

    train: FloatArray
    test: FloatArray


def make_folds(centered: FloatArray, cv: Any, *, standardize: bool) -> list[Fold]:
    """Split the rows; with ``standardize``, each fold is scaled by its training rows."""
    if np.isscalar(cv):
        cv = min(check_count("cv", cv, 2), len(centered))
    splits = list(check_cv(cv).split(centered))
    if not splits:
        raise ValueError("cv gave no splits; pass a number of folds or a splitter.")
    check_memory(centered.shape[1], ARRAYS_PER_FIT + _ARRAYS_PER_FOLD * len(splits))
    folds, variances = [], centered.var(axis=0)
    for train_rows, test_rows in splits:
        statistics = SufficientStatistics.of(centered, train_rows)
        train = statistics.with_spare_variances(variances).covariance
        test = SufficientStatistics.of(centered, test_rows, statistics.location).covariance
        if standardize:
            factors = train.diagonal() ** -0.5
            train, test = rescale(train, factors), rescale(test, factors)
        folds.append(Fold(train, test))
    return folds


def covariance_of(centered: FloatArray) -> FloatArray:
    return centered.T @ centered / len(centered)


def scaled_covariance(centered: FloatArray, *, standardize: bool) -> tuple[FloatArray, FloatArray]:
    """Return the covariance or correlation, and the factors that take its inverse to raw units."""
    sample = covariance_of(centered)
    factors = sample.diagonal() ** -0.5 if standardize else np.ones(len(sample))
    return rescale(sample, factors), factors


def largest_off_diagonal(matrix: FloatArray) -> float:
    return float(np.abs(np.triu(matrix, 1)).max())


def walk(penalties: FloatArray, losses: Iterable[float], *, margin: float) -> pd.DataFrame:
    """Tabulate the losses, until they run out or one is ``margin`` above the best so far."""
    seen: list[float] = []
    for loss in losses:
        seen.append(loss)
        if loss > min(seen) + margin:
            break
    return pd.DataFrame({"penalty": penalties[: len(seen)], "loss": seen})


def mean_over_folds(losses: Iterable[Iterable[float]]) -> Iterable[float]:
    """Advance every fold's path together, for as long as all of them go on."""
    return (float(np.mean(step)) for step in zip(*losses, strict=False))


def best_penalty(results: pd.DataFrame) -> float:
    return float(results["penalty"][results["loss"].idxmin()])
