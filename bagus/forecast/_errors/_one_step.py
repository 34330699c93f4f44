"""Forecasts of each interval of a history's days, from what was known before it."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray
from bagus.forecast._errors._autocorrelation import independent
from bagus.forecast._errors._calibration import fit_t
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._errors._parametric import NORMAL, AutocorrelatedT, GammaPoisson, tails_for
from bagus.forecast._errors._precision import CALIBRATION_DAYS
from bagus.forecast._models._daily_baseline import DailyBaseline


def one_step_by_cell(baseline: DailyBaseline, covariance: FloatArray) -> Distribution:
    """Give each cell, row by row, its own distribution. Their dependence means nothing."""
    history = baseline.history
    closed = history.closed[history.weekdays].ravel()
    cells = np.where(closed, -1, np.arange(len(closed)))
    if low := baseline.low_counts:
        rates = low.levels[:-1, None] * low.profiles[history.weekdays]
        return GammaPoisson(rates.ravel(), low.shape).take(cells)
    fitted = baseline.fitted()
    shifts, deviations = _in_turn(history.scaled - fitted, covariance)
    sizes = np.abs(history.scaled - fitted - shifts)[known := ~np.isnan(history.scaled)]
    scale, df = fit_t(sizes / deviations[known], np.ones(len(sizes)))
    df, factor = tails_for(history.transform, df)
    centre, scales = (fitted + shifts).ravel(), factor * scale * deviations.ravel()
    return AutocorrelatedT(history.transform, centre, df, scales, independent(len(cells))).take(
        cells
    )


def days_ahead_by_cell(baseline: DailyBaseline, horizon: int) -> Distribution:
    """Forecast each cell from so many days before, with the size of its interval's errors."""
    history, fitted = baseline.history, baseline.fitted(horizon)
    errors = np.abs(history.scaled - fitted)[history.ordinary][-2 * CALIBRATION_DAYS :]
    sizes = mean_of_known(errors)
    known = ~np.isnan(errors) & (sizes > 0)
    relative = (errors / np.where(sizes > 0, sizes, 1))[known]
    scale, df = fit_t(relative, np.ones(len(relative))) if relative.any() else (0.0, NORMAL)
    df, factor = tails_for(history.transform, df)
    scales = np.tile(factor * scale * sizes, len(fitted))
    return AutocorrelatedT(history.transform, fitted.ravel(), df, scales, independent(len(scales)))


def _in_turn(errors: FloatArray, covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Condition each error on the day's earlier ones, by the Cholesky factor of those known."""
    shifts, deviations = np.zeros((2, *errors.shape))
    patterns, of_row = np.unique(~np.isnan(errors), axis=0, return_inverse=True)
    for number, known in enumerate(patterns):
        rows, variances = of_row.ravel() == number, np.diag(covariance)
        if known.any():
            factor = linalg.cholesky(covariance[np.ix_(known, known)], lower=True)
            innovations = linalg.solve_triangular(factor, errors[np.ix_(rows, known)].T, lower=True)
            is_earlier = np.flatnonzero(known)[:, None] < np.arange(len(known))
            slopes = linalg.solve_triangular(factor, covariance[known], lower=True) * is_earlier
            shifts[rows], variances = innovations.T @ slopes, variances - np.sum(slopes**2, axis=0)
        deviations[rows] = np.sqrt(variances)
    return shifts, deviations
