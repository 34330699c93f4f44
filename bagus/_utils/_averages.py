"""Averages of the cells that are known."""

import numpy as np

from bagus._utils._typing import FloatArray

MAD_TO_DEVIATION = 1.4826  # for normal values, from the median absolute deviation


def median_of_known(
    values: FloatArray, axis: int = 0, counts: FloatArray | None = None
) -> FloatArray:
    """Do what numpy.nanmedian does, faster and with no warning where nothing is known.

    With ``counts``, each row of a table stands for so many, and the medians are its columns'.
    """
    if counts is None:
        ordered = np.sort(values, axis=axis)
        n_known = np.sum(~np.isnan(values), axis=axis, keepdims=True)
        middle = np.maximum(n_known - 1, 0) // 2, n_known // 2
    else:
        order = np.argsort(values, axis=0)
        ordered = np.take_along_axis(values, order, 0)
        running = np.cumsum(counts[order] * ~np.isnan(ordered), axis=0)
        past_half = running - running[-1] / 2
        middle = np.argmax(past_half >= 0, axis=0)[None], np.argmax(past_half > 0, axis=0)[None]
    below, above = (np.take_along_axis(ordered, places, axis) for places in middle)
    return np.squeeze((below + above) / 2, axis)


def mean_of_known(
    values: FloatArray, axis: int | None = 0, counts: FloatArray | None = None
) -> FloatArray:
    """Average the cells that are not NaN; give 0 where there are none. ``counts`` are as above."""
    if counts is not None:
        return counts @ np.nan_to_num(values) / np.maximum(counts @ ~np.isnan(values), 1e-300)
    return np.nansum(values, axis=axis) / np.maximum(np.sum(~np.isnan(values), axis=axis), 1)
