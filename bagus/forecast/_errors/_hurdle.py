"""The distribution of intermittent demand: whether there is any, and then how much."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._errors._autocorrelation import Autocorrelation
from bagus.forecast._errors._distribution import Distribution

_POWERS = (0.25, 0.5, 0.75, 1.0)
_POWER_ODDS = (0.0, 0.5, 1.0, 1.5)  # in logs; a power of 1 is demand that arrives at random
_PRIOR_VARIATION, _PRIOR_SIZES = 0.5, 1.0  # a squared coefficient of variation, and its weight
_N_FACTORS = 12
_TINY = 1e-12


@dataclass(frozen=True)
class Hurdle:
    """Given its mean m, a value is positive with the chance 1 - exp(-(m / unit) ** power).

    A positive amount then has a gamma distribution, and a count is 1 plus a negative binomial.
    """

    is_counts: bool
    unit: float
    power: float
    variation: float  # the squared coefficient of variation of the gamma, alone or in the mixture

    @classmethod
    def fit(cls, values: FloatArray, means: FloatArray, is_counts: bool) -> Hurdle:
        values, means = values[means > 0], means[means > 0]
        sold = values > 0
        trials = [cls(is_counts, _unit(means, sold, power), power, 0.0) for power in _POWERS]
        chances = np.clip([each.chance(means) for each in trials], _TINY, 1 - _TINY)
        scores = np.log(np.where(sold, chances, 1 - chances)).sum(axis=1) + _POWER_ODDS
        best = trials[int(scores.argmax())]
        # The method of moments, with each size weighted by its precision at the prior's variation.
        sizes, usual = values[sold] - is_counts, best.size(means[sold]) + _TINY
        weights = (usual / (usual + is_counts / _PRIOR_VARIATION)) ** 2
        usual = usual * (weights @ (sizes / usual) / weights.sum() if sizes.any() else 1)
        excess = ((sizes - usual) ** 2 - is_counts * usual) / usual**2
        variation = (weights @ excess + _PRIOR_SIZES * _PRIOR_VARIATION) / (
            max(weights.sum() - 1, 0) + _PRIOR_SIZES
        )
        return cls(is_counts, best.unit, best.power, float(np.clip(variation, 1e-3, 10)))

    def chance(self, means: FloatArray) -> FloatArray:
        chances = -np.expm1(-((means / self.unit) ** self.power))
        return np.minimum(chances, means) if self.is_counts else chances

    def size(self, means: FloatArray) -> FloatArray:
        """Give the mean of a positive value, less the 1 that a count surely has."""
        return np.maximum(means / np.maximum(self.chance(means), 1e-300) - self.is_counts, 0)

    def exceeds(self, values: FloatArray, chances: FloatArray, sizes: FloatArray) -> FloatArray:
        """Give the chance of more than these values."""
        shape = 1 / self.variation
        if not self.is_counts:
            return chances * special.gammaincc(shape, values * shape / np.maximum(sizes, 1e-300))
        tails = special.betainc(np.maximum(values, 1), shape, sizes / (sizes + shape))
        return chances * np.where(values < 1, 1, tails)

    def draw(self, means: FloatArray, rng: np.random.Generator) -> FloatArray:
        values, sold = np.zeros(means.shape), rng.random(means.shape) < self.chance(means)
        sizes = rng.gamma(1 / self.variation, self.variation * self.size(means[sold]))
        values[sold] = 1 + rng.poisson(sizes) if self.is_counts else sizes
        return values


def _unit(means: FloatArray, sold: BoolArray, power: float) -> float:
    """Match the number of positive values, by Newton's steps from below."""
    powers, rate = (means / means.mean()) ** power, 0.0
    wanted = np.clip(sold.sum(), 0.5, len(sold) - 0.5)
    for _ in range(12):
        unsold = np.exp(-rate * powers)
        rate += (wanted - np.sum(1 - unsold)) / (powers @ unsold)
    return float(means.mean() / rate ** (1 / power))


@dataclass(frozen=True)
class IntermittentDemand(Distribution):
    """Hurdle values whose means share an uncertain level, which is a gamma factor on each.

    The factor takes one of a few equally likely values, so the quantiles agree with the paths.
    """

    hurdle: Hurdle
    means: FloatArray
    variances: FloatArray  # of the factor
    autocorrelation: Autocorrelation

    @property
    def size(self) -> int:
        return len(self.means)

    def mean(self) -> FloatArray:
        return self.means

    def quantile(self, probability: float) -> FloatArray:
        return self.quantiles(np.array([probability]))[0]

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        hurdle, quantiles = self.hurdle, np.zeros((len(probabilities), self.size))
        chances, sizes = hurdle.chance(self._means), hurdle.size(self._means)
        rows, steps = np.nonzero(chances.mean(axis=0) > 1 - probabilities[:, None])
        tails = 1 - probabilities[rows]
        # A positive value's tail is at most exponential, which bounds the search.
        largest = sizes.max(axis=0)[steps] * max(hurdle.variation, 1) + hurdle.is_counts
        low, high = np.zeros(len(rows)), 2 * largest * (1 - np.log(tails))
        high = np.ceil(high) if hurdle.is_counts else high
        while (
            left := np.flatnonzero(high - low > np.maximum(1e-7 * largest, hurdle.is_counts))
        ).size:
            middle, own = (low[left] + high[left]) / 2, steps[left]
            middle = np.floor(middle) if hurdle.is_counts else middle
            beyond = hurdle.exceeds(middle, chances[:, own], sizes[:, own]).mean(axis=0)
            is_low = beyond > tails[left]
            low[left[is_low]], high[left[~is_low]] = middle[is_low], middle[~is_low]
        quantiles[rows, steps] = high
        return np.where(np.isnan(self.means), np.nan, quantiles)

    def take(self, index: IndexArray) -> Distribution:
        """Leave the other steps out, for their quantiles are slow."""
        if (index < 0).any():
            return super().take(index)
        together = replace(self.autocorrelation, horizons=self.autocorrelation.horizons[index])
        return IntermittentDemand(self.hurdle, self.means[index], self.variances[index], together)

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        edges = special.ndtri(np.arange(1, _N_FACTORS) / _N_FACTORS)
        slices = np.searchsorted(edges, self.autocorrelation.draw(n_samples, rng))
        return self.hurdle.draw(np.take_along_axis(self._means, slices, axis=0), rng)

    @cached_property
    def _means(self) -> FloatArray:
        """The mean of each value, at the mean of each slice of its factor's distribution."""
        variances, of_step = np.unique(np.clip(self.variances, 1e-6, 20), return_inverse=True)
        edges = special.gammaincinv(1 / variances, np.linspace(0, 1, _N_FACTORS + 1)[:, None])
        factors = _N_FACTORS * np.diff(special.gammainc(1 / variances + 1, edges), axis=0)
        return factors[:, of_step] * np.nan_to_num(self.means)
