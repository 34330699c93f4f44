"""Averages of the cells that are known."""

import numpy as np

from bagus._utils._typing import FloatArray

MAD_TO_DEVIATION = 1.4826  # for normal values, from the median absolute deviation


def median_of_known(values: FloatArray, axis: int = 0) -> FloatArray:
    """Do what numpy.nanmedian does, faster and with no warning where nothing is known."""
    ordered = np.sort(values, axis=axis)
    n_known = np.sum(~np.isnan(values), axis=axis, keepdims=True)
    below = np.take_along_axis(ordered, np.maximum(n_known - 1, 0) // 2, axis)
    above = np.take_along_axis(ordered, n_known // 2, axis)
    return np.squeeze((below + above) / 2, axis)


def mean_of_known(values: FloatArray, axis: int | None = 0) -> FloatArray:
    """Average the cells that are not NaN; give 0 where there are none."""
    return np.nansum(values, axis=axis) / np.maximum(np.sum(~np.isnan(values), axis=axis), 1)
