"""The conditional distribution of each row's missing cells."""

from libc.math cimport NAN, isnan, log, sqrt
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport dtrmm
from scipy.linalg.cython_lapack cimport dpotri

import numpy as np

from bagus._kernels.cholesky cimport factorise, solve_lower, solve_upper
from bagus._kernels.vectors cimport axpy, dot


def fill_rows(const double[:, ::1] precision, double[:, ::1] rows, const double[::1] counts,
              double[:, ::1] spread=None):
    """Replace the NaN in centred rows by conditional means, from the blocks of the precision.

    Add each row's conditional covariance to ``spread``. Return the sum over rows of the log
    determinant of the gaps' block, or NaN if a block is not positive definite. A row enters both
    as many times as it ``counts``.
    """
    cdef int p = rows.shape[1], row, i, a, count = 0, last_count
    cdef Arena arena = Arena()
    cdef int* gaps = arena.ints(p)
    cdef double* mean = arena.doubles(p)
    cdef double[:, ::1] blocks = np.empty((2 * p, p))
    cdef double* factor = &blocks[0, 0]
    cdef double* inverse = &blocks[p, 0]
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
                log_determinant = _factorise_block(precision, gaps, count, factor,
                                                   inverse if spreads else NULL)
                if isnan(log_determinant):
                    total = NAN
                    break
            total += counts[row] * log_determinant

            for a in range(count):
                mean[a] = -dot(p, &precision[gaps[a], 0], &rows[row, 0])
            solve_lower(count, factor, p, mean)
            solve_upper(count, factor, p, mean)
            for a in range(count):
                rows[row, gaps[a]] = mean[a]
                for i in range(count if spreads else 0):
                    spread[gaps[a], gaps[i]] += counts[row] * inverse[max(a, i) * p + min(a, i)]
    return total


def squared_distances(const double[:, ::1] rows, const double[:, ::1] precision):
    """Return ``einsum("ij,ij->i", rows @ precision, rows)``, from one triangle of the matrix."""
    cdef int n = rows.shape[0], p = rows.shape[1], row, j
    result = np.empty(n)
    cdef double[::1] distances = result
    cdef double[:, ::1] halves = np.array(rows)
    cdef Arena arena = Arena()
    cdef double* own = arena.doubles(p)
    cdef double two = 2
    with nogil:
        for j in range(p):
            own[j] = precision[j, j]
        if n:
            dtrmm("L", "U", "N", "N", &p, &n, &two, <double*> &precision[0, 0], &p,
                  &halves[0, 0], &p)
        for row in range(n):
            for j in range(p):
                halves[row, j] -= own[j] * rows[row, j]
            distances[row] = dot(p, &halves[row, 0], &rows[row, 0])
    return result


def weighted_moments(double[:, ::1] rows, const double[::1] weights, double[:, ::1] spread,
                     double n_samples, bint centred):
    """Return the weighted mean of the rows, which are lost, or zeros if they are ``centred``.

    ``spread`` becomes ``(spread + the weighted squares about that mean) / n_samples``.
    """
    cdef int n = rows.shape[0], p = rows.shape[1], row, i
    result = np.zeros(p)
    cdef double[::1] mean = result
    cdef double total = 0, root
    with nogil:
        for row in range(0 if centred else n):
            total += weights[row]
        for row in range(0 if centred else n):
            axpy(p, weights[row] / total, &rows[row, 0], &mean[0])
        for row in range(n):
            root = sqrt(weights[row])
            for i in range(p):
                rows[row, i] = (rows[row, i] - mean[i]) * root
    add_squares(rows, 1 / n_samples, 1 / n_samples, spread)
    mirror_in_place(spread, 0, p)
    return result


cdef double _factorise_block(const double[:, ::1] precision, const int* gaps, int count,
                             double* factor, double* inverse) noexcept nogil:
    """Factorise ``precision[gaps][:, gaps]``, and return its log determinant, or NaN.

    Set the lower triangle of its ``inverse`` too, if that is given.
    """
    cdef int p = precision.shape[0], a, b, info
    cdef double log_determinant = 0
    for a in range(count):
        for b in range(count):
            factor[a * p + b] = precision[gaps[a], gaps[b]]
    if inverse and count <= SMALL_ORDER:
        memcpy(inverse, factor, count * p * sizeof(double))
        invert_small(count, inverse, p)
    if not factorise(count, factor, p):
        return NAN
    if inverse and count > SMALL_ORDER:
        memcpy(inverse, factor, count * p * sizeof(double))
        dpotri("U", &count, inverse, &p, &info)
    for a in range(count):
        log_determinant += 2 * log(factor[a * p + a])
    return log_determinant
