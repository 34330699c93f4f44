"""Estimating the precision matrix of the baseline's errors with any estimator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from sklearn.base import clone
from sklearn.covariance import ledoit_wolf
from sklearn.model_selection import KFold
from sklearn.utils import get_tags

from bagus._estimators import Bagus, BagusCV
from bagus._estimators._row_arguments import fitted_arguments
from bagus._model._statistics import SufficientStatistics
from bagus._utils._averages import mean_of_known
from bagus._utils._gaussian import fill_gaps
from bagus._utils._linalg import inverse, log_determinant
from bagus._utils._parallel import one_blas_thread
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._models._daily_baseline import DailyBaseline

CALIBRATION_DAYS = 60
_HELD_OUT_SHARE = 1 / 3
_FEWEST_ERRORS = 10  # an interval with fewer is left out of the graph
_ROUNDING = 1e-9
# How far days are evened out to one size of error. At 1 all count alike, as in Tyler's estimator.
_EVENING_POWER = 0.75
# A day is scaled up only as if its errors were at least this share of the median day's.
_QUIETEST_DAY = 0.5
_HALF_LIFE = 90.0  # days


@dataclass(frozen=True)
class PrecisionSnapshot:
    """A precision matrix, and the number of the first day that it has not seen."""

    first_day: int
    precision: FloatArray

    @cached_property
    def covariance(self) -> FloatArray:
        return inverse(self.precision)


@dataclass(frozen=True, eq=False)
class TrainingResiduals:
    """The day-ahead errors from which a snapshot is to be estimated.

    If they are the first days of a ``longer`` run, they borrow the prior that is tuned on that.
    """

    first_day: int
    errors: FloatArray
    independent: bool  # whether they are too few to link the intervals
    longer: TrainingResiduals | None = None
    _fits: list[tuple[Any, Any]] = field(default_factory=list, repr=False)  # by estimator


# A snapshot, or the residuals that stand in for it until it is estimated.
Snapshot = TypeVar("Snapshot", PrecisionSnapshot, TrainingResiduals)


def default_estimator() -> BagusCV:
    # Forecasts draw on many weak links, so they want a gentler prior than a graph does. The
    # errors come standardised, and neighbouring days are alike, so folds are blocks of days.
    return BagusCV(cv=KFold(5), ratios=(1.1, 1.5, 3), tau=0.02, standardize=False)


def training_residuals(baseline: DailyBaseline, *, first: bool) -> list[TrainingResiduals]:
    """List what a refit must estimate; ``first`` if no precision matrix has been in use yet."""
    history = baseline.history
    rows = np.flatnonzero(history.ordinary)
    errors = baseline.residuals()[rows]
    if history.baseline_only:
        return [TrainingResiduals(0, errors, independent=True)]
    latest = TrainingResiduals(len(history.all_days), _evened(errors), independent=False)
    if not first:
        return [latest]
    # Intervals need errors on unseen days from the start, so one fit stops short of the end.
    split = len(rows) - min(CALIBRATION_DAYS, round(_HELD_OUT_SHARE * len(rows)))
    first_unseen = history.n_forgotten + int(rows[split])
    return [TrainingResiduals(first_unseen, _evened(errors[:split]), False, latest), latest]


def _evened(errors: FloatArray) -> FloatArray:
    """Bring the days nearer to one size, so that a few wild ones do not set the correlations."""
    variances = mean_of_known(errors**2)
    if not variances.any():
        return errors
    sizes = np.sqrt(mean_of_known(errors**2 / np.where(variances > 0, variances, np.nan), axis=1))
    sizes = np.maximum(sizes / np.median(sizes[sizes > 0]), _QUIETEST_DAY)
    recency = 0.5 ** (np.arange(len(errors))[::-1] / _HALF_LIFE)
    return errors * (np.sqrt(recency / recency.mean()) / sizes**_EVENING_POWER)[:, None]


def still_needed(snapshots: Sequence[Snapshot], n_days: int) -> list[Snapshot]:
    """Keep the snapshots that were in use on one of the calibration days before day ``n_days``."""
    oldest = max(n_days - CALIBRATION_DAYS, 0)
    kept: list[Snapshot] = []
    for snapshot in snapshots:
        # A newer snapshot takes over from its first day on.
        kept = [older for older in kept if max(older.first_day, oldest) < snapshot.first_day]
        kept.append(snapshot)
    return kept


def fit_precision(estimator: Any, residuals: TrainingResiduals) -> PrecisionSnapshot:
    """Fit the estimator to standardised errors; with None, take the intervals as independent."""
    spread, linked, errors = _standardised(residuals)
    precision = np.eye(len(spread))
    if estimator is not None and linked.sum() > 1:
        with one_blas_thread():
            model = _fit(estimator, residuals, errors)
            precision[np.ix_(linked, linked)] = _checked_precision(model, len(errors))
    return PrecisionSnapshot(residuals.first_day, precision / np.outer(spread, spread))


def _standardised(residuals: TrainingResiduals) -> tuple[FloatArray, BoolArray, FloatArray]:
    """Return each interval's spread, whether it joins the graph, and those intervals' errors."""
    errors = residuals.errors
    spread = np.sqrt(mean_of_known(errors**2))
    unit = spread.max() or _ROUNDING
    varying = ~SufficientStatistics.of(np.nan_to_num(errors)).constant_columns(_ROUNDING * unit)
    linked = varying & (np.sum(~np.isnan(errors), axis=0) >= _FEWEST_ERRORS)
    linked &= not residuals.independent
    spread = np.where(varying, spread, np.median(spread[varying]) if varying.any() else unit)
    errors = (errors / spread)[:, linked]
    return spread, linked, errors[~np.isnan(errors).all(1)]


def _fit(estimator: Any, residuals: TrainingResiduals, errors: FloatArray) -> Any:
    for known, model in residuals._fits:
        if known is estimator:
            return model
    model = clone(estimator, safe=False)
    if residuals.longer and type(model) is BagusCV:
        _, linked, longer = _standardised(residuals.longer)
        if linked.sum() > 1:
            tuned = _fit(estimator, residuals.longer, longer)
            model = _with_prior_of(tuned, len(longer) / len(errors))
    if hasattr(model, "_checks_rows"):
        model._checks_rows = False
    takes_gaps = hasattr(model, "__sklearn_tags__") and get_tags(model).input_tags.allow_nan
    model.fit(errors if takes_gaps else _completed(errors))
    residuals._fits.append((estimator, model))
    return model


def _with_prior_of(tuned: BagusCV, times_the_rows: float) -> Bagus:
    """The same strength needs wider widths on fewer rows."""
    model = Bagus(tuned.v0_ * times_the_rows**0.5, tuned.v1_ * times_the_rows**0.5)
    shared = {name: value for name, value in vars(tuned).items() if name in vars(model)}
    return model.set_params(**shared | fitted_arguments(tuned) | {"tau": tuned.tau_})


def _checked_precision(model: Any, n_days: int) -> FloatArray:
    name = type(model).__name__
    if getattr(model, "precision_", None) is None:
        raise ValueError(f"{name} gives no precision_; use an estimator that does, like BagusCV.")
    precision = np.asarray(model.precision_, dtype=np.float64)
    precision = (precision + precision.T) / 2
    if not np.isfinite(precision).all() or not _is_definite(precision):
        raise ValueError(
            f"{name} gave a precision matrix that is not positive definite, from {n_days} "
            f"days of {len(precision)} intervals. Use more shrinkage, or BagusCV."
        )
    return precision


def _is_definite(matrix: FloatArray) -> bool:
    """Ask for a least eigenvalue that is more than the rounding error of the largest."""
    margin = 1e-13 * np.linalg.norm(matrix, np.inf)
    return log_determinant(matrix - margin * np.eye(len(matrix))) > -np.inf


def _completed(errors: FloatArray) -> FloatArray:
    """Fill gaps with conditional means, for an estimator that cannot take them."""
    if not np.isnan(errors).any():
        return errors
    covariance, _ = ledoit_wolf(np.nan_to_num(errors), assume_centered=True)
    precision = inverse(covariance + _ROUNDING * np.eye(len(covariance)))
    return fill_gaps(np.zeros(len(covariance)), precision, errors)
