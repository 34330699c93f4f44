"""Quasi-Newton steps on chosen entries of a sparse precision matrix; the others stay zero.

A step needs W only on the pattern of the factor. It is one of limited-memory BFGS, from
the curvature of a forest, and no entry changes its sign without stopping at zero.
"""

from libc.math cimport copysign, exp, fabs, log, sqrt
from libc.string cimport memcpy

import numpy as np

from bagus._kernels.curvature cimport Curvature, find_root, precondition
from bagus._kernels.factor cimport SparseFactor
from bagus._kernels.vectors cimport axpy, dot

cdef enum:
    MEMORY = 6
    MOST_HALVINGS = 30
    MOST_LOOKS_AHEAD = 30

# The share of the predicted fall that a step must achieve, and the objective's relative rounding.
cdef double SUFFICIENT_FALL = 1e-4
cdef double ROUNDING = 1e-14
# A weight within this factor of the slab's has no way left to go.
cdef double SETTLED = 1.01
# A look ahead falls short by this factor. A bolder one carries more chance edges into the slab.
cdef double CAUTION = 0.8


cdef class Descent:
    """Updates ``theta`` in place: the diagonal, and then the entries at ``rows`` and ``columns``.

    ``emp_cov`` has the same layout, with the ridge. The weights are those of `Penalty`, alike for
    all pairs. After ``start`` and each ``step``, ``factor`` and ``covariance`` hold the inverse,
    and ``residual`` is the KKT residual of these entries.
    """

    cdef SparseFactor factor
    cdef Curvature curvature
    cdef const Py_ssize_t[::1] rows, columns
    cdef Py_ssize_t[::1] places
    cdef const double[::1] emp_cov
    cdef double[::1] theta, w, smooth, gradient, wanted, side, direction, trial, work, spare
    cdef double[::1] standardised
    cdef double[:, ::1] moves, turns
    cdef unsigned char[::1] free, in_forest
    cdef double at_zero, slab, spike, rate, odds_against, objective, magnitude
    cdef int p, size, remembered
    cdef readonly object covariance
    cdef readonly double residual

    def __init__(self, SparseFactor factor, rows, columns, emp_cov, theta, *, double at_zero,
                 double log_odds, double spike, double slab, double rate):
        cdef Py_ssize_t k
        self.factor, self.rows, self.columns = factor, rows, columns
        self.emp_cov, self.theta = emp_cov, theta
        self.at_zero, self.odds_against = at_zero, exp(-log_odds)
        self.spike, self.slab, self.rate = spike, slab, rate
        self.p, self.size = factor.p, len(theta)
        self.w = self.covariance = np.empty(self.size)
        (self.smooth, self.gradient, self.wanted, self.side, self.direction, self.trial,
         self.work, self.spare, self.standardised) = np.zeros((9, self.size))
        self.moves, self.turns = np.empty((2, MEMORY, self.size))
        self.free, self.in_forest = np.ones((2, self.size), np.uint8)
        self.places = np.empty(self.size, np.intp)
        with nogil:
            for k in range(self.p):
                self.places[k] = factor.locate(factor.place[k], factor.place[k])
            for k in range(self.size - self.p):
                self.places[self.p + k] = factor.locate(factor.place[self.rows[k]],
                                                        factor.place[self.columns[k]])
        self.curvature.p, self.curvature.size = self.p, self.size
        self.curvature.in_forest, self.curvature.free = &self.in_forest[0], &self.free[0]
        self.curvature.standardised = &self.standardised[0]
        if len(rows):
            self.curvature.rows, self.curvature.columns = &self.rows[0], &self.columns[0]

    def start(self):
        """Invert ``theta``; false if it is not positive definite."""
        cdef bint definite
        with nogil:
            definite = self._start()
        if definite:
            self._choose_forest()
        return definite

    cdef _choose_forest(self):
        """Mark the most correlated pairs that close no cycle (Kruskal). Zeros come last."""
        strength = np.abs(self.standardised) + np.not_equal(self.theta, 0)
        cdef const Py_ssize_t[::1] ranking = np.argsort(-strength[self.p:], kind="stable")
        cdef int[::1] parent = np.arange(self.p, dtype=np.intc)
        cdef int k, first, second
        with nogil:
            for k in range(ranking.shape[0]):
                first = find_root(&parent[0], self.rows[ranking[k]])
                second = find_root(&parent[0], self.columns[ranking[k]])
                self.in_forest[self.p + ranking[k]] = first != second
                parent[first] = second

    def step(self):
        """Lower the objective; false if no step can."""
        cdef bint moved
        with nogil:
            self._choose_direction()
            moved = self._search_line()
            if not moved and self._start():
                # Plain EM, with nothing remembered, is sure to point downhill.
                memcpy(&self.wanted[0], &self.gradient[0], self.size * sizeof(double))
                self._choose_direction()
                moved = self._search_line()
                if not moved:
                    self._start()
        return moved

    cdef bint _start(self) noexcept nogil:
        self.remembered = 0
        if not self._factorise(&self.theta[0]):
            return False
        self.objective = self._objective(&self.theta[0])
        self._differentiate()
        return True

    cdef bint _factorise(self, const double* theta) noexcept nogil:
        cdef int k
        self.factor.clear()
        for k in range(self.size):
            self.factor.values[self.places[k]] = theta[k]
        return self.factor.factorise()

    cdef inline double _weight(self, double size) noexcept nogil:
        cdef double odds
        if self.rate == 0 or size == 0:
            return self.at_zero
        odds = self.odds_against * exp(-self.rate * size)
        return self.slab + (self.spike - self.slab) * odds / (1 + odds)

    cdef double _objective(self, const double* theta) noexcept nogil:
        """Return L over n, less a constant, for the matrix that has just been factorised."""
        cdef int k
        cdef double sizes = 0, bend = 0, floor = 1 / (1 + self.odds_against)
        cdef double trace = dot(self.p, &self.emp_cov[0], theta) / 2, total = trace
        for k in range(self.p, self.size):
            if theta[k] != 0:
                total += self.emp_cov[k] * theta[k]
                sizes += fabs(theta[k])
                if self.rate != 0:
                    bend -= log(floor + (1 - floor) * exp(-self.rate * fabs(theta[k])))
        self.magnitude = trace + fabs(self.factor.log_determinant)
        total -= self.factor.log_determinant / 2
        if self.rate == 0:
            return total + self.at_zero * sizes
        return total + self.slab * sizes + (self.spike - self.slab) / self.rate * bend

    cdef void _differentiate(self) noexcept nogil:
        """Invert the factor, and set the gradients, the free entries and the residual."""
        cdef int k
        cdef Py_ssize_t i, j
        cdef double slope, size, unit, r, weight, reach, worst = 0
        self.factor.invert()
        for k in range(self.size):
            self.w[k] = self.factor.values[self.places[k]]
        for k in range(self.p):
            slope = self.emp_cov[k] - self.w[k]
            self.smooth[k] = self.gradient[k] = self.wanted[k] = slope / 2
            self.standardised[k] = 1 / sqrt(self.w[k])
            worst = max(worst, fabs(slope) / self.w[k])
        for k in range(self.p, self.size):
            i, j = self.rows[k - self.p], self.columns[k - self.p]
            unit = self.standardised[i] * self.standardised[j]
            r = self.standardised[k] = self.w[k] * unit
            self.smooth[k] = self.emp_cov[k] - self.w[k]
            size = fabs(self.theta[k])
            self.side[k] = copysign(1, self.theta[k] if size else -self.smooth[k])
            weight = self._weight(size)
            slope = self.side[k] * self.smooth[k] + weight
            if size == 0:
                slope = min(slope, 0)
            self.gradient[k] = self.wanted[k] = self.side[k] * slope
            worst = max(worst, fabs(slope) * unit)
            # An entry that would reach zero by itself goes there, and the others ignore it.
            reach = unit * unit / (1 + r * r)
            self.free[k] = size > reach * slope
            if self.free[k] and weight > self.slab * SETTLED and self.rate != 0:
                self.wanted[k] += self.side[k] * self._look_ahead(size, weight, slope, reach)
        self.residual = worst

    cdef double _look_ahead(self, double size, double weight, double slope,
                            double reach) noexcept nogil:
        """Return how an entry's weight would change if it moved by itself until it settled.

        Between spike and slab EM crawls, and here its steps cost no factorisation.
        """
        cdef double before, change = 0
        for _ in range(MOST_LOOKS_AHEAD):
            before = change
            change = self._weight(max(size - CAUTION * reach * (slope + change), 0)) - weight
            if fabs(change - before) <= 0.02 * fabs(slope + change):
                break
        return change

    cdef void _choose_direction(self) noexcept nogil:
        """direction = -inverse(Hessian) @ wanted, by the two loops of BFGS on the free entries."""
        cdef int k, m, slot, kept = min(self.remembered, MEMORY), size = self.size
        cdef double shares[MEMORY]
        cdef double products[MEMORY]
        cdef double* work = &self.work[0]
        cdef double* direction = &self.direction[0]
        cdef double share
        cdef const double* last_turn
        memcpy(work, &self.wanted[0], size * sizeof(double))
        for k in range(self.p, size):
            if not self.free[k]:
                work[k] = 0
                for m in range(kept):
                    self.moves[m, k] = self.turns[m, k] = 0
        for m in range(kept):
            slot = (self.remembered - 1 - m) % MEMORY
            products[m] = dot(size, &self.moves[slot, 0], &self.turns[slot, 0])
            if products[m] > 0:
                shares[m] = dot(size, &self.moves[slot, 0], work) / products[m]
                axpy(size, -shares[m], &self.turns[slot, 0], work)
        precondition(&self.curvature, work, direction)
        if kept and products[0] > 0:
            last_turn = &self.turns[(self.remembered - 1) % MEMORY, 0]
            precondition(&self.curvature, last_turn, &self.spare[0])
            share = products[0] / dot(size, last_turn, &self.spare[0])
            for k in range(size):
                direction[k] *= share
        for m in range(kept - 1, -1, -1):
            slot = (self.remembered - 1 - m) % MEMORY
            if products[m] > 0:
                share = dot(size, &self.turns[slot, 0], direction) / products[m]
                axpy(size, shares[m] - share, &self.moves[slot, 0], direction)
        for k in range(size):
            direction[k] = -direction[k] if self.free[k] else -self.theta[k]

    cdef bint _search_line(self) noexcept nogil:
        cdef int k
        cdef double length = 2, predicted, objective
        for _ in range(MOST_HALVINGS):
            length /= 2
            predicted = 0
            for k in range(self.size):
                self.trial[k] = self.theta[k] + length * self.direction[k]
                if self.trial[k] * self.side[k] < 0:
                    self.trial[k] = 0
                predicted += self.gradient[k] * (self.trial[k] - self.theta[k])
            if predicted < 0 and self._factorise(&self.trial[0]):
                objective = self._objective(&self.trial[0])
                if objective <= (self.objective + SUFFICIENT_FALL * predicted
                                 + ROUNDING * self.magnitude):
                    self.objective = objective
                    self._accept()
                    return True
        return False

    cdef void _accept(self) noexcept nogil:
        """Move to the trial. Only the likelihood's curvature is learnt, for that is convex."""
        cdef int k, slot = self.remembered % MEMORY
        for k in range(self.size):
            self.moves[slot, k] = self.trial[k] - self.theta[k]
            self.turns[slot, k] = -self.smooth[k]
            self.theta[k] = self.trial[k]
        self._differentiate()
        axpy(self.size, 1, &self.smooth[0], &self.turns[slot, 0])
        self.remembered += 1
