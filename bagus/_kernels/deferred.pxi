"""A covariance matrix whose changes of rank one wait, and are then applied in one product.

Applied one at a time, each would read and write the whole matrix. Those that wait can also be
taken back, which is how a move of several steps is refused.
"""

cimport cython
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport dgemm

import numpy as np

from bagus._kernels.vectors cimport add_products, combine, trim_into

cdef enum:
    # The most steps that one move may try, each of which is two changes.
    MOST_STEPS = 48


cdef double[:, ::1] aligned_rows(int count, int length):
    """Return rows of zeros, lengthened so that each starts a cache line."""
    length = (length + 7) // 8 * 8
    cells = np.zeros(count * length + 7)
    first = -cells.ctypes.data % 64 // 8
    return cells[first:first + count * length].reshape(count, length)


@cython.final
cdef class DeferredCovariance:
    """W = matrix + left[:rank].T @ right[:rank]. Only ``diagonal`` leaves out changes not kept."""

    cdef double[:, ::1] matrix, left, right, shares
    cdef double[::1] diagonal, weights
    cdef size_t[::1] rows
    cdef int p, stride, rank, n_kept, batch

    def __init__(self, int p):
        # A longer wait makes the product quicker, and each row slower to read.
        self.p, self.batch = p, min(max(p // 8, 8), 48)
        room = self.batch + 2 * MOST_STEPS
        self.matrix, self.diagonal = aligned_rows(p, p), aligned_rows(1, p)[0]
        self.left, self.right = aligned_rows(room, p), aligned_rows(room, p)
        self.stride, self.shares = self.matrix.shape[1], np.empty((p, room))
        self.weights, self.rows = np.empty(p + room), np.empty(p + room, np.uintp)

    cdef inline double entry(self, int j, int k) noexcept nogil:
        cdef int r
        cdef double total = self.matrix[j, k]
        for r in range(self.rank):
            total += self.right[r, j] * self.left[r, k]
        return total

    cdef void fetch(self, int count, const int* variables, double* out) noexcept nogil:
        """out = W[variables], in rows as long as the matrix's."""
        cdef int i, r, room = self.shares.shape[1]
        cdef double one = 1
        for i in range(count):
            memcpy(out + i * self.stride, &self.matrix[variables[i], 0],
                   self.stride * sizeof(double))
            for r in range(self.rank):
                self.shares[i, r] = self.right[r, variables[i]]
        if self.rank:
            dgemm("N", "N", &self.stride, &count, &self.rank, &one, &self.left[0, 0], &self.stride,
                  &self.shares[0, 0], &room, &one, out, &self.stride)

    cdef void mix(self, int count, const int* variables, const double* shares,
                  double* out) noexcept nogil:
        """out = shares @ W[variables]"""
        cdef int i, r
        cdef const double** rows = <const double**> &self.rows[0]
        cdef double* weights = &self.weights[0]
        for r in range(self.rank):
            rows[r], weights[r] = &self.left[r, 0], 0
        for i in range(count):
            rows[self.rank + i], weights[self.rank + i] = &self.matrix[variables[i], 0], shares[i]
            for r in range(self.rank):
                weights[r] += shares[i] * self.right[r, variables[i]]
        combine(self.stride, self.rank + count, weights, rows, out)

    cdef void add(self, double factor, const double* x, const double* y) noexcept nogil:
        """W += factor * outer(x, y), until it is kept or taken back."""
        trim_into(self.stride, factor, x, &self.left[self.rank, 0])
        trim_into(self.stride, 1, y, &self.right[self.rank, 0])
        self.rank += 1

    cdef inline void take_back(self) noexcept nogil:
        self.rank = self.n_kept

    cdef void keep(self) noexcept nogil:
        cdef int r
        for r in range(self.n_kept, self.rank):
            add_products(self.stride, &self.left[r, 0], &self.right[r, 0], &self.diagonal[0])
        self.n_kept = self.rank
        if self.rank >= self.batch:
            self.apply()

    cdef void apply(self) noexcept nogil:
        cdef double one = 1
        if self.rank:
            dgemm("N", "T", &self.stride, &self.p, &self.rank, &one, &self.left[0, 0], &self.stride,
                  &self.right[0, 0], &self.stride, &one, &self.matrix[0, 0], &self.stride)
        self.rank = self.n_kept = 0

    cdef void isolate(self, int j, double variance) noexcept nogil:
        """Set the variance of a variable that has no covariances."""
        self.matrix[j, j] += variance - self.entry(j, j)
        self.diagonal[j] = variance
