"""What the user gave to a fit, once it is checked: rows, or their covariance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bagus._model._observations import (
    ObservationModel,
    ObservationOptions,
    Prepared,
    observe,
    observe_covariance,
    observe_part,
)
from bagus._model._selection import RowContext, Selection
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
    """A table with what is known of its rows, their labels if any, and how to make folds.

    ``rows`` has zeros in the columns that are set aside, and ``given`` has their values.
    """

    rows: FloatArray
    given: FloatArray
    context: RowContext
    index: pd.Index | None = None
    splitting: Splitting | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def labelled(self) -> bool:
        return self.index is not None

    @property
    def everything(self) -> Selection:
        return self.context.all_rows(self.rows)

    def observe(self, options: ObservationOptions) -> Prepared:
        covariates, subjects = self.context.covariates, self.context.subjects
        n_predictors = options.lags + (0 if covariates is None else covariates.shape[1])
        if n_predictors and len(self) - options.lags < n_predictors + 3:
            raise ValueError(
                f"{len(self)} rows are too few to regress each column on its lags and covariates "
                f"({n_predictors} in all) and leave a graph. Use fewer of those, or add rows."
            )
        most = np.inf if subjects is None else np.bincount(subjects, self.context.repeats).max()
        if most < options.lags + 2:
            raise ValueError(
                f"The graph within subjects needs some with {options.lags + 2} rows, but none has "
                f"more than {most:g}. Leave out {'lags' if most > 1 else 'subjects'}."
            )
        return observe(self.rows, options, self.context)

    def observe_part(
        self, options: ObservationOptions, rows: Selection, spare: FloatArray
    ) -> Prepared:
        return observe_part(self.rows, options, self.context, rows, spare)

    def restrict(self, variables: IndexArray) -> TrainingRows:
        return replace(self, rows=self.rows[:, variables])


@dataclass(frozen=True)
class TrainingCovariance:
    """A covariance matrix, and the number of rows behind it."""

    covariance: FloatArray
    n_samples: int
    labelled: bool

    def observe(self, options: ObservationOptions) -> ObservationModel:
        return observe_covariance(self.covariance, self.n_samples, options.n_factors)

    def restrict(self, variables: IndexArray) -> TrainingCovariance:
        return replace(self, covariance=self.covariance[np.ix_(variables, variables)])


TrainingData: TypeAlias = TrainingRows | TrainingCovariance
