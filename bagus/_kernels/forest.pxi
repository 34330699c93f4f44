"""The best graph without cycles (Chow and Liu), whose fit has a closed form."""

from cython cimport floating
from libc.math cimport fabs, sqrt
from libc.string cimport memset

import numpy as np

from bagus._kernels.vectors cimport dot, find_beyond, first_largest

# Below any link that matters.
cdef double ROOT_STRENGTH = 1e-9
# Covariances decay along a chain. Past this they become zero, before they are subnormal and slow.
cdef float NEGLIGIBLE_SINGLE = 1e-25


def grow_forest(const double[:, ::1] emp_cov, const double[::1] diagonal, Penalty penalty,
                bint choose_roots):
    """Return the order of growth of the forest of strongest links, and each parent or -1.

    Only covariances above their penalty at zero are links. They are ranked after a toll between
    the spike's weight and the slab's, so that a leaf joins its hub rather than a sibling that is
    as close by chance. The roots affect only the order.
    """
    cdef int p = emp_cov.shape[0], joined, j, i, k
    cdef const double[::1] inverse_root = 1 / np.sqrt(diagonal), zeros = np.zeros(p)
    order_array, parent_array = np.full((2, p), -1, dtype=np.intp)
    cdef Py_ssize_t[::1] order = order_array, parent = parent_array
    cdef double[::1] strength = np.zeros(p), scaled = np.empty(p)
    cdef int[::1] found = np.empty(p, dtype=np.intc)
    cdef const double* at_zero
    cdef double link, toll = sqrt(penalty.spike * penalty.slab)
    with nogil:
        # Each tree's root is its most correlated variable, whatever the order of the columns.
        for j in range(p if choose_roots else 0):
            for i in range(p):
                scaled[i] = emp_cov[j, i] * inverse_root[i]
            strength[j] = ROOT_STRENGTH * dot(p, &scaled[0], &scaled[0]) / diagonal[j] / p
        # Prim's algorithm. A variable that has joined has strength -1.
        for joined in range(p):
            j = order[joined] = first_largest(p, &strength[0])
            strength[j] = -1
            at_zero = penalty.row_at_zero(j)
            for k in range(find_beyond(p, &emp_cov[j, 0], &zeros[0], at_zero, &found[0])):
                i = found[k]
                link = fabs(emp_cov[j, i]) - min(toll, at_zero[i])
                link *= inverse_root[i] * inverse_root[j]
                if link > strength[i] >= 0:
                    strength[i] = link
                    parent[i] = j
    return order_array, parent_array


def forest_covariance(const Py_ssize_t[::1] order, const Py_ssize_t[::1] parent,
                      const double[::1] slopes, const double[::1] diagonal,
                      floating[:, ::1] covariance):
    """Fill in the covariance of a forest in which each variable has this slope on its parent."""
    cdef int p = order.shape[0], k, i, j, waiting
    cdef int[::1] first_child = np.full(p, -1, dtype=np.intc)
    cdef int[::1] next_sibling = np.empty(p, dtype=np.intc), stack = np.empty(p, dtype=np.intc)
    cdef Py_ssize_t a
    cdef floating* row
    cdef const floating* above
    cdef floating slope, entry, least = NEGLIGIBLE_SINGLE if floating is float else 0
    with nogil:
        for j in range(p):
            if parent[j] >= 0:
                next_sibling[j], first_child[parent[j]] = first_child[parent[j]], j
        for k in range(p):
            j = order[k]
            row = &covariance[j, 0]
            # Every path from j goes through its parent, but those to its descendants.
            if parent[j] >= 0:
                slope, above = slopes[j], &covariance[parent[j], 0]
                for a in range(p):
                    entry = slope * above[a]
                    row[a] = entry if abs(entry) > least else 0
            else:
                memset(row, 0, p * sizeof(floating))
            row[j], stack[0], waiting = diagonal[j], j, 1
            while waiting:
                waiting -= 1
                i = first_child[stack[waiting]]
                while i >= 0:
                    entry = slopes[i] * row[parent[i]]
                    row[i], stack[waiting] = entry if abs(entry) > least else 0, i
                    waiting += 1
                    i = next_sibling[i]
