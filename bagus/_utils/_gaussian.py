"""Conditioning under a normal model, for rows that may have gaps (NaN)."""

import math

import numpy as np

from bagus._kernels.dense import fill_rows, squared_distances
from bagus._utils._typing import FloatArray

# Rows go to the kernel in batches of at most this many operations, so that Ctrl-C is seen.
_WORK_PER_CALL = 4e9


def fill_gaps(mean: FloatArray, precision: FloatArray, X: FloatArray) -> FloatArray:
    """Return X with conditional means in its gaps."""
    centred, _ = centre_and_fill(mean, precision, X, None)
    return np.where(np.isnan(X), centred + mean, X)


def distances_of(centred: FloatArray, precision: FloatArray) -> FloatArray:
    """Return the squared Mahalanobis distance of each complete row."""
    return squared_distances(np.ascontiguousarray(centred), np.ascontiguousarray(precision))


def centre_and_fill(
    mean: FloatArray,
    precision: FloatArray,
    X: FloatArray,
    spread: FloatArray | None,
    counts: FloatArray | None = None,
) -> tuple[FloatArray, float]:
    """Return the centred, filled rows, and the summed log determinants of their gaps' blocks.

    The gaps' conditional covariances are added to ``spread``. A row enters both sums as many times
    as it ``counts``.
    """
    counts = np.ones(len(X)) if counts is None else np.ascontiguousarray(counts)
    centred = np.subtract(X, mean, order="C")
    precision = np.ascontiguousarray(precision)
    batch = 1 + int(_WORK_PER_CALL / len(precision) ** 3)
    log_determinant = 0.0
    for start in range(0, len(X), batch):
        rows = slice(start, start + batch)
        log_determinant += fill_rows(precision, centred[rows], counts[rows], spread)
    if math.isnan(log_determinant):
        raise ValueError(
            "The precision matrix is not positive definite on the unknown cells. "
            "Use an estimator whose result always is, such as BagusCV."
        )
    return centred, log_determinant
