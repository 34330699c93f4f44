"""Rough fits of one prior after another, as on a fold, in one work space."""

from libc.math cimport NAN, fabs, isnan, log
from scipy.linalg.cython_blas cimport dgemm

import numpy as np


cdef extern from "inverse.h" nogil:
    enum: SMALL_ORDER
    double invert_small(int n, double* a, Py_ssize_t stride)


cdef void _multiply(bint left_turned, bint right_turned, int m, int n, int k, double factor,
                    const double* left, int left_stride, const double* right, int right_stride,
                    double kept, double* out, int out_stride) noexcept nogil:
    """out = kept * out + factor * left @ right, which is m x n. A turned matrix is transposed."""
    cdef char left_code = b"T" if left_turned else b"N"
    cdef char right_code = b"T" if right_turned else b"N"
    dgemm(&right_code, &left_code, &n, &m, &k, &factor, <double*> right, &right_stride,
          <double*> left, &left_stride, &kept, out, &out_stride)


cdef double invert_by_halves(int n, double* matrix, int stride, double* work) noexcept nogil:
    """Invert by Schur complements, in place; return the log determinant that it had, or NaN.

    This is several times quicker than LAPACK's routine, and less exact. ``work`` holds n * n / 2.
    """
    if n <= SMALL_ORDER:
        return invert_small(n, matrix, stride)
    cdef int first = (n // 2 + 4) // 8 * 8, rest = n - first, i, j
    cdef double* across = matrix + first
    cdef double* corner = across + first * stride
    cdef double log_determinant = invert_by_halves(first, matrix, stride, work)
    _multiply(0, 0, first, rest, first, 1, matrix, stride, across, stride, 0, work, rest)
    _multiply(1, 0, rest, rest, first, -1, across, stride, work, rest, 1, corner, stride)
    log_determinant += invert_by_halves(rest, corner, stride, work + first * rest)
    _multiply(0, 0, first, rest, rest, -1, work, rest, corner, stride, 0, across, stride)
    _multiply(0, 1, first, first, rest, -1, across, stride, work, rest, 1, matrix, stride)
    for i in range(1, n):
        for j in range(min(i, first)):
            matrix[i * stride + j] = matrix[j * stride + i]
    return log_determinant


cdef class RoughSolver(DualSolver):
    """A fit stops when its sweeps settle, with no test. Its precision matrix is the inverse of W.

    That predicts well long before the sweeps' own precision matrix is even definite.
    """

    cdef double* work
    cdef readonly double log_determinant

    def fit(self, const double[:, ::1] emp_cov, double ridge, Penalty penalty, bint warm,
            double tol, int max_iter):
        """Return the precision matrix, or None on failure. A ``warm`` fit starts from the last."""
        cdef int j, p = self.p
        result = np.empty((p, p))
        cdef double[:, ::1] precision = result
        if self.work == NULL:
            self.work = self.arena.doubles(p * p // 2)
        self._pose(emp_cov, ridge, penalty, tol, False)
        with nogil:
            if warm:
                self._rescale_start(NULL)
            else:
                self._start_afresh(True)
            if not warm and penalty.rate > 0 and self.n_entries == 0:
                self.n_iter, self.change, self.log_determinant = 1, 0, 0
                memset(&precision[0, 0], 0, p * p * sizeof(double))
                for j in range(p):
                    precision[j, j] = self.own[j]
                    self.log_determinant += log(self.own[j])
            elif self._iterate(max_iter):
                self.covariance.store(&precision[0, 0])
                self.log_determinant = -invert_by_halves(p, &precision[0, 0], p, self.work)
            else:
                self.log_determinant = NAN
        return None if isnan(self.log_determinant) else result

    def count_pairs(self, double threshold):
        """Count the pairs whose weight of the slab reaches this, and those that are not zero."""
        cdef int k, n_edges = 0, n_nonzero = 0
        cdef double least = log(threshold / (1 - threshold))
        cdef Entry* entry
        for k in range(self.n_entries):
            entry = self.entries + k
            if entry.value != 0:
                n_nonzero += 1
                n_edges += least <= self.penalty.logit(entry.target[0], entry.target[1], entry.value)
        return n_edges, n_nonzero
