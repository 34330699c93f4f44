"""What the user gave to a fit, once it is checked: rows, or their covariance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bagus._model._observations import (
    ObservationModel,
    ObservationOptions,
    observe,
    observe_covariance,
)
from bagus._utils._typing import FloatArray, IndexArray


@dataclass(frozen=True)
class Splitting:
    """A ``cv`` argument, the seed of its shuffle, and what a splitter may ask of the rows."""

    cv: Any
    seed: int
    y: Any = None
    groups: Any = None


@dataclass(frozen=True)
class TrainingRows:
    """A table with its covariates, its rows' labels if any, and how to split it into folds."""

    rows: FloatArray
    covariates: FloatArray | None = None
    index: pd.Index | None = None
    splitting: Splitting | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def labelled(self) -> bool:
        return self.index is not None

    def observe(self, options: ObservationOptions) -> ObservationModel:
        n_predictors = options.lags + (0 if self.covariates is None else self.covariates.shape[1])
        if n_predictors and len(self) - options.lags < n_predictors + 3:
            raise ValueError(
                f"{len(self)} rows are too few to regress each column on its lags and covariates "
                f"({n_predictors} in all) and leave a graph. Use fewer of those, or add rows."
            )
        return observe(self.rows, options, self.covariates)

    def usable_rows(self, observations: ObservationModel) -> IndexArray:
        return observations.usable_rows(self.rows)

    def restrict(self, variables: IndexArray) -> TrainingRows:
        return replace(self, rows=self.rows[:, variables])


@dataclass(frozen=True)
class TrainingCovariance:
    """A covariance matrix, and the number of rows behind it."""

    covariance: FloatArray
    n_samples: int
    labelled: bool
    index = None

    def __len__(self) -> int:
        return 0  # It has no rows to give weights to.

    def observe(self, options: ObservationOptions) -> ObservationModel:
        for name in ("nonparanormal", "heavy_tails", "lags"):
            if getattr(options, name):
                raise ValueError(f"{name} needs the rows, not their covariance. Use fit.")
        return observe_covariance(self.covariance, self.n_samples, options.n_factors)

    def usable_rows(self, observations: ObservationModel) -> IndexArray:
        return np.arange(0)

    def restrict(self, variables: IndexArray) -> TrainingCovariance:
        return replace(self, covariance=self.covariance[np.ix_(variables, variables)])


TrainingData: TypeAlias = TrainingRows | TrainingCovariance
