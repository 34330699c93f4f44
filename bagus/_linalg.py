"""Dense symmetric matrices, handled with as few copies as LAPACK allows."""

import numpy as np
from scipy.linalg import lapack

from bagus._typing import FloatArray

# Rows mirrored at a time, so that the transposed reads stay in cache.
_STRIP = 128


def cholesky(matrix: FloatArray) -> FloatArray | None:
    """Return a lower Cholesky factor, or None if the matrix is not positive definite.

    The other triangle is left as it was.
    """
    factor, info = lapack.dpotrf(matrix.T, lower=True, clean=False)
    return factor if info == 0 and np.isfinite(factor.diagonal()).all() else None


def log_determinant(matrix: FloatArray) -> float:
    """Return the log determinant, or minus infinity if the matrix is not positive definite."""
    factor = cholesky(matrix)
    return -np.inf if factor is None else log_determinant_of_factor(factor)


def log_determinant_of_factor(factor: FloatArray) -> float:
    return 2 * float(np.log(factor.diagonal()).sum())


def invert_factor(factor: FloatArray) -> FloatArray:
    """Overwrite the result of `cholesky` with the inverse of its matrix, exactly symmetric."""
    inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
    for start in range(0, len(inverse), _STRIP):
        strip = slice(start, start + _STRIP)
        inverse[strip, :start] = inverse[:start, strip].T
        corner = inverse[strip, strip]
        np.copyto(corner, corner.T.copy(), where=np.tri(len(corner), k=-1, dtype=bool))
    return inverse


def rescale(matrix: FloatArray, factors: FloatArray, out: FloatArray | None = None) -> FloatArray:
    """Return ``matrix * outer(factors, factors)``, which stays exactly symmetric."""
    out = np.empty_like(matrix) if out is None else out
    for start in range(0, len(matrix), _STRIP):
        strip = slice(start, start + _STRIP)
        np.multiply(matrix[strip], np.outer(factors[strip], factors), out=out[strip])
    return out
