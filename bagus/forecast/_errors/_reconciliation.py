"""Making forecasts add up: their mean given that the sums hold (MinT), under a BAGUS covariance.

With W the covariance of the errors and C the constraints, that is f - W C' inv(C W C') C f
(Wickramasuriya, Athanasopoulos and Hyndman, 2019).
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray
from bagus.forecast._errors._error_graph import complete_rows, fit_graph, standardised


def reconciled(forecasts: FloatArray, residuals: FloatArray, summing: FloatArray) -> FloatArray:
    """Give the bottom series' forecasts. The columns are the rows of ``summing``, then those."""
    n_sums = len(summing)
    sizes = np.sqrt(mean_of_known(residuals**2))
    constraints = np.hstack([np.eye(n_sums), -summing])
    rows = complete_rows(standardised(residuals, sizes))[0]
    covariance = fit_graph(rows, 0, 2.0, ridge=0.3).covariance
    sizes = np.maximum(sizes, 1e-6 * sizes.max())
    spread = sizes[:, None] * covariance.times((constraints * sizes).T)
    weights = linalg.solve(constraints @ spread, constraints @ forecasts.T)
    return (forecasts - (spread @ weights).T)[:, n_sums:]
