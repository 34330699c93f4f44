"""Averages of the cells that are known."""

from collections.abc import Callable
from math import prod

import numpy as np

from bagus._kernels.dense import known_means, known_medians
from bagus._utils._typing import FloatArray

MAD_TO_DEVIATION = 1.4826  # for normal values, from the median absolute deviation


def median_of_known(
    values: FloatArray, axis: int = 0, counts: FloatArray | None = None
) -> FloatArray:
    """Do what numpy.nanmedian does, faster and with no warning where nothing is known.

    With ``counts``, each row of a table stands for so many, and the medians are its columns'.
    """
    if counts is None:
        return _along(known_medians, values, axis)
    order = np.argsort(values, axis=0)
    ordered = np.take_along_axis(values, order, 0)
    running = np.cumsum(counts[order] * ~np.isnan(ordered), axis=0)
    past_half = running - running[-1] / 2
    middle = np.argmax(past_half >= 0, axis=0)[None], np.argmax(past_half > 0, axis=0)[None]
    below, above = (np.take_along_axis(ordered, places, 0)[0] for places in middle)
    return (below + above) / 2


def mean_of_known(
    values: FloatArray, axis: int | None = 0, counts: FloatArray | None = None
) -> FloatArray:
    """Average the cells that are not NaN; give 0 where there are none. ``counts`` are as above."""
    if counts is not None:
        return counts @ np.nan_to_num(values) / np.maximum(counts @ ~np.isnan(values), 1e-300)
    return _along(known_means, values, axis)


def _along(
    average: Callable[[FloatArray], FloatArray], values: FloatArray, axis: int | None
) -> FloatArray:
    values = np.ascontiguousarray(values, dtype=np.float64)
    shape = (values.size,) if axis is None else values.shape
    axis = (axis or 0) % len(shape)
    before, after = shape[:axis], shape[axis + 1 :]
    averages = average(values.reshape(prod(before), shape[axis], prod(after)))
    return averages.reshape(before + after)[()]
