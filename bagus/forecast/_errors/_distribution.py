"""The forecast distribution, from which every mean, quantile, path and sum is read."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import sparse, special

from bagus._utils._typing import FloatArray, IndexArray

_MOST_PATHS, _FEWEST_PATHS = 4000, 1000
_VALUES_DRAWN, _VALUES_AT_ONCE = 20_000_000, 5_000_000
_NODES, _WEIGHTS = special.roots_hermitenorm(11)
LEVELS_OF_NODES, WEIGHTS_OF_NODES = special.ndtr(_NODES), _WEIGHTS / _WEIGHTS.sum()


class Distribution(ABC):
    """The joint distribution of some values to come, of one series or of many, in their units."""

    smallest_batch: ClassVar[int] = 50  # of paths that are worth drawing together

    @property
    @abstractmethod
    def size(self) -> int: ...

    @abstractmethod
    def mean(self) -> FloatArray: ...

    @abstractmethod
    def quantile(self, probability: float) -> FloatArray: ...

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Give a row for each probability."""
        return np.array([self.quantile(each) for each in probabilities.tolist()])

    def deviation(self) -> FloatArray:
        """Give the standard deviations, by Gauss-Hermite quadrature over the quantiles."""
        table = self.quantiles(LEVELS_OF_NODES)
        return np.sqrt(WEIGHTS_OF_NODES @ (table - WEIGHTS_OF_NODES @ table) ** 2)

    @abstractmethod
    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        """Draw joint paths, a row for each."""

    def take(self, index: IndexArray) -> Distribution:
        """Choose and order some of the values; -1 stands for one that is surely zero."""
        return Selection(self, index)

    def total(self) -> Distribution:
        """Give the distribution of the sum of all the values."""
        return self if self.size == 1 else self.sum(np.zeros(self.size, dtype=np.intp), 1)

    def sum(self, groups: IndexArray, n_groups: int) -> Empirical:
        """Add up the values of each group, numbered from 0, in seeded paths. -1 is no group."""
        summing = summing_matrix(groups, n_groups)
        rng, size = np.random.default_rng(0), max(self.size, 1)
        n_paths = int(np.clip(_VALUES_DRAWN // size, _FEWEST_PATHS, _MOST_PATHS))
        # In batches, because years of short steps would fill the memory.
        batch = int(np.clip(_VALUES_AT_ONCE // size, self.smallest_batch, n_paths))
        sums = [self.sample(batch, rng) @ summing for _ in range(-(-n_paths // batch))]
        return Empirical(np.vstack(sums), self.mean() @ summing)


def summing_matrix(groups: IndexArray, n_groups: int) -> sparse.csr_array:
    rows = np.flatnonzero(groups >= 0)
    return sparse.csr_array((np.ones(len(rows)), (rows, groups[rows])), (len(groups), n_groups))


@dataclass(frozen=True)
class Empirical(Distribution):
    """A distribution that is known by some paths, and by its exact means."""

    paths: FloatArray
    means: FloatArray

    @property
    def size(self) -> int:
        return len(self.means)

    def mean(self) -> FloatArray:
        return self.means

    def quantile(self, probability: float) -> FloatArray:
        return np.quantile(self.paths, probability, axis=0, method="hazen")

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        return rng.choice(self.paths, n_samples, replace=n_samples > len(self.paths))


@dataclass(frozen=True)
class Sums(Empirical):
    """Sums whose new paths are those of their source, so that one seed adds up at every level."""

    source: Distribution
    groups: IndexArray

    @classmethod
    def of(cls, source: Distribution, groups: IndexArray, n_groups: int) -> Sums:
        sums = source.sum(groups, n_groups)
        return cls(sums.paths, sums.means, source, groups)

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        return self.source.sample(n_samples, rng) @ summing_matrix(self.groups, self.size)

    def take(self, index: IndexArray) -> Distribution:
        if (index < 0).any():
            return super().take(index)
        numbers = np.full(self.size + 1, -1)
        numbers[index] = np.arange(len(index))
        return Sums(self.paths[:, index], self.means[index], self.source, numbers[self.groups])

    def sum(self, groups: IndexArray, n_groups: int) -> Empirical:
        summing = summing_matrix(groups, n_groups)
        return Empirical(self.paths @ summing, self.means @ summing)


@dataclass(frozen=True)
class Selection(Distribution):
    """What :meth:`Distribution.take` gives."""

    source: Distribution
    index: IndexArray

    @property
    def size(self) -> int:
        return len(self.index)

    def mean(self) -> FloatArray:
        return self._taken(self.source.mean())

    def quantile(self, probability: float) -> FloatArray:
        return self._taken(self.source.quantile(probability))

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return self._taken(self.source.quantiles(probabilities))

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        return self._taken(self.source.sample(n_samples, rng))

    def total(self) -> Distribution:
        is_whole = np.array_equal(self.index[self.index >= 0], np.arange(self.source.size))
        return self.source.total() if is_whole else super().total()

    def _taken(self, values: FloatArray) -> FloatArray:
        taken = np.zeros((*values.shape[:-1], self.size))
        taken[..., self.index >= 0] = values[..., self.index[self.index >= 0]]
        return taken
