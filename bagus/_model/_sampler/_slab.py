"""The prior on an edge's entry: a mixture over a ladder of sizes, whose weights are learnt."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bagus._utils._typing import FloatArray, IndexArray

# In standard errors of a correlation. Much smaller entries cannot be told from zero, so a slab
# that held them would leave the number of edges to the prior.
_SMALLEST = 1.5
_STEP = 1.5
_RELATIVE_WIDTH = 0.22
_LARGEST_ON_LADDER = 50.0
# Nearly collinear columns need these. Each is as wide as it is large.
_BEYOND_LADDER = 10.0 ** np.arange(2, 7)
_CONCENTRATION_ON, _CONCENTRATION_BEYOND = 0.5, 0.05


@dataclass(frozen=True)
class Slab:
    """An entry is normal about plus or minus one of the ``sizes``, with that size's width.

    The sizes' weights have a Dirichlet prior with the given ``concentration``.
    """

    sizes: FloatArray
    widths: FloatArray
    concentration: FloatArray

    @classmethod
    def for_rows(cls, n_samples: float) -> Slab:
        """Return the slab for columns of unit variance."""
        smallest = _SMALLEST / np.sqrt(n_samples)
        n_steps = np.log(_LARGEST_ON_LADDER / smallest) / np.log(_STEP)
        ladder = smallest * _STEP ** np.arange(n_steps)
        sizes = np.concatenate([ladder, _BEYOND_LADDER], dtype=np.float64)
        widths = np.concatenate([_RELATIVE_WIDTH * ladder, _BEYOND_LADDER], dtype=np.float64)
        on_ladder = sizes <= _LARGEST_ON_LADDER
        return cls(sizes, widths, np.where(on_ladder, _CONCENTRATION_ON, _CONCENTRATION_BEYOND))

    def draw_weights(self, counts: IndexArray, rng: np.random.Generator) -> FloatArray:
        """Draw the sizes' weights, given the number of edges of each."""
        weights = rng.standard_gamma(self.concentration + counts)
        return weights / weights.sum()

    def typical_size(self, weights: FloatArray) -> float:
        """Return the geometric mean of the sizes under those weights."""
        return float(np.exp(weights @ np.log(self.sizes)))
