"""The prior that is used when none is given or tuned."""

import numpy as np
from scipy.optimize import brentq

from bagus._model._prior import chance_pairs, spike_width
from bagus._utils._typing import FloatArray

MANY_VARIABLES = 500
# Strong enough to keep nearly all chance edges out, with a slab that shrinks true ones little.
_STRENGTH = 2.0
LEAST_RATIO = 20.0
# A small table needs generous odds to find anything. On one of more cells than this the ratio
# rises, until it is p and each variable expects about one edge among its p pairs.
_SMALL_TABLE = 20_000
# How many pairs of many variables may pass the spike by chance: a number, and a share of p. Few
# of them become edges, but each adds to the fill of a sparse factor.
_CHANCE_PAIRS = 500
_CHANCE_SHARE = 0.01


def default_widths(n_samples: int, variances: FloatArray) -> tuple[float, float]:
    """Return v0 and v1 for variables that have these variances on the prior's scale."""
    p = len(variances)
    v0 = spike_beyond_chance(_STRENGTH, n_samples, variances)
    ratio = min(LEAST_RATIO * (n_samples * p / _SMALL_TABLE) ** 2, p)
    return v0, max(ratio, LEAST_RATIO) * v0


def spike_beyond_chance(strength: float, n_samples: int, variances: FloatArray) -> float:
    """Return the `spike_width`, narrowed if too many pairs of many variables would pass it."""
    p = len(variances)
    v0 = spike_width(strength, n_samples, p)
    if p <= MANY_VARIABLES:
        return v0
    # A few variables of great variance would set the penalty for all. Their chance entries are
    # tiny, and meet at those few, which costs little.
    typical = np.minimum(variances, 2 * np.median(variances))
    count = chance_pairs(typical, n_samples)

    def surplus(weight: float) -> float:
        return count(weight) - _CHANCE_PAIRS - _CHANCE_SHARE * p

    weight = 1 / (n_samples * v0)
    if surplus(weight) <= 0:
        return v0
    ample = 10 * typical.max() / np.sqrt(n_samples)
    return 1 / (n_samples * brentq(surplus, weight, ample, xtol=1e-12 * weight))
