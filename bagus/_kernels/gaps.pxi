"""The conditional distribution of each row's missing cells."""

from libc.math cimport NAN, isnan, log
from scipy.linalg.cython_lapack cimport dpotri

import numpy as np

from bagus._kernels.cholesky cimport factorise, solve_lower, solve_upper
from bagus._kernels.vectors cimport dot


def fill_rows(const double[:, ::1] precision, double[:, ::1] rows, const double[::1] counts,
              double[:, ::1] spread=None):
    """Replace the NaN in centred rows by conditional means, from the blocks of the precision.

    Add each row's conditional covariance to ``spread``. Return the sum over rows of the log
    determinant of the gaps' block, or NaN if a block is not positive definite. A row enters both
    as many times as it ``counts``.
    """
    cdef int p = rows.shape[1], row, i, a, count = 0, last_count
    cdef int[::1] gaps = np.full(p, -1, dtype=np.intc)
    cdef double[::1] mean = np.empty(p)
    cdef double[:, ::1] factor = np.empty((p, p))
    cdef double[:, ::1] inverse = None if spread is None else np.empty((p, p))
    cdef double total = 0, log_determinant = 0
    cdef bint same, spreads = spread is not None
    with nogil:
        for row in range(rows.shape[0]):
            last_count, count, same = count, 0, True
            for i in range(p):
                if isnan(rows[row, i]):
                    rows[row, i] = 0
                    same &= gaps[count] == i
                    gaps[count] = i
                    count += 1
            if count == 0:
                continue
            # A forecast's rows all have the same gaps, and so share one factor.
            if not (same and count == last_count):
                log_determinant = _factorise_block(precision, gaps, count, factor)
                if isnan(log_determinant):
                    total = NAN
                    break
                if spreads:
                    _invert(factor, count, inverse)
            total += counts[row] * log_determinant

            for a in range(count):
                mean[a] = -dot(p, &precision[gaps[a], 0], &rows[row, 0])
            solve_lower(count, &factor[0, 0], p, &mean[0])
            solve_upper(count, &factor[0, 0], p, &mean[0])
            for a in range(count):
                rows[row, gaps[a]] = mean[a]
                for i in range(count if spreads else 0):
                    spread[gaps[a], gaps[i]] += counts[row] * inverse[max(a, i), min(a, i)]
    return total


cdef double _factorise_block(const double[:, ::1] precision, const int[::1] gaps, int count,
                             double[:, ::1] factor) noexcept nogil:
    """factor = cholesky(precision[gaps][:, gaps]); return its log determinant, or NaN."""
    cdef int a, b
    cdef double log_determinant = 0
    for a in range(count):
        for b in range(a + 1):
            factor[a, b] = precision[gaps[a], gaps[b]]
    if not factorise(count, &factor[0, 0], factor.shape[1]):
        return NAN
    for a in range(count):
        log_determinant += 2 * log(factor[a, a])
    return log_determinant


cdef void _invert(const double[:, ::1] factor, int count, double[:, ::1] inverse) noexcept nogil:
    """Set the lower triangle of the inverse of the factor's matrix."""
    cdef int a, b, stride = inverse.shape[1], info
    for a in range(count):
        for b in range(a + 1):
            inverse[a, b] = factor[a, b]
    dpotri("U", &count, &inverse[0, 0], &stride, &info)
