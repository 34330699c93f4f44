"""A forecast distribution that is moved and narrowed by what other series show."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._data._transform import Transform
from bagus.forecast._errors._distribution import LEVELS_OF_NODES, WEIGHTS_OF_NODES, Distribution


@dataclass(frozen=True)
class Adjusted(Distribution):
    """Each value goes through a rising straight line on the transform's scale."""

    source: Distribution
    transform: Transform
    slopes: FloatArray
    intercepts: FloatArray
    is_whole: bool = False  # Paths are then rounded at random, which keeps their means.

    @classmethod
    def with_means(cls, source: Distribution, means: FloatArray, floor: float) -> Adjusted:
        """Stretch values that have a floor, so that a zero stays one. Shift any others."""
        before, plain = source.mean(), Transform("none", floor=floor)
        slopes = np.ones(source.size)
        if floor == 0:
            slopes = np.divide(means := np.maximum(means, 0), before, out=slopes, where=before > 0)
        quantiles = source.quantiles(np.array([0.5, 0.999]))
        is_whole = bool(quantiles.any() and (quantiles % 1 == 0).all())
        return cls(source, plain, slopes, means - slopes * before, is_whole)

    @property
    def size(self) -> int:
        return self.source.size

    def mean(self) -> FloatArray:
        return self._means

    def quantile(self, probability: float) -> FloatArray:
        return self.quantiles(np.array([probability]))[0]

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        quantiles = self._moved(self.source.quantiles(probabilities))
        return np.rint(quantiles) if self.is_whole else quantiles

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        paths = self._moved(self.source.sample(n_samples, rng))
        return np.floor(paths + rng.random(paths.shape)) if self.is_whole else paths

    @cached_property
    def _means(self) -> FloatArray:
        """Gauss-Hermite quadrature gives whatever part of the change is not linear."""
        means = self.source.mean()
        if self.transform.kind == "none" and (self.intercepts >= self.transform.floor).all():
            return self._moved(means)
        table = self.source.quantiles(LEVELS_OF_NODES)
        before, after = (WEIGHTS_OF_NODES @ each for each in (table, self._moved(table)))
        if self.transform.floor < 0:
            return after + self.slopes * (means - before)
        excess = np.divide(means, before, out=np.ones(self.size), where=before > 0) - 1
        return after * (1 + np.minimum(self.slopes, 1) * excess)

    def _moved(self, values: FloatArray) -> FloatArray:
        scaled = self.transform.forward_or_floor(values)
        return self.transform.inverse(self.slopes * scaled + self.intercepts)


@dataclass(frozen=True)
class PartlyKnown(Distribution):
    """Some values are certain. ``values`` has NaN for the others."""

    source: Distribution
    values: FloatArray

    @property
    def size(self) -> int:
        return self.source.size

    def mean(self) -> FloatArray:
        return self._with_known(self.source.mean())

    def quantile(self, probability: float) -> FloatArray:
        return self._with_known(self.source.quantile(probability))

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        return self._with_known(self.source.sample(n_samples, rng))

    def _with_known(self, figures: FloatArray) -> FloatArray:
        return np.where(np.isnan(self.values), figures, self.values)
