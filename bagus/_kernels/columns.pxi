"""The inverse of a sparse matrix, a block of columns at a time, and the KKT test on its zeros."""

from libc.math cimport fabs
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint32_t
from libc.string cimport memset

import numpy as np

from bagus._kernels.vectors cimport axpy, dot


cdef extern from "columns.h" nogil:
    enum: WIDTH
    void substitute_back(int head, const ptrdiff_t* starts, const int* below,
                         const double* entries, const unsigned char* marked, double* block)
    void store_block(ptrdiff_t p, ptrdiff_t first, ptrdiff_t start, const double* block,
                     const int* place, double* out)
    int rows_apart(int p, int width, const double* block, const int* place, const double* other,
                   ptrdiff_t stride, double limit, int* found)
    int rows_in_doubt(int p, const double* block, const int* order, const double* down,
                      const double* across, double limit, int* found)

cdef enum:
    # A matrix product is about this many times quicker, per entry, than single dot products.
    PRODUCT_GAIN = 8

BLOCK_WIDTH = WIDTH


cdef class InverseColumns:
    """Work space for up to ``BLOCK_WIDTH`` columns of W, from `SparseFactor.arrays`."""

    cdef const int[::1] order, place, below
    cdef const Py_ssize_t[::1] starts
    cdef const double[::1] lower
    cdef const double[:, ::1] core
    cdef double[:, ::1] block, core_columns
    cdef unsigned char[::1] marked
    cdef int p, head, first, width

    def __init__(self, order, place, starts, below, lower, core):
        self.order, self.place, self.starts, self.below = order, place, starts, below
        self.lower, self.core = lower, core
        self.p, self.head = len(order), len(starts) - 1
        self.block = np.empty((self.p, WIDTH))
        self.core_columns = np.empty((WIDTH, len(core)))
        self.marked = np.empty(self.p, np.uint8)

    def compute(self, int first):
        """Solve for the block that starts at this column."""
        self.first, self.width = first, min(WIDTH, self.p - first)
        with nogil:
            self._substitute_forward()
            if self.head < self.p:
                self._solve_core()
            substitute_back(self.head, <const ptrdiff_t*> &self.starts[0],
                            &self.below[0] if self.below.shape[0] else NULL,
                            &self.lower[self.head], &self.marked[0], &self.block[0, 0])

    def store(self, double[:, ::1] out):
        """Write the block from its diagonal down, and its mirror image, so W is symmetric."""
        cdef int i, c
        cdef const double* row
        with nogil:
            for i in range(self.first, self.first + self.width):
                row = &self.block[self.place[i], 0]
                for c in range(i - self.first + 1):
                    out[i, self.first + c] = out[self.first + c, i] = row[c]
            store_block(self.p, self.first, self.first + self.width, &self.block[0, 0],
                        &self.place[0], &out[0, 0])

    cdef inline double* _mark(self, int j) noexcept nogil:
        if not self.marked[j]:
            self.marked[j] = True
            memset(&self.block[j, 0], 0, WIDTH * sizeof(double))
        return &self.block[j, 0]

    cdef void _substitute_forward(self) noexcept nogil:
        """block = solve(L @ D, identity[:, columns]), which few rows reach."""
        cdef int j, c
        cdef Py_ssize_t a
        cdef double reciprocal
        memset(&self.marked[0], 0, self.p)
        for c in range(self.width):
            self._mark(self.place[self.first + c])[c] = 1
        for j in range(self.head):
            if self.marked[j]:
                for a in range(self.starts[j], self.starts[j + 1]):
                    axpy(WIDTH, -self.lower[self.head + a], &self.block[j, 0],
                         self._mark(self.below[a]))
                reciprocal = 1 / self.lower[j]
                for c in range(WIDTH):
                    self.block[j, c] *= reciprocal

    cdef void _solve_core(self) noexcept nogil:
        """block[head:] = core @ block[head:], passing over the zeros."""
        cdef int j, c, size = self.p - self.head
        memset(&self.core_columns[0, 0], 0, WIDTH * size * sizeof(double))
        for j in range(size):
            if self.marked[self.head + j]:
                for c in range(WIDTH):
                    if self.block[self.head + j, c] != 0:
                        axpy(size, self.block[self.head + j, c], &self.core[j, 0],
                             &self.core_columns[c, 0])
        for j in range(size):
            for c in range(WIDTH):
                self.block[self.head + j, c] = self.core_columns[c, j]


cdef class ViolatorSearch:
    """Finds the zeros of each column at which ``abs(W - S)`` is furthest above ``at_zero``.

    Those within the lower ``limit`` are passed over, and so are the entries
    ``exempt[exempt_starts[j]:exempt_starts[j + 1]]`` of column j.
    Row ``j - first`` of ``partners`` gets its worst, the worst first, and that of ``excess``
    their violations times ``inverse_root`` of both variables. It must start at minus infinity.
    """

    cdef InverseColumns inverse
    cdef const Py_ssize_t[::1] exempt_starts, exempt
    cdef const double[::1] inverse_root
    cdef Py_ssize_t[:, ::1] partners
    cdef double[:, ::1] excess
    # For each variable, a bit for each column of the block that it is done with.
    cdef uint32_t[::1] done
    cdef int[::1] found
    cdef double at_zero, limit
    cdef int first

    def __init__(self, InverseColumns inverse, *, double at_zero, double limit, inverse_root,
                 exempt_starts, exempt, int first, partners, excess):
        self.inverse, self.inverse_root = inverse, inverse_root
        self.at_zero, self.limit = at_zero, limit
        self.exempt_starts, self.exempt = exempt_starts, exempt
        self.first, self.partners, self.excess = first, partners, excess
        self.done = np.empty(inverse.p, np.uint32)
        self.found = np.empty(inverse.p, np.intc)

    def compare(self, const double[:, :] emp_cov):
        """Judge the current block against the same columns of S, whose rows are contiguous."""
        cdef InverseColumns w = self.inverse
        cdef int k, i, c, count
        with nogil:
            self._start_block()
            count = rows_apart(w.p, w.width, &w.block[0, 0], &w.place[0], &emp_cov[0, 0],
                               emp_cov.strides[0] // <Py_ssize_t> sizeof(double), self.limit,
                               &self.found[0])
            for k in range(count):
                i = self.found[k]
                for c in range(w.width):
                    if (fabs(w.block[w.place[i], c] - emp_cov[i, c]) > self.limit
                            and not self.done[i] >> c & 1):
                        self._judge(i, c, emp_cov[i, c])

    def compare_screened(self, const double[:, ::1] units, const double[::1] roots,
                         const Py_ssize_t[::1] listed_starts, const int[::1] listed,
                         const float[::1] correlations, double rounding, double bound):
        """Do the same from ``S = outer(roots, roots) * (units @ units.T)``.

        The listed correlations are right to ``rounding``, and the others are within ``bound``.
        An entry of S is computed only if that leaves a doubt. The result is false, and nothing
        is done, if so many are in doubt that the whole block of S would be quicker.
        """
        cdef InverseColumns w = self.inverse
        cdef int k, i, c, count, n = units.shape[1]
        cdef Py_ssize_t a, doubts = 0
        cdef double across[WIDTH]
        cdef double size
        with nogil:
            for c in range(WIDTH):
                across[c] = bound * roots[w.first + c] if c < w.width else 0
            count = rows_in_doubt(w.p, &w.block[0, 0], &w.order[0], &roots[0], across, self.limit,
                                  &self.found[0])
            for k in range(count):
                i = self.found[k]
                for c in range(w.width):
                    doubts += fabs(w.block[w.place[i], c]) + roots[i] * across[c] > self.limit
        if doubts * PRODUCT_GAIN > <Py_ssize_t> w.p * w.width:
            return False
        with nogil:
            self._start_block()
            for c in range(w.width):
                for a in range(listed_starts[w.first + c], listed_starts[w.first + c + 1]):
                    i = listed[a]
                    size = roots[i] * roots[w.first + c]
                    if not self.done[i] >> c & 1 and self.limit < (
                        fabs(w.block[w.place[i], c] - size * correlations[a]) + size * rounding
                    ):
                        self._judge(i, c, size * dot(n, &units[i, 0], &units[w.first + c, 0]))
                    self.done[i] |= <uint32_t> 1 << c
            for k in range(count):
                i = self.found[k]
                for c in range(w.width):
                    if (fabs(w.block[w.place[i], c]) + roots[i] * across[c] > self.limit
                            and not self.done[i] >> c & 1):
                        size = roots[i] * roots[w.first + c]
                        self._judge(i, c, size * dot(n, &units[i, 0], &units[w.first + c, 0]))
        return True

    cdef void _start_block(self) noexcept nogil:
        cdef int c, j
        cdef Py_ssize_t a
        memset(&self.done[0], 0, self.inverse.p * sizeof(uint32_t))
        for c in range(self.inverse.width):
            j = self.inverse.first + c
            self.done[j] |= <uint32_t> 1 << c
            for a in range(self.exempt_starts[j], self.exempt_starts[j + 1]):
                self.done[self.exempt[a]] |= <uint32_t> 1 << c

    cdef void _judge(self, int i, int c, double emp_cov) noexcept nogil:
        cdef int j = self.inverse.first + c, row = j - self.first, k = self.excess.shape[1] - 1
        cdef double excess = fabs(self.inverse.block[self.inverse.place[i], c] - emp_cov)
        if excess <= self.limit:
            return
        excess = (excess - self.at_zero) * (self.inverse_root[i] * self.inverse_root[j])
        if excess > self.excess[row, k]:
            while k > 0 and excess > self.excess[row, k - 1]:
                self.excess[row, k] = self.excess[row, k - 1]
                self.partners[row, k] = self.partners[row, k - 1]
                k -= 1
            self.excess[row, k], self.partners[row, k] = excess, i
