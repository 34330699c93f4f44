"""An estimator's arguments once they are checked."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bagus._model._em import SolverOptions, WorkingData
from bagus._model._observations import ObservationModel, ObservationOptions
from bagus._model._prior import Prior
from bagus._model._scale import scale_by_pilot_fit
from bagus._utils._typing import BoolArray, FloatArray, IndexArray


@dataclass(frozen=True)
class FitOptions:
    """Everything about a fit but the data and the prior's widths.

    Folds and resamples follow it from their own rows alone.
    """

    observation: ObservationOptions
    solver: SolverOptions
    eta: float | FloatArray
    forbidden: BoolArray | None
    threshold: float
    standardize: bool

    def restrict(self, variables: IndexArray) -> FitOptions:
        block = np.ix_(variables, variables)
        return replace(
            self,
            observation=self.observation.restrict(variables),
            eta=self.eta[block] if isinstance(self.eta, np.ndarray) else self.eta,
            forbidden=None if self.forbidden is None else self.forbidden[block],
        )

    def prior(self, v0: float, v1: float, tau: float) -> Prior:
        return Prior(v0, v1, tau, self.eta, self.forbidden)

    def scale(self, observations: ObservationModel) -> WorkingData:
        """Put observations on the scale on which the prior acts."""
        if self.standardize:
            return scale_by_pilot_fit(observations, self.forbidden)
        return WorkingData(observations)
