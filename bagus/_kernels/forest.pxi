"""The best graph without cycles (Chow and Liu), whose fit has a closed form."""

from cython cimport floating
from libc.math cimport copysign, fabs, log, sqrt
from libc.string cimport memset

import numpy as np

from bagus._kernels.vectors cimport dot, find_beyond, first_largest

# Below any link that matters.
cdef double ROOT_STRENGTH = 1e-9
# Covariances decay along a chain. Past this they become zero, before they are subnormal and slow.
cdef float NEGLIGIBLE_SINGLE = 1e-25


cdef class ForestFit:
    """Each variable's ``parent`` or -1, and an ``order`` in which parents come first.

    ``links`` are the sample covariances with the parents. `fit` gives the ``slopes`` on them, and
    the ``entries`` of the precision matrix.
    """

    cdef int p
    cdef Arena arena
    cdef int* order
    cdef int* parent
    cdef int* found
    cdef int* first_child
    cdef int* next_sibling
    cdef double* links
    cdef double* slopes
    cdef double* entries
    cdef double* strength
    cdef double* inverse_root
    cdef double* zeros

    def __cinit__(self, int p):
        cdef Arena arena = Arena()
        self.p, self.arena = p, arena
        self.order, self.parent, self.found = arena.ints(p), arena.ints(p), arena.ints(p)
        self.first_child, self.next_sibling = arena.ints(p), arena.ints(p)
        self.links, self.slopes, self.entries = arena.doubles(p), arena.doubles(p), arena.doubles(p)
        self.strength, self.inverse_root = arena.doubles(p), arena.doubles(p)
        self.zeros = arena.doubles(p)

    cdef void grow(self, const double* emp_cov, const double* diagonal, Penalty penalty,
                   bint choose_roots) noexcept nogil:
        """Grow the forest of strongest links.

        Only covariances above their penalty at zero are links. They are ranked after a toll between
        the spike's weight and the slab's, so that a leaf joins its hub rather than a sibling that
        is as close by chance. The roots affect only the order.
        """
        cdef Py_ssize_t p = self.p
        cdef int joined, j, i, k
        cdef double* strength = self.strength
        cdef double* inverse_root = self.inverse_root
        cdef double* scaled = self.slopes
        cdef const double* row
        cdef const double* at_zero
        cdef double link, toll = sqrt(penalty.spike * penalty.slab)
        for j in range(p):
            inverse_root[j], strength[j], self.parent[j] = 1 / sqrt(diagonal[j]), 0, -1
        # Each tree's root is its most correlated variable, whatever the order of the columns.
        for j in range(p if choose_roots else 0):
            row = emp_cov + j * p
            for i in range(p):
                scaled[i] = row[i] * inverse_root[i]
            strength[j] = ROOT_STRENGTH * dot(p, scaled, scaled) / diagonal[j] / p
        # Prim's algorithm. A variable that has joined has strength -1.
        for joined in range(p):
            j = self.order[joined] = first_largest(p, strength)
            strength[j], row, at_zero = -1, emp_cov + j * p, penalty.row_at_zero(j)
            for k in range(find_beyond(p, row, self.zeros, at_zero, self.found)):
                i = self.found[k]
                link = (fabs(row[i]) - min(toll, at_zero[i])) * (inverse_root[i] * inverse_root[j])
                if link > strength[i] >= 0:
                    strength[i], self.parent[i], self.links[i] = link, j, row[i]

    cdef void fit(self, const double* variances, double slab, double* diagonal) noexcept nogil:
        """Shrink each link by ``slab``. Also set the ``diagonal`` of the precision matrix."""
        cdef int j, parent
        cdef double link
        for j in range(self.p):
            diagonal[j], self.slopes[j], parent = 1 / variances[j], 0, self.parent[j]
            if parent >= 0:
                link = self.links[j] - copysign(slab, self.links[j])
                self.slopes[j] = link / variances[parent]
                diagonal[j] = 1 / (variances[j] - self.slopes[j] * link)
            self.entries[j] = -self.slopes[j] * diagonal[j]
        for j in range(self.p):
            if self.parent[j] >= 0:
                diagonal[self.parent[j]] -= self.entries[j] * self.slopes[j]


def grow_forest(const double[:, ::1] emp_cov, const double[::1] diagonal, Penalty penalty,
                bint choose_roots):
    """Return the order of growth of the forest of strongest links, and each parent or -1."""
    cdef ForestFit forest = ForestFit(emp_cov.shape[0])
    result = np.empty((2, forest.p), dtype=np.intp)
    cdef Py_ssize_t[:, ::1] out = result
    cdef int j
    with nogil:
        forest.grow(&emp_cov[0, 0], &diagonal[0], penalty, choose_roots)
        for j in range(forest.p):
            out[0, j], out[1, j] = forest.order[j], forest.parent[j]
    return result


def fit_forest(const Py_ssize_t[::1] parent, const double[::1] links, const double[::1] variances,
               double slab):
    """Return the diagonal of a forest's precision matrix, and each entry at a parent."""
    cdef ForestFit forest = ForestFit(parent.shape[0])
    result = np.empty((2, forest.p))
    cdef double[:, ::1] out = result
    cdef int j
    for j in range(forest.p):
        forest.parent[j], forest.links[j] = parent[j], links[j]
    forest.fit(&variances[0], slab, &out[0, 0])
    for j in range(forest.p):
        out[1, j] = forest.entries[j]
    return result


def forest_of_correlations(const double[:, ::1] covariance, double ridge, Penalty penalty):
    """Fit the best forest to the correlations.

    Return its precision in the covariance's units, the log determinant of that, and its links.
    """
    cdef Py_ssize_t p = covariance.shape[0], i, j, n_links = 0
    cdef double log_determinant = 0
    cdef ForestFit forest = ForestFit(p)
    cdef double* factors = forest.arena.doubles(3 * p)
    cdef double* variances = factors + p
    cdef double* diagonal = variances + p
    result = np.empty((p, p))
    cdef double[:, ::1] matrix = result
    with nogil:
        for j in range(p):
            factors[j], variances[j] = 1 / sqrt(covariance[j, j]), 1 + ridge
        for j in range(p):
            for i in range(p):
                matrix[j, i] = covariance[j, i] * (factors[j] * factors[i])
        forest.grow(&matrix[0, 0], variances, penalty, False)
        forest.fit(variances, penalty.slab, diagonal)
        memset(&matrix[0, 0], 0, p * p * sizeof(double))
        for j in range(p):
            matrix[j, j], i = diagonal[j] * factors[j] * factors[j], forest.parent[j]
            if i >= 0:
                matrix[j, i] = matrix[i, j] = forest.entries[j] * factors[j] * factors[i]
                n_links += 1
            log_determinant -= log(covariance[j, j] * (1 + ridge) * (1 - forest.slopes[j] ** 2))
    return result, log_determinant, n_links


cdef void forest_covariance(ForestFit forest, const double* variances, floating* covariance,
                            Py_ssize_t stride) noexcept nogil:
    """Fill in the inverse of a fitted forest's precision matrix."""
    cdef int p = forest.p, k, i, j, waiting
    cdef const int* parent = forest.parent
    cdef int* stack = forest.found
    cdef Py_ssize_t a
    cdef floating* row
    cdef const floating* above
    cdef floating slope, entry, least = NEGLIGIBLE_SINGLE if floating is float else 0
    for j in range(p):
        forest.first_child[j] = -1
    for j in range(p):
        if parent[j] >= 0:
            forest.next_sibling[j], forest.first_child[parent[j]] = forest.first_child[parent[j]], j
    for k in range(p):
        j = forest.order[k]
        row = covariance + j * stride
        # Every path from j goes through its parent, but those to its descendants.
        if parent[j] >= 0:
            slope, above = forest.slopes[j], covariance + parent[j] * stride
            for a in range(p):
                entry = slope * above[a]
                row[a] = entry if abs(entry) > least else 0
        else:
            memset(row, 0, p * sizeof(floating))
        row[j], stack[0], waiting = variances[j], j, 1
        while waiting:
            waiting -= 1
            i = forest.first_child[stack[waiting]]
            while i >= 0:
                entry = forest.slopes[i] * row[parent[i]]
                row[i], stack[waiting] = entry if abs(entry) > least else 0, i
                waiting += 1
                i = forest.next_sibling[i]
