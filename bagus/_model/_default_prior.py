"""The prior that is used when none is given or tuned."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from bagus._model._prior import chance_pairs, spike_width
from bagus._solver import LARGE
from bagus._utils._typing import FloatArray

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
# A few variables of great variance would set the penalty for all. Their chance entries are tiny,
# and meet at those few, which costs little. So none counts for more than this times the median.
_WIDEST = 2
_ABOUT = 1.25


def default_widths(n_samples: float, variances: FloatArray) -> tuple[float, float]:
    """Return v0 and v1 for variables that have these variances on the prior's scale."""
    p = len(variances)
    v0 = spike_beyond_chance(_STRENGTH, n_samples, variances)
    ratio = min(LEAST_RATIO * (n_samples * p / _SMALL_TABLE) ** 2, p)
    return v0, max(ratio, LEAST_RATIO) * v0


def spike_beyond_chance(strength: float, n_samples: float, variances: FloatArray) -> float:
    """Return the `spike_width`, narrowed if too many pairs of many variables would pass it."""
    v0 = spike_width(strength, n_samples, len(variances))
    weight = 1 / (n_samples * v0)
    if len(variances) <= LARGE or (crowding := _crowding(n_samples, variances))(weight) <= 1:
        return v0
    ample = 10 * np.median(variances) * _WIDEST / np.sqrt(n_samples)
    return 1 / (n_samples * brentq(lambda at: crowding(at) - 1, weight, ample, xtol=1e-12 * weight))


def is_beyond_chance(weight: float, n_samples: float, variances: FloatArray) -> bool:
    """Say whether about as few pairs pass this weight by chance as pass the default's."""
    return _crowding(n_samples, variances)(weight) < _ABOUT


def _crowding(n_samples: float, variances: FloatArray) -> Callable[[float], float]:
    """Return the pairs that pass a weight by chance over those that may, as a function."""
    count = chance_pairs(np.minimum(variances, _WIDEST * np.median(variances)), n_samples)
    return lambda weight: count(weight) / (_CHANCE_PAIRS + _CHANCE_SHARE * len(variances))
