"""Dense symmetric matrices, handled with as few copies as LAPACK allows."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bagus._kernels.dense import factorise_in_place, invert_in_place, rescale_into
from bagus._utils._parallel import by_strips
from bagus._utils._typing import FloatArray, IndexArray


def log_determinant(matrix: FloatArray) -> float:
    """Return the log determinant, or minus infinity if the matrix is not positive definite."""
    return _factorise(np.array(matrix, order="C"))


def invert(matrix: FloatArray) -> tuple[FloatArray, float] | None:
    """Return the inverse and the log determinant, or None if not positive definite."""
    work = np.array(matrix, order="C")
    log_det = _factorise(work)
    if log_det == -np.inf:
        return None
    invert_in_place(work)
    return work, log_det


def inverse(matrix: FloatArray) -> FloatArray:
    """Return the inverse of a matrix that must be positive definite."""
    inverted = invert(matrix)
    if inverted is None:
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    return inverted[0]


def rescale(matrix: FloatArray, factors: FloatArray, dtype: Any = np.float64) -> FloatArray:
    """Return ``matrix * outer(factors, factors)``, which stays exactly symmetric."""
    matrix, factors = np.ascontiguousarray(matrix), np.ascontiguousarray(factors)
    out = np.empty(matrix.shape, dtype)
    by_strips(partial(rescale_into, matrix, factors, out), len(matrix))
    return out


def filled(p: int, value: float) -> FloatArray:
    """Return ``full((p, p), value)``. The time goes in getting the memory, which threads share."""
    out = np.empty((p, p))
    by_strips(lambda start, stop: out[start:stop].fill(value), p)
    return out


def embed(matrix: NDArray[Any], variables: IndexArray, p: int, diagonal: float) -> NDArray[Any]:
    """Place a matrix on some variables within a diagonal one on all p."""
    if len(matrix) == p:
        return matrix
    whole = np.diag(np.full(p, diagonal, dtype=matrix.dtype))
    whole[np.ix_(variables, variables)] = matrix
    return whole


def partial_correlation(precision: FloatArray) -> FloatArray:
    """Return the partial correlations, with a unit diagonal."""
    result = rescale(precision, 1 / np.sqrt(precision.diagonal()))
    # Unlike negation, this leaves no negative zeros.
    by_strips(lambda a, b: np.subtract(0.0, result[a:b], out=result[a:b]), len(result))
    np.fill_diagonal(result, 1)
    return result


def _factorise(work: FloatArray) -> float:
    if not (factorise_in_place(work) and np.isfinite(work.diagonal()).all()):
        return -np.inf
    return 2 * float(np.log(work.diagonal()).sum())
