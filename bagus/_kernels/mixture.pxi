"""The slab: a mixture of normals."""

cimport cython
from libc.math cimport sqrt

import numpy as np


cdef extern from "exponentials.h" nogil:
    double weigh_normals(int n, const double* weights, const float* means, const float* variances,
                         float value, float noise, double* terms)


@cython.final
cdef class Mixture:
    """Normals about plus and minus each size. Its densities are all sqrt(2 pi) times too large.

    The component ``half + m`` is the mirror of m. Sizes of no weight fill out each half.
    """

    cdef float[::1] means, variances
    cdef double[::1] weights, terms
    cdef double total
    cdef int n_sizes, half

    def __init__(self, sizes, widths):
        self.n_sizes, self.half = len(sizes), (len(sizes) + 3) // 4 * 4
        sizes, widths = np.resize(sizes, self.half), np.resize(widths, self.half)
        self.means, self.variances = np.float32([np.append(sizes, -sizes), np.tile(widths**2, 2)])
        self.weights, self.terms = np.asarray(aligned_rows(2, 2 * self.half))

    def get_weights(self):
        return 2 * np.asarray(self.weights[:self.n_sizes])

    def set_weights(self, const double[::1] weights):
        """Set the sizes' weights, which add up to one."""
        cdef int m
        for m in range(self.n_sizes):
            self.weights[m] = self.weights[self.half + m] = weights[m] / 2

    cdef inline double density(self, double value, double noise) noexcept nogil:
        """Return the density at a value that is seen with noise of that variance."""
        self.total = weigh_normals(2 * self.half, &self.weights[0], &self.means[0],
                                   &self.variances[0], value, noise, &self.terms[0])
        return self.total

    cdef inline int draw_component(self, Random random) noexcept nogil:
        """Draw the component behind the value whose density was last taken."""
        return random.pick(2 * self.half, &self.terms[0], self.total)

    cdef double draw_entry(self, int m, double value, double noise, Random random) noexcept nogil:
        """Draw the entry behind a value seen with noise, given its component."""
        cdef double share = self.variances[m] / (self.variances[m] + noise)
        return (self.means[m] + share * (value - self.means[m])
                + sqrt(share * noise) * random.normal())
