"""The dual sweep's copy of W, laid out for speed."""

from libc.math cimport sqrt
from libc.stddef cimport ptrdiff_t
from libc.string cimport memset

import numpy as np


cdef extern from "working.h" nogil:
    enum: CHUNK, MOST_PENDING

    ctypedef struct Working:
        int p, single
        ptrdiff_t stride, limit_stride
        void* entries
        void* emp_cov
        void* limits
        void* inverse_root
        void* fitted
        int column, pending
        int waiting[MOST_PENDING]

    double get(const Working* w, const void* array, ptrdiff_t i)
    void put(const Working* w, void* array, ptrdiff_t i, double value)
    void load_row(const Working* w, int j, const double* source, const double* factors)
    void copy_row(const Working* w, const double* source, void* matrix, int j)
    void pull_row(const Working* w, int j, double kept)
    double row_overshoot(const Working* w, int j)
    void freshen_row(const Working* w, int j)
    void gather_block(const Working* w, int size, const int* members, double* block)
    int fit_row(const Working* w, int size, const int* members, const double* beta, int* found,
                double* change)
    void step_row(const Working* w, double over_relaxation)
    void mirror_rows(const Working* w)


cdef enum:
    CACHE_LINE = 64


cdef void _copy_rows(const Working* w, const double[:, ::1] source, void* target) noexcept nogil:
    cdef int j
    for j in range(source.shape[0]):
        copy_row(w, &source[j, 0], target, j)


cdef class WorkingCovariance(Gram):
    """A symmetric matrix with the given ``diagonal``, beside copies of S and the weights at zero.

    It is the first p columns of ``entries``. A sweep's time goes in reading its rows, so ``single``
    precision halves it. A new row is mirrored into its column later, with a few others. ``change`` is
    how far the last fit is from its column, relative to sqrt(w_ii * w_jj).
    """

    cdef Working w
    cdef readonly object entries
    cdef object sources, constants
    cdef const double[::1] diagonal
    cdef int[::1] found
    cdef double change

    def __init__(self, emp_cov, diagonal, at_zero, *, bint single):
        cdef int chunks = (len(emp_cov) + CHUNK - 1) // CHUNK
        self.sources, self.diagonal = (emp_cov, at_zero), diagonal
        self.w.p = len(emp_cov)
        # An odd number of cache lines keeps a column's entries out of each other's cache sets.
        self.w.stride = chunks * CHUNK + CHUNK // 2
        self.w.limit_stride = self.w.stride if len(at_zero) > 1 else 0
        self.found = np.empty(self.w.stride, np.intc)
        self._allocate(single)

    def _allocate(self, bint single):
        """Lay out W, and apart from it two vectors, S and the limits, with rows on cache lines."""
        cdef const double[:, ::1] emp_cov = self.sources[0], at_zero = self.sources[1]
        cdef int j, p = self.w.p
        cdef Py_ssize_t itemsize = 4 if single else 8, row_bytes = self.w.stride * itemsize
        cdef unsigned char[::1] own, shared
        own = memory = np.empty(p * row_bytes + CACHE_LINE, np.uint8)
        shared = self.constants = np.empty((p + len(at_zero) + 2) * row_bytes + CACHE_LINE, np.uint8)
        cdef size_t offset = -<size_t> &own[0] % CACHE_LINE
        cdef unsigned char* start = &shared[-<size_t> &shared[0] % CACHE_LINE]
        self.entries = np.ndarray((p, self.w.stride), f"f{itemsize}", memory, offset)
        self.w.single, self.w.entries = single, &own[offset]
        self.w.inverse_root, self.w.fitted = start, start + row_bytes
        self.w.emp_cov, self.w.limits = start + 2 * row_bytes, start + (2 + p) * row_bytes
        with nogil:
            memset(start, 0, 2 * row_bytes)
            _copy_rows(&self.w, emp_cov, self.w.emp_cov)
            _copy_rows(&self.w, at_zero, self.w.limits)
            for j in range(p):
                memset(&own[offset + j * row_bytes + p * itemsize], 0, row_bytes - p * itemsize)
                put(&self.w, self.w.inverse_root, j, 1 / sqrt(self.diagonal[j]))
        self._set_diagonal(self.w.emp_cov)

    cdef void _set_diagonal(self, void* matrix) noexcept nogil:
        cdef int j
        for j in range(self.w.p):
            put(&self.w, matrix, j * self.w.stride + j, self.diagonal[j])

    @property
    def single(self):
        return self.w.single != 0

    def use_double(self):
        """Go on in double precision."""
        entries = self.entries
        self._allocate(False)
        self.entries[:] = entries
        self._set_diagonal(self.w.entries)

    def load(self, const double[:, ::1] covariance, const double[::1] factors):
        """W = covariance * outer(factors, factors)"""
        cdef int j
        with nogil:
            for j in range(self.w.p):
                load_row(&self.w, j, &covariance[j, 0], &factors[0])
        self._set_diagonal(self.w.entries)

    def clear(self):
        """Keep only the diagonal."""
        self.entries[:] = 0
        self._set_diagonal(self.w.entries)

    def overshoot(self):
        """Return ``max(abs(W - S) / at_zero)``, over the weights that are not zero."""
        cdef int j
        cdef double largest = 0
        with nogil:
            for j in range(self.w.p):
                largest = max(largest, row_overshoot(&self.w, j))
        return largest

    def pull(self, double kept):
        """W = S + kept * (W - S)"""
        cdef int j
        with nogil:
            for j in range(self.w.p):
                pull_row(&self.w, j, kept)

    cdef double entry(self, int j, int i) noexcept nogil:
        return get(&self.w, self.w.entries, j * self.w.stride + i)

    cdef void open_column(self, int j) noexcept nogil:
        freshen_row(&self.w, j)
        self.w.column = j

    cdef void gather(self, ColumnLasso lasso) noexcept nogil:
        gather_block(&self.w, lasso.size, &lasso.members[0], lasso.block)

    cdef int fit(self, ColumnLasso lasso, const double* target) noexcept nogil:
        """Only the entries of ``lasso.fitted`` at the members and at ``found`` are set."""
        cdef int k, a, i, count
        cdef double inverse_root = get(&self.w, self.w.inverse_root, self.w.column)
        # The entry on the diagonal is not fitted, so it is no part of the change.
        put(&self.w, self.w.inverse_root, self.w.column, 0)
        count = fit_row(&self.w, lasso.size, &lasso.members[0], &lasso.beta[0], &self.found[0],
                        &self.change)
        put(&self.w, self.w.inverse_root, self.w.column, inverse_root)
        self.change *= inverse_root
        for k in range(count):
            lasso.found[k] = self.found[k]
        # The pass knew only the weights at zero, and a member that has left has a lower one.
        for k in range(lasso.started):
            i = lasso.first_members[k]
            if not lasso.is_member[i]:
                a = 0
                while a < count and lasso.found[a] != i:
                    a += 1
                lasso.found[a] = i
                count += a == count
        for k in range(count):
            lasso.fitted[lasso.found[k]] = get(&self.w, self.w.fitted, lasso.found[k])
        for k in range(lasso.size):
            lasso.fitted[lasso.members[k]] = get(&self.w, self.w.fitted, lasso.members[k])
        return count

    cdef void close_column(self, ColumnLasso lasso, double over_relaxation) noexcept nogil:
        """Move the column to the last fit, and further where the precision is zero."""
        cdef Working* w = &self.w
        cdef int k, j = w.column
        cdef double variance = self.entry(j, j)
        step_row(w, over_relaxation)
        put(w, w.entries, j * w.stride + j, variance)
        for k in range(lasso.size):
            put(w, w.entries, j * w.stride + lasso.members[k], lasso.fitted[lasso.members[k]])
        for k in range(w.pending):
            put(w, w.entries, w.waiting[k] * w.stride + j, self.entry(j, w.waiting[k]))
        w.waiting[w.pending] = j
        w.pending += 1
        if w.pending == MOST_PENDING:
            self.mirror()

    cdef void mirror(self) noexcept nogil:
        if self.w.pending:
            mirror_rows(&self.w)
        self.w.pending = 0
