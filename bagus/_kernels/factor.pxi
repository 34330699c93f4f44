"""A sparse Cholesky factor, and the inverse on the factor's own pattern (Takahashi's equations)."""

from libc.math cimport isfinite, log
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dpotrf, dpotri

import numpy as np

from bagus._kernels.dense import mirror_in_place


cdef class SparseFactor:
    """``L @ D @ L.T`` on the pattern from `minimum_degree`: ``head`` sparse columns, then a core.

    ``values`` has the head's diagonal, the head's other entries, and the core as a square whose
    upper triangle is used. It holds in turn the matrix, its factor and its inverse.
    """

    cdef readonly int p, head, core
    cdef Py_ssize_t core_start
    cdef const int[::1] order, below
    cdef const Py_ssize_t[::1] starts
    cdef int[::1] place
    cdef double[::1] values, lower, column, product
    cdef readonly double log_determinant

    def __init__(self, order, starts, below):
        self.order, self.starts, self.below = order, starts, below
        self.p, self.head = len(order), len(starts) - 1
        self.core = self.p - self.head
        self.core_start = self.head + len(below)
        place = np.empty_like(order)
        place[order] = np.arange(self.p)
        self.place = place
        # One spare entry keeps the address of an empty part within bounds.
        self.values = np.empty(self.core_start + <Py_ssize_t> self.core * self.core + 1)
        self.lower = np.empty(self.core_start + 1)
        self.column, self.product = np.zeros((2, self.p))

    def factorise_matrix(self, const double[::1] diagonal, const Py_ssize_t[::1] rows,
                         const Py_ssize_t[::1] columns, const double[::1] entries, bint invert):
        """Factorise this matrix, and perhaps invert it; false if it is not positive definite."""
        cdef Py_ssize_t k
        cdef bint definite
        with nogil:
            self.clear()
            for k in range(self.p):
                self.values[self.locate(self.place[k], self.place[k])] = diagonal[k]
            for k in range(rows.shape[0]):
                self.values[self.locate(self.place[rows[k]], self.place[columns[k]])] = entries[k]
            definite = self.factorise()
            if definite and invert:
                self.invert()
        return definite

    def arrays(self):
        """Return what `InverseColumns` needs, once the matrix is inverted. They are not copies."""
        core = np.asarray(self.values)[self.core_start:self.values.shape[0] - 1]
        core = core.reshape(self.core, self.core)
        mirror_in_place(core, 0, self.core)
        parts = [self.order, self.place, self.starts, self.below, self.lower]
        return (*[np.asarray(part) for part in parts], core)

    cdef Py_ssize_t locate(self, int a, int b) noexcept nogil:
        """Return where in ``values`` the entry of two places is. It must be in the pattern."""
        cdef Py_ssize_t low, high, middle
        if a > b:
            a, b = b, a
        if a >= self.head:
            return self.core_start + <Py_ssize_t> (a - self.head) * self.core + b - self.head
        if a == b:
            return a
        low, high = self.starts[a], self.starts[a + 1] - 1
        while low < high:
            middle = (low + high) // 2
            if self.below[middle] < b:
                low = middle + 1
            else:
                high = middle
        return self.head + low

    cdef void clear(self) noexcept nogil:
        memset(&self.values[0], 0, self.values.shape[0] * sizeof(double))

    cdef bint factorise(self) noexcept nogil:
        """Overwrite the matrix with its factor; false if it is not positive definite."""
        cdef const Py_ssize_t* starts = &self.starts[0]
        cdef const int* below = &self.below[0] if self.below.shape[0] else NULL
        cdef double* diagonal = &self.values[0]
        cdef double* entries = diagonal + self.head
        cdef double* core = diagonal + self.core_start
        cdef double* column = &self.column[0]
        cdef double* row
        cdef double total = 0, entry, reciprocal
        cdef Py_ssize_t a, b
        cdef int j, i, info = 0
        for j in range(self.head):
            if not diagonal[j] > 0:
                return False
            total += log(diagonal[j])
            reciprocal = 1 / diagonal[j]
            for a in range(starts[j], starts[j + 1]):
                column[below[a]] = entries[a] * reciprocal
            # rest -= outer(entries, column). A later column's pattern holds the rest of this one's.
            for a in range(starts[j], starts[j + 1]):
                i, entry = below[a], entries[a]
                if i < self.head:
                    diagonal[i] -= entry * column[i]
                    for b in range(starts[i], starts[i + 1]):
                        entries[b] -= entry * column[below[b]]
                else:
                    row = core + <Py_ssize_t> (i - self.head) * self.core - self.head
                    for b in range(a, starts[j + 1]):
                        row[below[b]] -= entry * column[below[b]]
                entries[a], column[i] = column[i], 0
        if self.core:
            dpotrf("L", &self.core, core, &self.core, &info)
        for a in range(self.core):
            total += 2 * log(core[a * self.core + a])
        self.log_determinant = total
        return info == 0 and isfinite(total)

    cdef void invert(self) noexcept nogil:
        """Overwrite the factor with the inverse, and keep the head of the factor in ``lower``."""
        cdef const Py_ssize_t* starts = &self.starts[0]
        cdef const int* below = &self.below[0] if self.below.shape[0] else NULL
        cdef double* diagonal = &self.values[0]
        cdef double* entries = diagonal + self.head
        cdef double* core = diagonal + self.core_start
        cdef double* column = &self.column[0]
        cdef double* product = &self.product[0]
        cdef const double* row
        cdef double total, entry
        cdef Py_ssize_t a, b
        cdef int j, i, info
        memcpy(&self.lower[0], diagonal, self.core_start * sizeof(double))
        if self.core:
            dpotri("L", &self.core, core, &self.core, &info)
        for j in range(self.head - 1, -1, -1):
            for a in range(starts[j], starts[j + 1]):
                column[below[a]], product[below[a]] = entries[a], 0
            # product = W[rest, rest] @ column, from one triangle of W.
            diagonal[j] = 1 / diagonal[j]
            for a in range(starts[j], starts[j + 1]):
                i, entry = below[a], entries[a]
                if i < self.head:
                    total = diagonal[i] * entry
                    for b in range(starts[i], starts[i + 1]):
                        total += entries[b] * column[below[b]]
                        product[below[b]] += entries[b] * entry
                else:
                    row = core + <Py_ssize_t> (i - self.head) * self.core - self.head
                    total = row[i] * entry
                    for b in range(a + 1, starts[j + 1]):
                        total += row[below[b]] * column[below[b]]
                        product[below[b]] += row[below[b]] * entry
                total += product[i]
                diagonal[j] += total * entry
                entries[a], column[i] = -total, 0
