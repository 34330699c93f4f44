"""Measures of accuracy. Each leaves out the values that are unknown."""

from __future__ import annotations

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._backtest._loop import Record

_FEWEST_TO_TEST = 5


def mean_absolute_error(record: Record, unit: FloatArray | float = 1.0) -> float:
    """That of the median. Over each origin's naive error as the ``unit``, it is the MASE."""
    return _mean(np.abs(record.actual - record.median) / unit)


def root_mean_squared_error(record: Record) -> float:
    return _mean((record.actual - record.mean) ** 2) ** 0.5


def coverage(record: Record) -> FloatArray:
    """Give the share of values inside their intervals, at each level."""
    inside = (record.lower <= record.actual) & (record.actual <= record.upper)
    return np.array([_mean(each) for each in np.where(np.isnan(record.actual), np.nan, inside)])


def interval_score(record: Record, level: float, unit: FloatArray) -> float:
    """Winkler's score of the first level: the width, plus 2 / (1 - level) times any miss."""
    lower, upper = record.lower[0], record.upper[0]
    missed = np.abs(record.actual - np.clip(record.actual, lower, upper))
    return _mean((upper - lower + 2 / (1 - level) * missed) / unit)


def diebold_mariano(losses: FloatArray, reference: FloatArray, horizon: int) -> tuple[float, float]:
    """Test for equal mean loss, with the correction of Harvey, Leybourne and Newbold (1997).

    Forecasts made ``horizon`` origins ahead overlap, so their losses are autocorrelated.
    """
    from statsmodels.tsa.stattools import diebold_mariano_test  # statsmodels is slow to import.

    is_few = len(losses) < max(_FEWEST_TO_TEST, 2 * horizon)
    if is_few or np.ptp(losses - reference) <= 1e-9 * losses.max():
        return np.nan, np.nan
    test = diebold_mariano_test(
        0 * losses, losses, reference, criterion="mae", harvey_adj=True, horizon=horizon
    )
    return test.statistic, test.pvalue


def _mean(values: FloatArray) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan
