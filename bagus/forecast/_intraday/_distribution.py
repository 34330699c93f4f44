"""Joint distributions of the values still to come, from which every reported figure is read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special, stats

from bagus._utils._typing import FloatArray
from bagus.forecast._history._scale import Scale

_PATHS_FOR_TOTAL = 500  # each is also used mirrored


@dataclass(frozen=True)
class StudentT:
    """A multivariate t on the model's scale: ``centre + factor @ shocks``."""

    scale: Scale
    centre: FloatArray
    factor: FloatArray
    df: float

    @cached_property
    def _spread(self) -> FloatArray:
        return np.linalg.norm(self.factor, axis=1)

    def mean(self) -> FloatArray:
        return self.scale.mean(self.centre, self._spread**2 * self.df / (self.df - 2))

    def quantile(self, probability: float) -> FloatArray:
        offset = self._spread * special.stdtrit(self.df, probability)
        return self.scale.back(self.centre + offset)

    def total_quantile(self, probability: float) -> float:
        if len(self.centre) == 1:
            return float(self.quantile(probability)[0])
        return float(np.quantile(self._totals, probability, method="hazen"))

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        shocks = rng.standard_normal((n_samples, len(self.centre)))
        shocks /= np.sqrt(rng.chisquare(self.df, (n_samples, 1)) / self.df)
        return self.scale.back(self.centre + shocks @ self.factor.T)

    @cached_property
    def _totals(self) -> FloatArray:
        """Sum seeded paths whose shock along the total, which decides it, is spread evenly."""
        rng, n = np.random.default_rng(0), _PATHS_FOR_TOTAL
        direction = self.scale.slope(self.centre) @ self.factor
        direction /= np.linalg.norm(direction) or 1.0
        along = _even_shocks(self.df)
        across = rng.standard_normal((n, len(direction)))
        across -= np.outer(across @ direction, direction)
        across *= np.sqrt((self.df + along**2) / rng.chisquare(self.df + 1, (n, 1)))
        errors = (along * direction + across) @ self.factor.T
        return self.scale.back(self.centre + np.vstack([errors, -errors])).sum(axis=1)


@cache
def _even_shocks(df: float) -> FloatArray:
    """Return a column of evenly spaced quantiles from the lower half of Student's t."""
    return special.stdtrit(df, (np.arange(_PATHS_FOR_TOTAL)[:, None] + 0.5) / _PATHS_FOR_TOTAL / 2)


@dataclass(frozen=True)
class GammaPoisson:
    """Poisson counts whose rates share one gamma factor of mean 1 and this shape."""

    rates: FloatArray
    shape: float

    def mean(self) -> FloatArray:
        return self.rates

    def quantile(self, probability: float) -> FloatArray:
        return self._quantile(probability, self.rates)

    def total_quantile(self, probability: float) -> float:
        return float(self._quantile(probability, self.rates.sum()))

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        factors = rng.gamma(self.shape, 1 / self.shape, (n_samples, 1))
        return rng.poisson(factors * self.rates).astype(np.float64)

    def _quantile(self, probability: float, rates: FloatArray | float) -> FloatArray:
        return stats.nbinom.ppf(probability, self.shape, self.shape / (self.shape + rates))
