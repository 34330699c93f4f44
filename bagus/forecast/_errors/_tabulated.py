"""A forecast distribution whose marginals are replaced by tables of quantiles. Its copula stays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._networks._network import LEVELS

_KNOTS = np.r_[-4.2, -3.4, special.ndtri(LEVELS), 3.4, 4.2]
# The normal scores of a table's rows: those of the networks' levels, and two between each pair.
SCORES = np.interp(np.arange(3 * len(_KNOTS) - 2) / 3, np.arange(len(_KNOTS)), _KNOTS)
_EDGES = (SCORES[1:] + SCORES[:-1]) / 2
_CHANCES = np.diff(special.ndtr(np.r_[-np.inf, _EDGES, np.inf]))


@dataclass(frozen=True)
class Tabulated(Distribution):
    """Between two rows a quantile is linear in the normal score, or the nearer if it is whole."""

    source: Distribution
    cells: IndexArray  # the values that the table is of
    table: FloatArray  # by score and cell
    is_whole: bool
    smallest_batch: ClassVar[int] = 200  # ranks among fewer would link the steps too loosely

    @property
    def size(self) -> int:
        return self.source.size

    def mean(self) -> FloatArray:
        means = self.source.mean().copy()
        means[self.cells] = _CHANCES @ self.table
        return means

    def quantile(self, probability: float) -> FloatArray:
        has_others = len(self.cells) < self.size
        quantiles = self.source.quantile(probability).copy() if has_others else np.empty(self.size)
        quantiles[self.cells] = self._read(np.full((1, 1), probability))[0]
        return quantiles

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        """Draw from each marginal, in the order of the source's draws (Iman and Conover, 1982)."""
        paths = self.source.sample(max(n_samples, self.smallest_batch), rng)
        own = paths[:, self.cells]
        # Ties, as among counts, are broken by chance.
        own += 1e-9 * rng.random(own.shape) * (np.abs(own).max() or 1)
        shares = (np.arange(len(own))[:, None] + rng.random(own.shape)) / len(own)
        np.put_along_axis(own, np.argsort(own, axis=0), self._read(shares), axis=0)
        paths[:, self.cells] = own
        return paths[:n_samples]

    def _read(self, probabilities: FloatArray) -> FloatArray:
        places = np.interp(special.ndtri(probabilities), SCORES, np.arange(len(SCORES)))
        places = np.rint(places) if self.is_whole else places
        rows = np.minimum(places.astype(np.intp), len(SCORES) - 2)
        below, above = (np.take_along_axis(self.table, rows + k, axis=0) for k in (0, 1))
        return below + (places - rows) * (above - below)
