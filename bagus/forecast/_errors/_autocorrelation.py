"""How the errors of forecasts from one origin move together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bagus._utils._typing import FloatArray

_GRID = np.linspace(0, 0.95, 20)
_NUGGET = 0.001  # two forecasts at one horizon, as a closed day and the next are, still differ


@dataclass(frozen=True)
class Autocorrelation:
    """A constant plus an AR(1): ``lasting + (1 - lasting) * decay**k`` at k horizons apart."""

    lasting: float
    decay: float
    horizons: FloatArray

    @classmethod
    def fitted_to(
        cls, seen: FloatArray, compared: FloatArray, sizes: FloatArray, horizons: FloatArray
    ) -> Autocorrelation:
        """Match the correlations ``seen`` between the ``compared`` horizons, by least squares.

        Each pair is weighted by the ``sizes`` of its errors, as it is in the variance of a total.
        """
        unit = np.ptp(compared) / max(len(compared) - 1, 1) or 1.0
        lags = np.abs(np.subtract.outer(compared, compared)) / unit
        lasting, decay = _GRID[:, None, None, None], _GRID[:, None, None]
        misfits = (lasting + (1 - lasting) * decay**lags - seen) ** 2 @ sizes @ sizes
        best = _GRID[list(np.unravel_index(misfits.argmin(), misfits.shape))]
        return cls(best[0], best[1], horizons / unit)

    def draw(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        """Draw standard normals with these correlations, a column to each horizon.

        The Kalman filter in innovations form applies their Cholesky factor, at a cost in
        proportion to the horizons. Its state is the lasting part and the decaying part.
        """
        draws = rng.standard_normal((n_samples, len(self.horizons)))
        variances = (1 - _NUGGET) * np.array([self.lasting, 1 - self.lasting])
        state, covariance = np.zeros((n_samples, 2)), np.diag(variances)
        for column, gap in enumerate(np.diff(self.horizons, prepend=self.horizons[0])):
            kept = np.array([1, self.decay ** abs(gap)])
            state *= kept
            covariance = covariance * np.outer(kept, kept) + np.diag(variances * (1 - kept**2))
            deviation = np.sqrt(covariance.sum() + _NUGGET)
            gain, innovation = covariance.sum(axis=1) / deviation, draws[:, column].copy()
            draws[:, column] = state.sum(axis=1) + deviation * innovation
            state += np.outer(innovation, gain)
            covariance -= np.outer(gain, gain)
        return draws


def independent(n_steps: int) -> Autocorrelation:
    return Autocorrelation(0.0, 0.0, np.arange(n_steps, dtype=np.float64))
