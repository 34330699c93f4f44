"""The objective as a function of chosen entries of a sparse precision matrix.

Its gradient needs W only on the pattern of the factor. A vector has an entry for each variable's
diagonal, and then one for each pair.
"""

from libc.math cimport INFINITY, copysign, exp, fabs, log, sqrt

import numpy as np

from bagus._kernels.vectors cimport dot

cdef enum:
    MOST_LOOKS_AHEAD = 8

# A weight within this factor of the slab's has no way left to go.
cdef double SETTLED = 1.01
# A look ahead falls short by this factor. A bolder one carries more chance edges into the slab.
cdef double CAUTION = 0.8


cdef class SparseObjective:
    """L over n, less a constant, for the entries at ``rows`` and ``columns`` and the diagonal.

    ``emp_cov`` is a vector, with the ridge. The weights are those of `Penalty`, alike for all
    pairs. `differentiate` sets ``covariance``, the likelihood's ``gradient``, the KKT ``residual``
    of these entries, and for each pair:

    - ``weights``, from the E-step, and ``next_weights``, which it would have after moving alone;
    - ``reach``, the diagonal of the matrix that `precondition` applies, which joins no two pairs.
    """

    cdef SparseFactor factor
    cdef const Py_ssize_t[::1] rows, columns
    cdef Py_ssize_t[::1] places
    cdef const double[::1] emp_cov
    cdef double[:, ::1] vectors, by_pair
    # One over the standard deviations, and then the correlations.
    cdef double[::1] standardised
    cdef unsigned char[::1] in_forest
    cdef double at_zero, slab, spike, rate, odds_against
    cdef int p, size
    cdef readonly object covariance, gradient, weights, next_weights, reach
    cdef readonly double residual

    def __init__(self, SparseFactor factor, rows, columns, emp_cov, *, double at_zero,
                 double log_odds, double spike, double slab, double rate):
        cdef Py_ssize_t k
        self.factor, self.rows, self.columns, self.emp_cov = factor, rows, columns, emp_cov
        self.at_zero, self.odds_against = at_zero, exp(-log_odds)
        self.spike, self.slab, self.rate = spike, slab, rate
        self.p, self.size = factor.p, len(emp_cov)
        self.vectors = vectors = np.empty((2, self.size))
        self.by_pair = by_pair = np.empty((3, len(rows) + 1))
        self.covariance, self.gradient = vectors
        self.weights, self.next_weights, self.reach = by_pair[:, :len(rows)]
        self.standardised = np.empty(self.size)
        self.in_forest = np.zeros(self.size, np.uint8)
        self.places = np.empty(self.size, np.intp)
        with nogil:
            for k in range(self.p):
                self.places[k] = factor.locate(factor.place[k], factor.place[k])
            for k in range(self.size - self.p):
                self.places[self.p + k] = factor.locate(factor.place[self.rows[k]],
                                                        factor.place[self.columns[k]])

    def evaluate(self, const double[::1] theta):
        """Factorise, and return the objective, which is infinite if ``theta`` is not definite."""
        cdef int k
        cdef double total = INFINITY, sizes = 0, bend = 0, floor = 1 / (1 + self.odds_against)
        with nogil:
            self.factor.clear()
            for k in range(self.size):
                self.factor.values[self.places[k]] = theta[k]
            if self.factor.factorise():
                total = (dot(self.p, &self.emp_cov[0], &theta[0]) - self.factor.log_determinant) / 2
                for k in range(self.p, self.size):
                    total += self.emp_cov[k] * theta[k]
                    sizes += fabs(theta[k])
                    if self.rate != 0 and theta[k] != 0:
                        bend -= log(floor + (1 - floor) * exp(-self.rate * fabs(theta[k])))
        if self.rate == 0:
            return total + self.at_zero * sizes
        return total + self.slab * sizes + (self.spike - self.slab) / self.rate * bend

    def differentiate(self, const double[::1] theta):
        """Invert the factor of ``theta``, which must be the last vector evaluated."""
        cdef int k, pair
        cdef double* w = &self.vectors[0, 0]
        cdef double* gradient = &self.vectors[1, 0]
        cdef double slope, size, unit, r, weight, worst = 0
        with nogil:
            self.factor.invert()
            for k in range(self.size):
                w[k] = self.factor.values[self.places[k]]
                gradient[k] = self.emp_cov[k] - w[k]
            for k in range(self.p):
                worst = max(worst, fabs(gradient[k]) / w[k])
                gradient[k] /= 2
                self.standardised[k] = 1 / sqrt(w[k])
            for pair in range(self.size - self.p):
                k = self.p + pair
                unit = self.standardised[self.rows[pair]] * self.standardised[self.columns[pair]]
                r = self.standardised[k] = w[k] * unit
                size = fabs(theta[k])
                weight = self._weight(size)
                if size:
                    slope = copysign(1, theta[k]) * gradient[k] + weight
                else:
                    slope = min(weight - fabs(gradient[k]), 0)
                worst = max(worst, fabs(slope) * unit)
                self.by_pair[0, pair] = weight
                self.by_pair[1, pair] = self._look_ahead(size, weight, slope,
                                                         unit * unit / (1 + r * r))
                self.by_pair[2, pair] = unit * unit * (1 + r * r) / ((1 - r * r) * (1 - r * r))
        self.residual = worst

    def choose_forest(self, theta):
        """Mark the most correlated pairs that close no cycle (Kruskal). Zeros come last."""
        strength = np.abs(self.standardised) + np.not_equal(theta, 0)
        cdef const Py_ssize_t[::1] ranking = np.argsort(-strength[self.p:], kind="stable")
        cdef int[::1] parent = np.arange(self.p, dtype=np.intc)
        cdef int k, first, second
        with nogil:
            for k in range(ranking.shape[0]):
                first = _find_root(&parent[0], self.rows[ranking[k]])
                second = _find_root(&parent[0], self.columns[ranking[k]])
                self.in_forest[self.p + ranking[k]] = first != second
                parent[first] = second

    def precondition(self, const double[:, ::1] gradients):
        """Multiply each row by an approximate inverse of the likelihood's Hessian.

        That inverse is the curvature in W of ``-log det(W) / 2``. In a forest this is a term for
        each variance, and ``-log(1 - r**2) / 2`` for each link of correlation r. So the pairs of
        the forest get their exact terms, and the others the part of theirs that is convex.
        """
        result = np.empty((gradients.shape[0], self.size))
        cdef double[:, ::1] steps = result
        cdef int row
        with nogil:
            for row in range(gradients.shape[0]):
                self._precondition(&gradients[row, 0], &steps[row, 0])
        return result

    cdef void _precondition(self, const double* gradient, double* step) noexcept nogil:
        cdef int k
        cdef Py_ssize_t i, j
        cdef const double* inverse_root = &self.standardised[0]
        cdef double r, inflation, slope, first, second, turn, pull, shared, apart
        for k in range(self.p):
            step[k] = gradient[k] * inverse_root[k] * inverse_root[k]
        for k in range(self.p, self.size):
            i, j, r = self.rows[k - self.p], self.columns[k - self.p], self.standardised[k]
            inflation = 1 / (1 - r * r)
            slope = self.in_forest[k] * r * inflation
            # Read as a change of W, the gradient moves each log standard deviation, and turns r.
            first = gradient[i] * inverse_root[i] * inverse_root[i]
            second = gradient[j] * inverse_root[j] * inverse_root[j]
            turn = gradient[k] * inverse_root[i] * inverse_root[j] - r * (first + second)
            pull = (1 + r * r) * inflation * inflation * turn - slope * (first + second)
            step[k] = pull * inverse_root[i] * inverse_root[j]
            shared, apart = (pull * r + slope * turn) / 2, slope * r * (first - second) / 2
            step[i] += apart - shared
            step[j] -= apart + shared
        for k in range(self.p):
            step[k] *= 2 * inverse_root[k] * inverse_root[k]

    cdef inline double _weight(self, double size) noexcept nogil:
        cdef double odds
        if self.rate == 0 or size == 0:
            return self.at_zero
        odds = self.odds_against * exp(-self.rate * size)
        return self.slab + (self.spike - self.slab) * odds / (1 + odds)

    cdef double _look_ahead(self, double size, double weight, double slope,
                            double reach) noexcept nogil:
        """Between spike and slab EM crawls, and here its steps cost no factorisation."""
        cdef double ahead = weight
        if self.rate != 0 and weight > SETTLED * self.slab and slope != 0:
            for _ in range(MOST_LOOKS_AHEAD):
                ahead = self._weight(max(size - CAUTION * reach * (slope + ahead - weight), 0))
        return ahead


cdef inline int _find_root(int* parent, int v) noexcept nogil:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v
