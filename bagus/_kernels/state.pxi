"""What the moves share: a precision matrix, with its graph and its inverse, and the data."""

cimport cython
from libc.math cimport sqrt

import numpy as np

cdef enum:
    OFF = -1


@cython.final
cdef class Neighbours:
    """A graph. The neighbours of j are ``of[j, :degree[j]]``, in no order."""

    cdef int[:, ::1] of
    cdef int[::1] degree

    def __init__(self, int p):
        self.of, self.degree = np.empty((p, p), np.intc), np.zeros(p, np.intc)

    cdef inline void join(self, int j, int k) noexcept nogil:
        self.of[j, self.degree[j]], self.of[k, self.degree[k]] = k, j
        self.degree[j] += 1
        self.degree[k] += 1

    cdef inline void part(self, int j, int k) noexcept nogil:
        self._drop(j, k)
        self._drop(k, j)

    cdef inline void _drop(self, int j, int k) noexcept nogil:
        self.degree[j] -= 1
        cdef int place = self.degree[j]
        while self.of[j, place] != k:
            place -= 1
        self.of[j, place] = self.of[j, self.degree[j]]

    cdef inline int any_of(self, int j, Random random) noexcept nogil:
        return self.of[j, random.below(self.degree[j])]


@cython.final
cdef class State:
    """It changes ``precision`` in place. Its inverse must be given before the first move.

    Each edge carries the number of the slab's component that it comes from, and other pairs carry
    OFF. The pair and link moves do not keep those numbers right, so `draw_components` must come
    between them and the other moves.
    """

    cdef double[:, ::1] precision
    cdef signed char[:, ::1] component
    cdef const double[:, ::1] scatter
    cdef double df
    cdef DeferredCovariance covariance
    cdef Neighbours edges
    cdef Mixture slab
    cdef Random random
    cdef int p

    def __init__(self, double[:, ::1] precision, Mixture slab, generator):
        p = self.p = precision.shape[0]
        self.precision, self.covariance = precision, DeferredCovariance(p)
        self.slab, self.random = slab, Random(generator)
        self.component, self.edges = np.full((p, p), OFF, np.int8), Neighbours(p)
        for j, k in np.argwhere(np.triu(precision, 1)):
            self.set_component(j, k, 0)

    def set_scatter(self, const double[:, ::1] scatter, double df):
        self.scatter, self.df = scatter, df

    def get_covariance(self):
        """Return a view of the covariance matrix, which is good until the next move."""
        with nogil:
            self.covariance.complete()
        return np.asarray(self.covariance.matrix)[:, :self.p]

    def set_covariance(self, covariance):
        cdef int j
        self.get_covariance()[:] = covariance
        for j in range(self.p):
            self.covariance.diagonal[j] = self.covariance.matrix[j, j]

    def draw_components(self):
        """Draw each edge's component given its entry. Return how many edges each size has."""
        counts = np.zeros(self.slab.n_sizes, dtype=np.intp)
        cdef Py_ssize_t[::1] count = counts
        cdef int j, k, m, place
        with nogil:
            for j in range(self.p):
                for place in range(self.edges.degree[j]):
                    k = self.edges.of[j, place]
                    if j < k:
                        self.slab.density(self.precision[j, k], 0)
                        m = self.slab.draw_component(self.random)
                        self.component[j, k] = self.component[k, j] = m
                        count[m % self.slab.half] += 1
        return counts

    def add_to(self, double[:, ::1] precisions, double[:, ::1] partial_correlations):
        """Add this draw to two running sums, the second of which has no diagonal."""
        cdef int j, k, place
        with nogil:
            for j in range(self.p):
                precisions[j, j] += self.precision[j, j]
                for place in range(self.edges.degree[j]):
                    k = self.edges.of[j, place]
                    precisions[j, k] += self.precision[j, k]
                    partial_correlations[j, k] += self.partial_correlation(j, k)

    def list_edges(self):
        """Return the number ``j * p + k`` of each edge j < k, and its partial correlation."""
        cdef Py_ssize_t j, k, place, count = 0
        for j in range(self.p):
            count += self.edges.degree[j]
        pairs_array, values_array = np.empty(count // 2, np.intp), np.empty(count // 2)
        cdef Py_ssize_t[::1] pairs = pairs_array
        cdef double[::1] values = values_array
        count = 0
        for j in range(self.p):
            for place in range(self.edges.degree[j]):
                k = self.edges.of[j, place]
                if j < k:
                    pairs[count], values[count] = j * self.p + k, self.partial_correlation(j, k)
                    count += 1
        return pairs_array, values_array

    cdef inline double partial_correlation(self, int j, int k) noexcept nogil:
        return -self.precision[j, k] / sqrt(self.precision[j, j] * self.precision[k, k])

    cdef inline bint is_edge(self, int j, int k) noexcept nogil:
        return self.component[j, k] != OFF

    cdef inline void set_component(self, int j, int k, int m) noexcept nogil:
        """Make a pair an edge or, with OFF, make it none."""
        if m != OFF and not self.is_edge(j, k):
            self.edges.join(j, k)
        elif m == OFF and self.is_edge(j, k):
            self.edges.part(j, k)
            self.precision[j, k] = self.precision[k, j] = 0
        self.component[j, k] = self.component[k, j] = m
