"""Estimating the precision matrix of the baseline's errors with any estimator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg
from sklearn.base import clone
from sklearn.covariance import ledoit_wolf
from sklearn.utils import get_tags

from bagus._gaussian import fill_gaps
from bagus._parallel import one_blas_thread
from bagus._typing import FloatArray
from bagus.forecast._opening import mean_of_known
from bagus.forecast._record import CALIBRATION_DAYS, Record

_HELD_OUT_SHARE = 1 / 3
_FEWEST_ERRORS = 10  # an interval with fewer is left out of the graph
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Vintage:
    """A precision matrix, and the number of the first day that it has not seen."""

    first_day: int
    precision: FloatArray


@dataclass(frozen=True)
class Lesson:
    """The errors from which a vintage is to be estimated."""

    first_day: int
    errors: FloatArray
    plain: bool


def lessons_due(record: Record, previous: Record | None) -> list[Lesson]:
    """List what must be estimated now that ``record`` has followed ``previous``."""
    if record.n_since_fit:
        return []
    errors, rows = record.errors(), np.flatnonzero(record.usable)
    if record.plain:
        return [Lesson(0, errors[rows], plain=True)]
    lessons = [Lesson(record.n_days, errors[rows], plain=False)]
    if previous is None or previous.plain:
        # Intervals need errors on unseen days from the start, so one fit stops short of the end.
        split = len(rows) - min(CALIBRATION_DAYS, round(_HELD_OUT_SHARE * len(rows)))
        lessons.insert(
            0, Lesson(record.n_forgotten + int(rows[split]), errors[rows[:split]], False)
        )
    return lessons


def still_needed(vintages: Sequence[Vintage], n_days: int) -> list[Vintage]:
    """Keep the vintages that were in use on one of the calibration days before day ``n_days``."""
    oldest = max(n_days - CALIBRATION_DAYS, 0)
    kept: list[Vintage] = []
    for vintage in vintages:
        # A newer vintage takes over from its first day on.
        outlasting = [v for v in kept if v.first_day < vintage.first_day]
        kept = [*outlasting, vintage] if vintage.first_day > oldest else [vintage]
    return kept


def learn(lesson: Lesson, estimator: Any) -> Vintage:
    """Fit the estimator to standardised errors; with None, take the intervals as independent."""
    spread = np.sqrt(mean_of_known(lesson.errors**2))
    unit = spread.max() or _ROUNDING
    varying = np.nanstd(np.nan_to_num(lesson.errors), axis=0) > _ROUNDING * unit
    linked = varying & (np.sum(~np.isnan(lesson.errors), axis=0) >= _FEWEST_ERRORS)
    spread = np.where(varying, spread, np.median(spread[varying]) if varying.any() else unit)
    precision = np.eye(len(spread))
    if estimator is not None and not lesson.plain and linked.sum() > 1:
        errors = (lesson.errors / spread)[:, linked]
        with one_blas_thread():
            precision[np.ix_(linked, linked)] = _fit(estimator, errors[~np.isnan(errors).all(1)])
    return Vintage(lesson.first_day, precision / np.outer(spread, spread))


def _fit(estimator: Any, errors: FloatArray) -> FloatArray:
    model = clone(estimator, safe=False)
    takes_gaps = hasattr(model, "__sklearn_tags__") and get_tags(model).input_tags.allow_nan
    model.fit(errors if takes_gaps else _completed(errors))
    name = type(model).__name__
    if getattr(model, "precision_", None) is None:
        raise ValueError(f"{name} gives no precision_; use an estimator that does, like BagusCV.")
    precision = np.asarray(model.precision_, dtype=np.float64)
    precision = (precision + precision.T) / 2
    if not np.isfinite(precision).all() or not np.all(
        (eigenvalues := linalg.eigvalsh(precision)) > 1e-13 * eigenvalues[-1]
    ):
        raise ValueError(
            f"{name} gave a precision matrix that is not positive definite, from {len(errors)} "
            f"days of {len(precision)} intervals. Use more shrinkage, or BagusCV."
        )
    return precision


def _completed(errors: FloatArray) -> FloatArray:
    """Fill gaps with conditional means, for an estimator that cannot take them."""
    if not np.isnan(errors).any():
        return errors
    covariance, _ = ledoit_wolf(np.nan_to_num(errors), assume_centered=True)
    precision = linalg.inv(covariance + _ROUNDING * np.eye(len(covariance)))
    return fill_gaps(np.zeros(len(covariance)), precision, errors)
