"""The dual sweep's copy of W, laid out for speed."""

cimport cython
from libc.math cimport sqrt
from libc.stddef cimport ptrdiff_t
from libc.string cimport memset

import numpy as np


cdef extern from "working.h" nogil:
    enum: CHUNK, TILE_SIDE, MOST_PENDING

    ctypedef struct Working:
        int p, single, mirrors_at_once
        ptrdiff_t stride, limit_stride
        void* entries
        void* emp_cov
        void* limits
        void* inverse_root
        void* fitted
        int column, pending, most_pending

    double get(const Working* w, const void* array, ptrdiff_t i)
    void put(const Working* w, void* array, ptrdiff_t i, double value)
    void load_row(const Working* w, int j, const double* source, const double* factors)
    void store_row(const Working* w, int j, double* out)
    void copy_row(const Working* w, const double* source, void* matrix, int j)
    void pull_row(const Working* w, int j, double kept)
    double row_overshoot(const Working* w, int j)
    void freshen_row(const Working* w, int j)
    void gather_block(const Working* w, int size, const int* members, double* block)
    bint solve_members(const Working* w, int size, const int* members, double* x)
    int fit_row(const Working* w, int size, const int* members, const double* beta, int* found,
                double* change)
    void step_row(Working* w, double over_relaxation, int size, const int* members)
    void mirror_rows(Working* w)


cdef enum:
    CACHE_LINE = 64
    # Up to this many variables W is in the nearest cache, and a column is as quick as a row.
    MOST_NEAR = 64


@cython.final
cdef class WorkingCovariance(Gram):
    """A symmetric matrix with the given ``diagonal``, beside copies of S and the weights at zero.

    A sweep's time goes in reading its rows, so ``single`` precision halves it. If columns are
    visited ``in_order``, a new row is mirrored into its column later, with a few others. ``change``
    is how far the last fit is from its column, relative to sqrt(w_ii * w_jj). The weights have one
    row for all if they have ``alike_rows``.
    """

    cdef Working w
    cdef object memory
    cdef const double* emp_cov
    cdef const double* at_zero
    cdef const double* diagonal
    cdef double change

    def __init__(self, int p, bint alike_rows, bint single, bint in_order):
        self.w.p, self.w.most_pending = p, TILE_SIDE
        self.w.mirrors_at_once = p <= MOST_NEAR or not in_order
        # An odd number of cache lines keeps a column's entries out of each other's cache sets.
        self.w.stride = (p + CHUNK - 1) // CHUNK * CHUNK + CHUNK // 2
        self.w.limit_stride = 0 if alike_rows else self.w.stride
        self._allocate(single)

    cdef int _allocate(self, bint single) except -1:
        """Lay out two vectors, W, S and the limits, with rows on cache lines."""
        cdef int j, p = self.w.p
        cdef Py_ssize_t itemsize = 4 if single else 8, row_bytes = self.w.stride * itemsize
        cdef Py_ssize_t n_rows = 2 + 2 * p + (p if self.w.limit_stride else 1)
        # NumPy asks for huge pages, which are far quicker to get.
        memory = np.empty(n_rows * row_bytes + CACHE_LINE, np.uint8)
        cdef unsigned char[::1] cells = memory
        cdef unsigned char* start = &cells[-<size_t> &cells[0] % CACHE_LINE]
        self.memory, self.w.single = memory, single
        self.w.inverse_root, self.w.fitted = start, start + row_bytes
        self.w.entries = start + 2 * row_bytes
        self.w.emp_cov, self.w.limits = start + (2 + p) * row_bytes, start + (2 + 2 * p) * row_bytes
        with nogil:
            memset(start, 0, 2 * row_bytes)
            for j in range(p):
                memset(start + (2 + j) * row_bytes + p * itemsize, 0, row_bytes - p * itemsize)
        return 0

    cdef void take_sample(self, const double* emp_cov) noexcept nogil:
        """Take in S, which must outlast the problems that are then posed."""
        cdef Py_ssize_t j, p = self.w.p
        self.emp_cov = emp_cov
        for j in range(p):
            copy_row(&self.w, emp_cov + j * p, self.w.emp_cov, j)

    cdef void pose(self, const double* diagonal, const double* at_zero) noexcept nogil:
        """Take in the rest of a problem, whose arrays must outlast it."""
        cdef Py_ssize_t j, p = self.w.p
        self.diagonal, self.at_zero = diagonal, at_zero
        for j in range(p):
            put(&self.w, self.w.inverse_root, j, 1 / sqrt(self.diagonal[j]))
        for j in range(p if self.w.limit_stride else 1):
            copy_row(&self.w, self.at_zero + j * p, self.w.limits, j)
        self._set_diagonal(self.w.emp_cov)

    cdef void _set_diagonal(self, void* matrix) noexcept nogil:
        cdef int j
        for j in range(self.w.p):
            put(&self.w, matrix, j * self.w.stride + j, self.diagonal[j])

    cdef int use_double(self) except -1 nogil:
        """Go on in double precision."""
        cdef Working before = self.w
        cdef int j
        if self.w.single:
            with gil:
                # Keep the old array alive until its entries are copied.
                memory = self.memory
                self._allocate(False)
                for j in range(self.w.p):
                    store_row(&before, j, <double*> self.w.entries + j * self.w.stride)
                del memory
            self.take_sample(self.emp_cov)
            self.pose(self.diagonal, self.at_zero)
            self._set_diagonal(self.w.entries)
        return 0

    cdef void load(self, const double* covariance, const double* factors) noexcept nogil:
        """W = covariance * outer(factors, factors). With no covariance, W itself is rescaled."""
        cdef Py_ssize_t j
        for j in range(self.w.p):
            load_row(&self.w, j, covariance + j * self.w.p if covariance else NULL, factors)
        self._set_diagonal(self.w.entries)

    cdef void load_forest(self, ForestFit forest) noexcept nogil:
        if self.w.single:
            forest_covariance(forest, self.diagonal, <float*> self.w.entries, self.w.stride)
        else:
            forest_covariance(forest, self.diagonal, <double*> self.w.entries, self.w.stride)

    cdef void store(self, double* out) noexcept nogil:
        """out = W"""
        cdef Py_ssize_t j, p = self.w.p
        for j in range(p):
            store_row(&self.w, j, out + j * p)
            out[j * p + j] = self.diagonal[j]

    cdef void clear(self) noexcept nogil:
        """Keep only the diagonal."""
        memset(self.w.entries, 0, self.w.p * self.w.stride * (4 if self.w.single else 8))
        self._set_diagonal(self.w.entries)

    cdef double overshoot(self) noexcept nogil:
        """Return ``max(abs(W - S) / at_zero)``, over the weights that are not zero."""
        cdef int j
        cdef double largest = 0
        for j in range(self.w.p):
            largest = max(largest, row_overshoot(&self.w, j))
        return largest

    cdef void pull(self, double kept) noexcept nogil:
        """W = S + kept * (W - S)"""
        cdef int j
        for j in range(self.w.p):
            pull_row(&self.w, j, kept)

    cdef double entry(self, int j, int i) noexcept nogil:
        return get(&self.w, self.w.entries, j * self.w.stride + i)

    cdef void open_column(self, int j) noexcept nogil:
        freshen_row(&self.w, j)
        self.w.column = j

    cdef void prepare_row(self, int j) noexcept nogil:
        freshen_row(&self.w, j)

    cdef void gather(self, ColumnLasso lasso) noexcept nogil:
        gather_block(&self.w, lasso.size, lasso.members, lasso.block)

    cdef bint solve_few(self, int size, const int* members, double* x) noexcept nogil:
        return solve_members(&self.w, size, members, x)

    cdef int fit(self, ColumnLasso lasso, const double* target) noexcept nogil:
        """Only the entries of ``lasso.fitted`` at ``found`` are set."""
        cdef int* found = lasso.found
        cdef int k, a, i
        cdef int count = fit_row(&self.w, lasso.size, lasso.members, lasso.beta, found, &self.change)
        # The pass knew only the weights at zero, and a member that has left has a lower one.
        for k in range(lasso.started if lasso.has_dropped else 0):
            i = lasso.first_members[k]
            if not lasso.is_member[i]:
                a = 0
                while a < count and found[a] != i:
                    a += 1
                found[a] = i
                count += a == count
        for k in range(count):
            lasso.fitted[found[k]] = self.fitted(found[k])
        return count

    cdef double fitted(self, int i) noexcept nogil:
        return get(&self.w, self.w.fitted, i)

    cdef void close_column(self, ColumnLasso lasso, double over_relaxation) noexcept nogil:
        """Move the column to the last fit, and further where the precision is zero."""
        step_row(&self.w, over_relaxation, lasso.size, lasso.members)

    cdef void mirror(self) noexcept nogil:
        mirror_rows(&self.w)
