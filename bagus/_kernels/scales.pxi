"""Rescaling one variable at a time, which holds all the partial correlations.

A column's move holds the other diagonal entries. Beside a hub, or in any matrix that is nearly
singular, that leaves its own little room. With the variable's row and column multiplied by c, and
the edges' components held, the density of c is c^power exp(linear c - quadratic c^2 / 2).
"""

cimport cython
from libc.math cimport log, sqrt

import numpy as np


@cython.final
cdef class ScaleMoves:
    cdef State state
    cdef double[::1] spreads

    def __init__(self, State state):
        self.state, self.spreads = state, np.empty(state.p)

    def draw(self):
        cdef int j, k, place
        cdef double factor
        with nogil:
            for j in range(self.state.p):
                factor = self._draw_factor(j)
                self.spreads[j] = 1 / factor
                self.state.precision[j, j] *= factor * factor
                for place in range(self.state.edges.degree[j]):
                    k = self.state.edges.of[j, place]
                    self.state.precision[j, k] *= factor
                    self.state.precision[k, j] *= factor
            self.state.covariance.rescale(&self.spreads[0])

    cdef double _draw_factor(self, int j) noexcept nogil:
        """Propose from the normal at the mode, which is the same whatever the present scale."""
        cdef int k, m, place, degree = self.state.edges.degree[j]
        cdef double power = self.state.df + degree + 1, linear = 0, entry, pull
        cdef double quadratic = self.state.scatter[j, j] * self.state.precision[j, j]
        for place in range(degree):
            k = self.state.edges.of[j, place]
            entry, m = self.state.precision[j, k], self.state.component[j, k]
            pull = entry / self.state.slab.variances[m]
            linear += pull * self.state.slab.means[m] - entry * self.state.scatter[j, k]
            quadratic += pull * entry
        cdef double mode = (linear + sqrt(linear**2 + 4 * quadratic * power)) / (2 * quadratic)
        cdef double bend = power / mode**2
        cdef double factor = mode + self.state.random.normal() / sqrt(quadratic + bend)
        # The normal stands for all but the power, and for that by a parabola in logs.
        cdef double parabola = bend * (factor - 1) * (2 * mode - (factor + 1) / 2)
        return factor if self.state.random.accepts(power * log(factor) - parabola) else 1
