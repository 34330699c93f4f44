"""Making forecasts add up: their mean given that the sums hold (MinT), under a BAGUS covariance.

With W the covariance of the errors and C the constraints, that is f - W C' inv(C W C') C f
(Wickramasuriya, Athanasopoulos and Hyndman, 2019).
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray
from bagus.forecast._errors._error_graph import FEWEST_ERRORS, fit_graph, unit_columns
from bagus.forecast._errors._factor_covariance import FactorCovariance

# The factors, the strength and the ridge of each prior. They were set on the early years of real
# hierarchies, where choosing among priors by each one's held-out errors did worse than their mean.
_PRIORS = ((1, 1.0, 0.3), (0, 2.0, 0.02))
_LEAST_SIZE = 1e-9  # of a series' errors, as a share of the largest


def reconciled(forecasts: FloatArray, residuals: FloatArray, summing: FloatArray) -> FloatArray:
    """Give the bottom series' forecasts. The columns are the rows of ``summing``, then those."""
    n_sums, sizes = len(summing), np.sqrt(mean_of_known(residuals**2))
    if not n_sums:
        return forecasts
    sizes = np.maximum(sizes / (sizes.max() or 1), _LEAST_SIZE)
    constraints = np.hstack([np.eye(n_sums), -summing])
    scaled = constraints * sizes
    norms = np.linalg.norm(scaled, axis=1, keepdims=True)
    scaled, gaps = scaled / norms, constraints @ forecasts.T / norms
    changes = []
    for covariance in _covariances(residuals):
        spread = covariance.times(scaled.T)
        # Least squares, because the constraints of sums that have never erred may repeat.
        changes.append(
            spread @ linalg.lstsq(scaled @ spread, gaps, 1e-13, lapack_driver="gelsy")[0]
        )
    return (forecasts - np.mean(changes, axis=0).T * sizes)[:, n_sums:]


def _covariances(residuals: FloatArray) -> list[FactorCovariance]:
    rows = unit_columns(np.nan_to_num(residuals[~np.isnan(residuals).all(axis=1)]))
    if len(rows) < FEWEST_ERRORS or np.count_nonzero(np.ptp(rows, axis=0)) < 3:
        return [FactorCovariance.identity(rows.shape[1])]
    return [fit_graph(rows, x, strength, ridge=ridge).covariance for x, strength, ridge in _PRIORS]
