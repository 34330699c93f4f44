"""A posterior mode, taken from the working scale back to the user's units."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bagus._model._em import Fit
from bagus._model._observations import RowParameters
from bagus._model._prior import Pairs, Prior
from bagus._solver import Solution
from bagus._utils._linalg import rescale
from bagus._utils._typing import FloatArray


@dataclass(frozen=True)
class Estimate:
    """It holds nothing of the `Fit` that it came from, whose matrices can then be freed."""

    prior: Prior
    scale: FloatArray
    location: FloatArray
    solution: Solution
    nonzero: Pairs
    objective: float
    df: float
    parameters: RowParameters

    @classmethod
    def of(cls, fit: Fit) -> Estimate:
        statistics, working = fit.data.statistics, fit.solution
        scale = statistics.scale
        nonzero, objective = fit.prior.nonzero_pairs(working.precision), fit.objective()
        solution = replace(
            working,
            precision=rescale(working.precision, 1 / scale),
            covariance=rescale(working.covariance, scale),
            log_determinant=working.log_determinant - 2 * float(np.log(scale).sum()),
        )
        df, parameters = fit.distribution().df, fit.data.observations.parameters()
        location = statistics.location * scale
        return cls(fit.prior, scale, location, solution, nonzero, objective, df, parameters)
