"""The joint distribution of a series' next steps, from which every reported figure is read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy import special

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._history._scale import Scale
from bagus.forecast._intraday._paths import JointPaths
from bagus.forecast._members._linkage import Linkage


class Law(Protocol):
    def mean(self) -> FloatArray: ...

    def quantile(self, probability: float) -> FloatArray: ...

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray: ...


@dataclass(frozen=True)
class Outlook:
    """One series' forecast, with what a plot and a sum need of its past."""

    times: pd.Index
    step: str
    law: Law
    recent: pd.Series
    errors: pd.Series  # of past forecasts at a like lead, by the time forecast
    notes: tuple[str, ...]


@dataclass(frozen=True)
class DaysLaw:
    """Steps that are cells of some days. A step on an earlier day, numbered -1, is always zero."""

    paths: JointPaths
    days: IndexArray
    columns: IndexArray

    def mean(self) -> FloatArray:
        return self._gathered([each.distribution.mean() for each in self.paths.predictions])

    def quantile(self, probability: float) -> FloatArray:
        laws = [each.distribution for each in self.paths.predictions]
        return self._gathered([law.quantile(probability) for law in laws])

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        return self.paths(n_samples, rng)[:, self.days, self.columns] * (self.days >= 0)

    def _gathered(self, figures: list[FloatArray]) -> FloatArray:
        cells = np.zeros((len(figures) + 1, len(self.paths.predictions[0].unknown)))
        for row, prediction, own in zip(cells, self.paths.predictions, figures, strict=False):
            row[prediction.unknown] = prediction.spread_out(own)
        return cells[self.days, self.columns]


@dataclass(frozen=True)
class StepsLaw:
    """A multivariate t on the model's scale."""

    scale: Scale
    centre: FloatArray
    spread: FloatArray
    df: float
    linkage: Linkage

    def mean(self) -> FloatArray:
        return self.scale.mean(self.centre, self.spread**2 * self.df / (self.df - 2))

    def quantile(self, probability: float) -> FloatArray:
        return self.scale.back(self.centre + self.spread * special.stdtrit(self.df, probability))

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        shocks = self.linkage.shocks(n_samples, rng)
        shocks /= np.sqrt(rng.chisquare(self.df, (n_samples, 1)) / self.df)
        return self.scale.back(self.centre + self.spread * shocks)


@dataclass(frozen=True)
class DrawnLaw:
    """A distribution that is known by its means and some paths."""

    means: FloatArray
    paths: FloatArray

    def mean(self) -> FloatArray:
        return self.means

    def quantile(self, probability: float) -> FloatArray:
        return np.quantile(self.paths, probability, axis=0, method="hazen")

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        return rng.choice(self.paths, n_samples, replace=n_samples > len(self.paths))
