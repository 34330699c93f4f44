"""A covariance matrix whose changes of rank one wait, and are then applied in one product.

Applied one at a time, each would read and write the whole matrix. Those that wait can also be
taken back, which is how a move of several steps is refused.
"""

cimport cython
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport dgemm

import numpy as np

from bagus._kernels.vectors cimport add_products, axpy, trim_into

cdef enum:
    # The most steps that one move may try, each of which is two changes.
    MOST_STEPS = 80


cdef double[:, ::1] aligned_rows(int count, int length):
    """Return rows of zeros, lengthened so that each starts a cache line."""
    length = (length + 7) // 8 * 8
    cells = np.zeros(count * length + 7)
    first = -cells.ctypes.data % 64 // 8
    return cells[first:first + count * length].reshape(count, length)


@cython.final
cdef class DeferredCovariance:
    """W = matrix + left[:rank].T @ right[:rank]. Only ``diagonal`` leaves out changes not kept.

    The matrix is symmetric, so each panel of its rows is kept right only as far as the diagonal.
    """

    cdef double[:, ::1] matrix, left, right, shares
    cdef double[::1] diagonal
    cdef int p, stride, rank, n_kept, batch, panel

    def __init__(self, int p):
        # A longer wait makes the product quicker, and each row slower to read.
        self.p, self.batch = p, min(max(p // 8, 8), 48)
        self.panel = p if p < 96 else max(p // 64 * 8, 40)
        room = self.batch + 2 * MOST_STEPS
        self.matrix, self.diagonal = aligned_rows(p, p), aligned_rows(1, p)[0]
        self.left, self.right = aligned_rows(room, p), aligned_rows(room, p)
        self.stride, self.shares = self.matrix.shape[1], np.empty((p, room))

    cdef inline int reach(self, int j) noexcept nogil:
        """Return how much of a row is kept right."""
        return min((j // self.panel + 1) * self.panel, self.p)

    cdef inline void block(self, int j, int k, int m, double* out) noexcept nogil:
        """out = the lower triangle of W on three variables."""
        cdef int r
        cdef const double* x = &self.left[0, 0]
        cdef const double* y = &self.right[0, 0]
        cdef double jj = self.matrix[j, j], kk = self.matrix[k, k], mm = self.matrix[m, m]
        cdef double jk = self.matrix[max(j, k), min(j, k)], jm = self.matrix[max(j, m), min(j, m)]
        cdef double km = self.matrix[max(k, m), min(k, m)]
        for r in range(self.rank):
            jj, jk, kk = jj + x[j] * y[j], jk + x[j] * y[k], kk + x[k] * y[k]
            jm, km, mm = jm + x[j] * y[m], km + x[k] * y[m], mm + x[m] * y[m]
            x, y = x + self.stride, y + self.stride
        out[0], out[1], out[2], out[3], out[4], out[5] = jj, jk, kk, jm, km, mm

    cdef void fetch(self, int count, const int* variables, double* out) noexcept nogil:
        """out = W[variables], in rows as long as the matrix's."""
        cdef int i, r, room = self.shares.shape[1]
        cdef double one = 1
        for i in range(count):
            memcpy(out + i * self.stride, &self.matrix[variables[i], 0],
                   self.reach(variables[i]) * sizeof(double))
            self.mirror(variables[i], out + i * self.stride)
            for r in range(self.rank):
                self.shares[i, r] = self.right[r, variables[i]]
        if self.rank:
            dgemm("N", "N", &self.stride, &count, &self.rank, &one, &self.left[0, 0], &self.stride,
                  &self.shares[0, 0], &room, &one, out, &self.stride)

    cdef void fetch_start(self, int j, double* out) noexcept nogil:
        """out = W[j, :j]"""
        cdef int r
        memcpy(out, &self.matrix[j, 0], j * sizeof(double))
        for r in range(self.rank):
            axpy(j, self.right[r, j], &self.left[r, 0], out)

    cdef inline void mirror(self, int j, double* row) noexcept nogil:
        """Fill in the rest of a row from its column."""
        cdef Py_ssize_t k, stride = self.stride
        cdef const double* column = &self.matrix[0, j]
        for k in range(self.reach(j), self.p):
            row[k] = column[k * stride]

    cdef void add(self, double factor, const double* x, const double* y) noexcept nogil:
        """W += factor * outer(x, y), until it is kept or taken back."""
        trim_into(self.stride, factor, x, &self.left[self.rank, 0])
        trim_into(self.stride, 1, y, &self.right[self.rank, 0])
        self.rank += 1

    cdef inline void take_back(self) noexcept nogil:
        self.rank = self.n_kept

    cdef void add_diagonals(self, int first, double* sums) noexcept nogil:
        """Add the diagonals of the changes from the ``first`` on."""
        cdef int r
        for r in range(first, self.rank):
            add_products(self.stride, &self.left[r, 0], &self.right[r, 0], sums)

    cdef void keep(self) noexcept nogil:
        self.add_diagonals(self.n_kept, &self.diagonal[0])
        self.n_kept = self.rank
        if self.rank >= self.batch:
            self.apply()

    cdef void apply(self) noexcept nogil:
        cdef int first = 0, stop, height
        cdef double one = 1
        while self.rank and first < self.p:
            stop = self.reach(first)
            height = stop - first
            dgemm("N", "T", &stop, &height, &self.rank, &one, &self.left[0, 0], &self.stride,
                  &self.right[0, first], &self.stride, &one, &self.matrix[first, 0], &self.stride)
            first = stop
        self.rank = self.n_kept = 0

    cdef void complete(self) noexcept nogil:
        """Make all of ``matrix`` equal to W."""
        cdef int j
        self.apply()
        for j in range(self.p):
            self.mirror(j, &self.matrix[j, 0])

    cdef void rescale(self, const double* spreads) noexcept nogil:
        """W *= outer(spreads, spreads)"""
        cdef int j, k
        cdef double* row
        self.apply()
        for j in range(self.p):
            row = &self.matrix[j, 0]
            for k in range(self.reach(j)):
                row[k] *= spreads[j] * spreads[k]
            self.diagonal[j] = row[j]

    cdef void isolate(self, int j, double variance) noexcept nogil:
        """Set the variance of a variable that has no covariances."""
        cdef double entries[6]
        self.block(j, j, j, entries)
        self.matrix[j, j] += variance - entries[0]
        self.diagonal[j] = variance
