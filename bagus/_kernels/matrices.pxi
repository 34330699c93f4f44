"""Whole-matrix steps. SciPy's own wrappers of these LAPACK routines would hold the GIL."""

from cython cimport floating
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from scipy.linalg.cython_blas cimport dsyrk
from scipy.linalg.cython_lapack cimport dpotrf, dpotri, spotrf

import numpy as np

from bagus._kernels.vectors cimport dot, find_nonzero, largest_gap

cdef enum:
    # The side of the squares in which a triangle is mirrored, so that both stay in cache.
    TILE = 32


def factorise_in_place(floating[:, ::1] matrix):
    """Overwrite the upper triangle with its Cholesky factor; false if there is none."""
    cdef int p = matrix.shape[0], info
    with nogil:
        if floating is float:
            spotrf("L", &p, &matrix[0, 0], &p, &info)
        else:
            dpotrf("L", &p, &matrix[0, 0], &p, &info)
    return info == 0


def invert_in_place(double[:, ::1] factor):
    """Overwrite such a factor with the inverse of its matrix, exactly symmetric."""
    cdef int p = factor.shape[0], info
    with nogil:
        dpotri("L", &p, &factor[0, 0], &p, &info)
    mirror_in_place(factor, 0, p)


def add_squares(const double[:, ::1] rows, double share, double kept, double[:, ::1] out):
    """Set the upper triangle of ``out = kept * out + share * rows.T @ rows``."""
    cdef int n = rows.shape[0], p = rows.shape[1]
    with nogil:
        dsyrk("L", "N", &p, &n, &share, <double*> &rows[0, 0], &p, &kept, &out[0, 0], &p)


def mirror_in_place(double[:, ::1] matrix, int start, int stop):
    """Copy the upper triangle into some rows of the lower."""
    cdef int top = start, left, i, j
    with nogil:
        while top < stop:
            left = 0
            while left < top + TILE:
                for i in range(top, min(top + TILE, stop)):
                    for j in range(left, min(left + TILE, i)):
                        matrix[i, j] = matrix[j, i]
                left += TILE
            top += TILE


def rescale_into(const double[:, ::1] matrix, const double[::1] factors, floating[:, ::1] out,
                 Py_ssize_t start, Py_ssize_t stop):
    """Set some rows of ``out = matrix * outer(factors, factors)``, which is exactly symmetric."""
    cdef Py_ssize_t i, j
    cdef const double* source
    cdef floating* target
    cdef double factor
    with nogil:
        for i in range(start, stop):
            source, target, factor = &matrix[i, 0], &out[i, 0], factors[i]
            for j in range(matrix.shape[1]):
                target[j] = source[j] * (factor * factors[j])


def symmetrise_into(const double[:, ::1] matrix, const double[::1] factors, double[:, ::1] out,
                    Py_ssize_t start, Py_ssize_t stop):
    """Average some rows, up to the diagonal, with the columns.

    Return the largest difference times its two factors, which is not finite if an entry is not.
    """
    cdef Py_ssize_t top = start, bottom, left, i, j
    cdef double gap, largest = 0
    with nogil:
        while top < stop:
            bottom, left = min(top + TILE, stop), 0
            while left < bottom:
                for i in range(top, bottom):
                    for j in range(left, min(left + TILE, i + 1)):
                        gap = matrix[i, j] - matrix[j, i]
                        if not isfinite(gap):
                            largest = INFINITY
                        elif gap != 0:
                            largest = max(largest, fabs(gap) * factors[i] * factors[j])
                        out[i, j] = out[j, i] = matrix[j, i] + gap / 2
                left += TILE
            top = bottom
    return largest


def largest_after_diagonal(const double[:, ::1] matrix, const double[::1] factors):
    """Return ``abs(triu(matrix * outer(factors, factors), 1)).max(axis=1)``."""
    cdef int p = matrix.shape[0], i
    result = np.zeros(p)
    cdef double[::1] largest = result, zeros = np.zeros(p)
    with nogil:
        for i in range(p - 1):
            largest[i] = factors[i] * largest_gap(p - i - 1, &matrix[i, i + 1], &zeros[0],
                                                  &factors[i + 1])
    return result


def typical_move(const double[:, ::1] before, const double[:, ::1] after):
    """Return the root mean square change in a covariance, in units of its standard deviations."""
    cdef int p = after.shape[0], i, j
    cdef Arena arena = Arena()
    cdef double* factors = arena.doubles(p)
    cdef double* moves = arena.doubles(p)
    cdef double total = 0
    with nogil:
        for i in range(p):
            factors[i] = 1 / sqrt(after[i, i]) if after[i, i] > 0 else 0
            for j in range(i + 1):
                moves[j] = (after[i, j] - before[i, j]) * (factors[i] * factors[j])
            total += 2 * dot(i, moves, moves) + moves[i] * moves[i]
    return sqrt(total) / p


def nonzero_above_diagonal(const double[:, ::1] matrix):
    """Return ``nonzero(triu(matrix, 1))``."""
    cdef int p = matrix.shape[0], i = 0, k, count
    cdef Py_ssize_t total = 0
    cdef int[::1] found = np.empty(p, dtype=np.intc)
    cdef Py_ssize_t[:, ::1] pairs = np.empty((2, 4 * p), dtype=np.intp)
    while i < p - 1:
        if total + p > pairs.shape[1]:
            pairs = np.hstack([pairs, pairs])
        with nogil:
            while i < p - 1 and total + p <= pairs.shape[1]:
                count = find_nonzero(p - i - 1, &matrix[i, i + 1], &found[0])
                for k in range(count):
                    pairs[0, total + k], pairs[1, total + k] = i, i + 1 + found[k]
                total += count
                i += 1
    return np.array(np.asarray(pairs)[:, :total])
