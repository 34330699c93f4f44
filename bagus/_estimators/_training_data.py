"""What the user gave to a fit, once it is checked: rows, or their covariance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from bagus._model._observations import (
    ObservationModel,
    ObservationOptions,
    observe,
    observe_covariance,
)
from bagus._utils._typing import FloatArray, IndexArray


@dataclass(frozen=True)
class TrainingRows:
    """A table, with what a splitter may want to know of its rows."""

    rows: FloatArray
    y: Any = None
    groups: Any = None

    def observe(self, options: ObservationOptions) -> ObservationModel:
        return observe(self.rows, options)

    def restrict(self, variables: IndexArray) -> TrainingRows:
        return replace(self, rows=self.rows[:, variables])


@dataclass(frozen=True)
class TrainingCovariance:
    """A covariance matrix, and the number of rows behind it."""

    covariance: FloatArray
    n_samples: int

    def observe(self, options: ObservationOptions) -> ObservationModel:
        return observe_covariance(self.covariance, self.n_samples)

    def restrict(self, variables: IndexArray) -> TrainingCovariance:
        return replace(self, covariance=self.covariance[np.ix_(variables, variables)])


TrainingData: TypeAlias = TrainingRows | TrainingCovariance
