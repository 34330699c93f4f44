"""The conditional distribution of each row's missing cells."""

from libc.math cimport NAN, isnan, log
from scipy.linalg.cython_lapack cimport dpotri

import numpy as np

from bagus._kernels.cholesky cimport factorise, solve_lower, solve_upper
from bagus._kernels.vectors cimport dot


def fill_rows(const double[:, ::1] precision, double[:, ::1] rows, double[:, ::1] spread=None):
    """Replace the NaN in centred rows by conditional means, from the blocks of the precision.

    Add each row's conditional covariance to ``spread``. Return the sum over rows of the log
    determinant of the gaps' block, or NaN if a block is not positive definite.
    """
    cdef int p = rows.shape[1], row, i, a, b, count, info
    cdef int[::1] gaps = np.empty(p, dtype=np.intc)
    cdef double[::1] mean = np.empty(p)
    cdef double[:, ::1] block = np.empty((p, p))
    cdef double total = 0
    with nogil:
        for row in range(rows.shape[0]):
            count = 0
            for i in range(p):
                if isnan(rows[row, i]):
                    rows[row, i] = 0
                    gaps[count] = i
                    count += 1
            if count == 0:
                continue
            for a in range(count):
                mean[a] = -dot(p, &precision[gaps[a], 0], &rows[row, 0])
                for b in range(a + 1):
                    block[a, b] = precision[gaps[a], gaps[b]]
            if not factorise(count, &block[0, 0], p):
                total = NAN
                break
            solve_lower(count, &block[0, 0], p, &mean[0])
            solve_upper(count, &block[0, 0], p, &mean[0])
            for a in range(count):
                rows[row, gaps[a]] = mean[a]
                total += 2 * log(block[a, a])
            if spread is None:
                continue
            dpotri("U", &count, &block[0, 0], &p, &info)
            for a in range(count):
                spread[gaps[a], gaps[a]] += block[a, a]
                for b in range(a):
                    spread[gaps[a], gaps[b]] += block[a, b]
                    spread[gaps[b], gaps[a]] += block[a, b]
    return total
