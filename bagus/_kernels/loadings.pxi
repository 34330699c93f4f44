"""The steps of EM for hidden factors. Here the loadings have a row for each factor."""

from libc.math cimport isnan, sqrt
from libc.string cimport memcpy
from scipy.linalg.cython_lapack cimport dsyev

import numpy as np

from bagus._kernels.vectors cimport axpy, dot

# A direction is left out if no more than this share of its square is new.
cdef double LEAST_NEW = 1e-10


def improve_loadings(const double[:, ::1] covariance, Multiplier precision not None,
                     const double[:, ::1] loadings, int n_blocks):
    """Return the best loadings in the Krylov space of these, or None if it has too few directions.

    They solve ``covariance @ precision @ v = size * v`` there, with ``v @ precision @ v = 1``.
    """
    cdef int k = loadings.shape[0], p = loadings.shape[1], most = k * n_blocks
    cdef int size = 0, first = 0, count = k, i, info, n_work = 32 * most
    cdef Arena arena = Arena()
    cdef double* basis = arena.doubles(most * p)
    cdef double* pulled = arena.doubles(most * p)  # basis @ precision
    cdef double* images = arena.doubles(most * p)  # pulled @ covariance
    cdef double* small = arena.doubles(most * most)
    cdef double* sizes = arena.doubles(most)
    cdef double* work = arena.doubles(n_work)
    cdef const double* newest = &loadings[0, 0]
    result = np.empty((k, p))
    cdef double[:, ::1] best = result
    with nogil:
        for i in range(n_blocks):
            memcpy(basis + size * p, newest, count * p * sizeof(double))
            first, count = size, _extend_basis(basis, pulled, size, count, precision, small)
            multiply(0, 0, count, p, p, 1, pulled + first * p, &covariance[0, 0], 0,
                     images + first * p)
            size, newest = size + count, images + first * p
        info = size < k
        if not info:
            multiply(0, 1, size, size, p, 1, pulled, images, 0, small)
            dsyev("V", "L", &size, small, &size, sizes, work, &n_work, &info)
        for i in range(0 if info else k):
            multiply(0, 0, 1, p, size, sqrt(max(sizes[size - 1 - i] - 1, 0)),
                     small + (size - 1 - i) * size, basis, 0, &best[i, 0])
    return None if info else result


cdef int _extend_basis(double* basis, double* pulled, int size, int count,
                       Multiplier precision, double* overlaps) noexcept nogil:
    """Make the next ``count`` rows orthonormal under the precision; return how many stay."""
    cdef int p = precision.p, kept = 0, i, j, a
    cdef double* block = basis + size * p
    cdef double* pulled_block = pulled + size * p
    cdef double before, after, overlap
    # The second projection takes out the rounding error of the first.
    for _ in range(2 if size else 0):
        multiply(0, 1, count, size, p, 1, block, pulled, 0, overlaps)
        multiply(0, 0, count, p, size, -1, overlaps, basis, 1, block)
    precision.apply(count, block, pulled_block)
    for i in range(count):
        before = dot(p, block + i * p, pulled_block + i * p)
        for j in range(2 * kept):
            overlap = dot(p, block + i * p, pulled_block + j % kept * p)
            axpy(p, -overlap, block + j % kept * p, block + i * p)
            axpy(p, -overlap, pulled_block + j % kept * p, pulled_block + i * p)
        after = dot(p, block + i * p, pulled_block + i * p)
        if after > LEAST_NEW * before > 0:
            after = 1 / sqrt(after)
            for a in range(p):
                block[kept * p + a] = after * block[i * p + a]
                pulled_block[kept * p + a] = after * pulled_block[i * p + a]
            kept += 1
    return kept


cdef double _regress_factors(Multiplier precision, const double[:, ::1] loadings,
                             double* pulled, double* uncertainty, double* gain) noexcept nogil:
    """Set ``gain``, whose product with a row gives its factors, and their ``uncertainty``.

    Return minus the log determinant of the latter, or NaN.
    """
    cdef int k = loadings.shape[0], p = loadings.shape[1], i
    precision.apply(k, &loadings[0, 0], pulled)
    multiply(0, 1, k, k, p, 1, pulled, &loadings[0, 0], 0, uncertainty)
    for i in range(k):
        uncertainty[i * k + i] += 1
    cdef double log_determinant = invert_by_halves(k, uncertainty, k, gain)
    multiply(0, 0, k, p, k, 1, uncertainty, pulled, 0, gain)
    return log_determinant


def take_out_factors(const double[:, ::1] covariance, Multiplier precision not None,
                     const double[:, ::1] loadings):
    """Return the expected covariance of what the factors leave of the rows; None on failure."""
    cdef int k = loadings.shape[0], p = loadings.shape[1]
    cdef Arena arena = Arena()
    cdef double* half = arena.doubles(k * p)
    cdef double* gain = arena.doubles(k * max(p, k))
    cdef double* squares = arena.doubles(k * k)
    cdef double log_determinant
    result = np.empty((p, p))
    cdef double[:, ::1] left = result
    with nogil:
        log_determinant = _regress_factors(precision, loadings, half, squares, gain)
        # half = (gain @ covariance @ gain.T + uncertainty) @ loadings / 2 - gain @ covariance
        multiply(0, 0, k, p, p, 1, gain, &covariance[0, 0], 0, half)
        multiply(0, 1, k, k, p, 1, half, gain, 1, squares)
        multiply(0, 0, k, p, k, 0.5, squares, &loadings[0, 0], -1, half)
        multiply(1, 0, p, p, k, 1, half, &loadings[0, 0], 0, &left[0, 0])
        add_both_ways(p, &left[0, 0], &covariance[0, 0])
    return None if isnan(log_determinant) else result


def misfit_with_factors(const double[:, ::1] covariance, Multiplier precision not None,
                        const double[:, ::1] loadings):
    """Return ``trace(covariance @ of_rows) + fall``, for the results of `add_factors`."""
    cdef int k = loadings.shape[0], p = loadings.shape[1]
    cdef Arena arena = Arena()
    cdef double* pulled = arena.doubles(k * p)
    cdef double* gain = arena.doubles(k * max(p, k))
    cdef double* images = arena.doubles(k * max(p, k))
    cdef double misfit
    with nogil:
        misfit = _regress_factors(precision, loadings, pulled, images, gain)
        multiply(0, 0, k, p, p, 1, gain, &covariance[0, 0], 0, images)
        misfit += dot(p * p, &covariance[0, 0], precision.matrix) - dot(k * p, images, pulled)
    return misfit


def add_factors(Multiplier precision not None, const double[:, ::1] loadings):
    """Return the rows' precision, by Woodbury's identity, and the log determinant's fall or NaN."""
    cdef int k = loadings.shape[0], p = loadings.shape[1]
    cdef Arena arena = Arena()
    cdef double* pulled = arena.doubles(k * p)
    cdef double* gain = arena.doubles(k * max(p, k))
    cdef double* uncertainty = arena.doubles(k * k)
    cdef double fall
    result = np.empty((p, p))
    cdef double[:, ::1] of_rows = result
    with nogil:
        fall = _regress_factors(precision, loadings, pulled, uncertainty, gain)
        multiply(1, 0, p, p, k, -0.5, pulled, gain, 0, &of_rows[0, 0])
        add_both_ways(p, &of_rows[0, 0], precision.matrix)
    return result, fall
