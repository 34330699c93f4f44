"""Telling intermittent demand from a series whose zeros are closed hours or a shutdown."""

import numpy as np
from scipy import ndimage

from bagus._utils._typing import FloatArray

_SHARE_OF_ZEROS = 0.1
LOW_COUNT = 10.0
_AROUND = np.array([1.0, 1, 1, 1, 0, 1, 1, 1, 1])
_FEWEST_CYCLES = 3
_LEAST_NET_SHARE, _ZEROS_TO_A_RETURN = 0.75, 5


def net_share(values: FloatArray) -> float:
    """Give the share of the sales that the returns, which are negative values, have left."""
    gross = np.nansum(np.maximum(values, 0))
    return float(np.nansum(values) / gross) if gross else 0.0


def is_intermittent(values: FloatArray, season: int, launch: int = 0) -> bool:
    """Tell whether zeros are common where the season and the neighbours lead one to expect more.

    Low counts qualify with any zero, even one before their ``launch``.
    """
    if not (values == 0).any():
        return False
    values = values[launch:]
    known, given = ~np.isnan(values), np.nan_to_num(values)
    # A temperature or a balance passes through zero, but is seldom exactly there.
    is_signed = _ZEROS_TO_A_RETURN * np.sum(values < 0) > np.sum(values == 0)
    if is_signed or net_share(given) < _LEAST_NET_SHARE:
        return False
    values, given = np.maximum(values, 0), np.maximum(given, 0)
    phases = np.arange(len(values)) % (season if _FEWEST_CYCLES * season <= known.sum() else 1)
    sold = 1.0 * (given > 0)
    capped = np.minimum(given, np.quantile(given[given > 0], 0.8))  # so that no one value decides
    usual, often = (
        (np.bincount(phases, x)[phases] - x) / np.maximum(np.bincount(phases, known) - 1, 1)[phases]
        for x in (capped, sold)
    )
    seen, due = (ndimage.convolve1d(x * known, _AROUND, mode="constant") for x in (sold, often))
    expected = known * usual * np.divide(seen + 0.1, due + 0.1)
    is_low = not (given % 1).any() and expected @ capped < LOW_COUNT * expected.sum()
    return is_low or bool(expected @ (values == 0) >= _SHARE_OF_ZEROS * expected.sum())
