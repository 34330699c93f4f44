"""How errors grow with the horizon in a local level model, which is simple exponential smoothing's.

Past errors at a long horizon overlap, and are those of models that were chosen for doing well on
them, so they are few and too small. The growth that the one-step changes imply is far surer.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from bagus._utils._typing import FloatArray

_RATES = np.array([0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1.0])
_ODDS = np.array([3.0, 1, 1, 1, 1, 1, 1, 1, 3])  # White noise and random walks are common.
_MOST_VALUES = 200
# Theta and damping leave out about this share of a drift, unless its t statistic is beyond doubt.
_DAMPED, _SURE_DRIFT = 0.7, 3.0


@dataclass(frozen=True)
class LocalLevel:
    squared_rate: float  # the posterior mean of the square of the smoothing rate
    drift_variance: float  # the mean squared error of a forecast's drift, over the noise's variance

    @classmethod
    def fit(cls, values: FloatArray) -> LocalLevel:
        """Weigh each rate by the restricted likelihood of the changes, which are an MA(1).

        The sine transform makes their covariance diagonal.
        """
        changes = np.diff(values[~np.isnan(values)][-_MOST_VALUES:])
        if (n := len(changes)) < 2 or not np.ptp(changes):
            return cls(0.0, 0.0)
        z, drift = fft.dst([changes / np.abs(changes).max(), np.ones(n)], type=1, norm="ortho")
        rates, angles = _RATES[:, None], np.pi * np.arange(1, n + 1) / (n + 1)
        weights = 1 / (rates**2 + (1 - rates) * (2 - 2 * np.cos(angles)))
        information = weights @ drift**2
        explained = (weights @ (drift * z)) ** 2 / information
        squares = np.maximum(weights @ z**2 - explained, 1e-12)
        scores = np.log(weights).sum(axis=1) - np.log(information) - (n - 1) * np.log(squares)
        shares = special.softmax(scores / 2 + np.log(_ODDS)) * _RATES**2
        squared_t = np.minimum(explained / squares * (n - 1), _SURE_DRIFT**2)
        return cls(float(shares.sum()), float(shares @ (1 + _DAMPED**2 * squared_t) / n))

    def covariance(self, first: FloatArray, second: FloatArray) -> FloatArray:
        """Give that of the errors at two horizons, over the variance of the first step's."""
        lasting = self.squared_rate * (np.minimum(first, second) - 1)
        own = np.where(first == second, 1, self.squared_rate**0.5)
        return own + lasting + self.drift_variance * (first * second - 1)

    def growth(self, horizons: FloatArray) -> FloatArray:
        """Give the errors' standard deviation, over that of the first step's."""
        return np.sqrt(self.covariance(horizons, horizons))
