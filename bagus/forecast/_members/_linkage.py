"""How the errors of forecasts from one origin move together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bagus._utils._typing import FloatArray

_GRID = np.linspace(0, 0.95, 20)
_OWN = 0.001  # two forecasts at one lead, as a closed day and the next are, still differ


@dataclass(frozen=True)
class Linkage:
    """A share of the variance ``lasts``, and the rest ``fades`` by a factor with each lead."""

    lasts: float
    fades: float
    leads: FloatArray

    @classmethod
    def fitted_to(cls, seen: FloatArray, leads: FloatArray) -> Linkage:
        """Match the correlations that were ``seen`` between consecutive leads."""
        lags = np.abs(np.subtract.outer(np.arange(len(seen)), np.arange(len(seen))))
        lasting, fading = _GRID[:, None, None, None], _GRID[:, None, None]
        misfits = np.sum((lasting + (1 - lasting) * fading**lags - seen) ** 2, axis=(2, 3))
        lasts, fades = _GRID[list(np.unravel_index(misfits.argmin(), misfits.shape))]
        return cls(lasts, fades, leads)

    def shocks(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        """Draw standard normals with these correlations, a column to each lead.

        Kalman's filter applies their Cholesky factor, at a cost in proportion to the leads.
        """
        shocks = rng.standard_normal((n_samples, len(self.leads)))
        shares = (1 - _OWN) * np.array([self.lasts, 1 - self.lasts])
        parts, doubt = np.zeros((n_samples, 2)), np.diag(shares)
        for column, gap in enumerate(np.diff(self.leads, prepend=self.leads[0])):
            kept = np.array([1, self.fades ** abs(gap)])
            parts *= kept
            doubt = doubt * np.outer(kept, kept) + np.diag(shares * (1 - kept**2))
            spread = np.sqrt(doubt.sum() + _OWN)
            gain, news = doubt.sum(axis=1) / spread, shocks[:, column].copy()
            shocks[:, column] = parts.sum(axis=1) + spread * news
            parts += np.outer(news, gain)
            doubt -= np.outer(gain, gain)
        return shocks
