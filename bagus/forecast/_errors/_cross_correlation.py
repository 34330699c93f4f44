"""How the errors of several series move together: one common factor, and a sparse remainder."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bagus._estimators import Bagus
from bagus._utils._messages import collecting_warnings
from bagus._utils._typing import FloatArray

FEWEST_ERRORS = 12
_MOST_ERRORS = 2000
_CLIPPED = 3.0  # standard deviations


class CrossCorrelation(NamedTuple):
    matrix: FloatArray
    is_estimated: bool  # With too few times in common, the series are taken to err as one.


def cross_correlation(residuals: Sequence[pd.Series]) -> CrossCorrelation:
    """Estimate the correlations from each series' residuals by time.

    What all share is kept whole, because shrinking thousands of small correlations would narrow
    the sum. BAGUS finds which pairs move together beyond that.
    """
    k, errors = len(residuals), pd.concat(residuals, axis=1, sort=True)
    errors = errors[errors.notna().sum(axis=1) > max(k / 2, 1)].iloc[-_MOST_ERRORS:]
    if len(errors) < FEWEST_ERRORS:
        return CrossCorrelation(np.ones((k, k)), False)
    rows = errors.to_numpy(np.float64)
    for _ in range(2):
        sizes = np.sqrt(np.nansum(rows**2, axis=0) / np.maximum(np.sum(~np.isnan(rows), axis=0), 1))
        rows = np.clip(rows / np.where(sizes > 0, sizes, 1), -_CLIPPED, _CLIPPED)
    rows = np.nan_to_num(rows)
    varying = np.flatnonzero(rows.any(axis=0))
    correlation = np.eye(k)
    if len(varying) > 1:
        correlation[np.ix_(varying, varying)] = _common_and_sparse(rows[:, varying])
    return CrossCorrelation(correlation, True)


def _common_and_sparse(rows: FloatArray) -> FloatArray:
    n, k = rows.shape
    common = rows.mean(axis=1)
    loadings = rows.T @ common / (np.linalg.norm(common) * np.sqrt(n) or 1)
    rest = rows.T @ rows / n - np.outer(loadings, loadings)
    # What is left sums to zero over the series. Filling that direction in lets it be sparse.
    filler = max(np.trace(rest) / (k - 1), 1e-3)
    rest += filler / k + 1e-3 * np.eye(k)
    with collecting_warnings([]):  # Twin series, or a rough fit, do the sum no harm.
        rest = Bagus().fit_covariance(rest, n).covariance_
    rest = rest - rest.mean(axis=0) - rest.mean(axis=1, keepdims=True) + rest.mean()
    covariance = np.outer(loadings, loadings) + rest
    sizes = np.sqrt(np.diag(covariance))
    return covariance / np.outer(sizes, sizes)
