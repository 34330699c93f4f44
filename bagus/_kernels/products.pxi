"""Products and inverses of matrices whose rows are contiguous, for use inside other kernels."""

from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm

import numpy as np

from bagus._kernels.vectors cimport find_nonzero


cdef extern from "inverse.h" nogil:
    enum: SMALL_ORDER
    double invert_small(int n, double* a, Py_ssize_t stride)


cdef void multiply(bint left_turned, bint right_turned, int m, int n, int k, double factor,
                   const double* left, const double* right, double kept, double* out,
                   int left_stride=0, int right_stride=0, int out_stride=0) noexcept nogil:
    """out = kept * out + factor * left @ right, which is m x n. A turned matrix is transposed.

    Rows follow each other with no gap, unless a stride is given.
    """
    cdef char left_code = b"T" if left_turned else b"N"
    cdef char right_code = b"T" if right_turned else b"N"
    left_stride = left_stride or max(m if left_turned else k, 1)
    right_stride = right_stride or max(k if right_turned else n, 1)
    out_stride = out_stride or max(n, 1)
    dgemm(&right_code, &left_code, &n, &m, &k, &factor, <double*> right, &right_stride,
          <double*> left, &left_stride, &kept, out, &out_stride)


cdef class Multiplier:
    """Multiplies by a symmetric matrix, through a list of its entries if they are very few."""

    cdef readonly object array
    cdef const double* matrix
    cdef Arena arena
    cdef int* starts
    cdef int* columns
    cdef int p
    cdef bint is_sparse

    def __cinit__(self, array):
        self.array = np.ascontiguousarray(array)
        cdef const double[:, ::1] matrix = self.array
        cdef int p = matrix.shape[0], row = 0
        self.matrix, self.p, self.arena = &matrix[0, 0], p, Arena()
        self.starts, self.columns = self.arena.ints(p + 1), self.arena.ints(4 * p + 1)
        while row < p and self.starts[row] <= 3 * p:
            self.starts[row + 1] = self.starts[row] + find_nonzero(
                p, &matrix[row, 0], self.columns + self.starts[row])
            row += 1
        self.is_sparse = row == p

    cdef void apply(self, int count, const double* rows, double* out) noexcept nogil:
        """out = rows @ matrix"""
        cdef Py_ssize_t p = self.p, j, a, k
        cdef double entry
        if not self.is_sparse:
            multiply(0, 0, count, p, p, 1, rows, self.matrix, 0, out)
            return
        memset(out, 0, count * p * sizeof(double))
        for j in range(p):
            for a in range(self.starts[j], self.starts[j + 1]):
                entry = self.matrix[j * p + self.columns[a]]
                for k in range(count):
                    out[k * p + j] += entry * rows[k * p + self.columns[a]]


cdef void add_both_ways(Py_ssize_t p, double* half, const double* base) noexcept nogil:
    """half = base + half + half.T, which is exactly symmetric."""
    cdef Py_ssize_t top, left, i, j
    for top in range(0, p, 8):
        for left in range(0, top + 1, 8):
            for i in range(top, min(top + 8, p)):
                for j in range(left, min(left + 8, i + 1)):
                    half[i * p + j] = half[j * p + i] = base[i * p + j] + (half[i * p + j]
                                                                           + half[j * p + i])


cdef inline int first_half(int n) noexcept nogil:
    return n if n <= SMALL_ORDER else (n // 2 + 4) // 8 * 8


cdef void subtract_symmetric(bint turned, int n, int k, const double* left, int stride,
                             const double* right, int right_stride, double* out) noexcept nogil:
    """out -= left.T @ right if ``turned``, else left @ right.T, but for its lower left quarter."""
    cdef int half = first_half(n)
    multiply(turned, not turned, half, n, k, -1, left, right, 1, out, stride, right_stride, stride)
    if half < n:
        multiply(turned, not turned, n - half, n - half, k, -1,
                 left + half * (1 if turned else stride),
                 right + half * (1 if turned else right_stride),
                 1, out + half * stride + half, stride, right_stride, stride)


cdef double invert_by_halves(int n, double* matrix, int stride, double* work) noexcept nogil:
    """Invert by Schur complements, in place; return the log determinant that it had, or NaN.

    This is several times quicker than LAPACK's routine, and less exact. ``work`` holds n * n / 2.
    """
    if n <= SMALL_ORDER:
        return invert_small(n, matrix, stride)
    cdef int first = first_half(n), rest = n - first, i, j
    cdef double* across = matrix + first
    cdef double* corner = across + first * stride
    cdef double log_determinant = invert_by_halves(first, matrix, stride, work)
    multiply(0, 0, first, rest, first, 1, matrix, across, 0, work, stride, stride, rest)
    subtract_symmetric(True, rest, first, across, stride, work, rest, corner)
    log_determinant += invert_by_halves(rest, corner, stride, work + first * rest)
    multiply(0, 0, first, rest, rest, -1, work, corner, 0, across, rest, stride, stride)
    subtract_symmetric(False, first, rest, across, stride, work, rest, matrix)
    for i in range(1, n):
        for j in range(min(i, first)):
            matrix[i * stride + j] = matrix[j * stride + i]
    return log_determinant
