"""A posterior mode, taken from the working scale back to the user's units."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bagus._model._em import Fit
from bagus._model._observations import RowParameters
from bagus._model._prior import Pairs, Prior
from bagus._solver import Solution
from bagus._utils._linalg import rescale
from bagus._utils._sparse import SparseSymmetric
from bagus._utils._typing import FloatArray


@dataclass(frozen=True)
class Estimate:
    """It does not hold the data of the `Fit` that it came from, which can then be freed."""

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
        theta = SparseSymmetric.of(working.stored_precision)
        nonzero, objective = fit.nonzero_pairs(), fit.objective()
        solution, multiplier = working, working.multiplier
        if (scale != 1).any():
            solution = replace(
                working,
                precision=theta.rescale(1 / scale),
                covariance=rescale(working.covariance, scale),
                multiplier=None if multiplier is None else rescale(multiplier, scale),
                log_determinant=working.log_determinant - 2 * float(np.log(scale).sum()),
            )
        df, parameters = fit.distribution().df, fit.data.observations.parameters()
        location = statistics.location * scale
        return cls(fit.prior, scale, location, solution, nonzero, objective, df, parameters)
