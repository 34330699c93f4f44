"""Rough fits of one prior after another, as on a fold, in one work space."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport M_PI, NAN, fabs, isnan, log

import numpy as np

from bagus._kernels.vectors cimport dot


cdef class RoughSolver(DualSolver):
    """A fit stops when its sweeps settle, with no test. Its precision matrix is the inverse of W.

    That predicts well long before the sweeps' own precision matrix is even definite.
    """

    cdef double* work
    # A walk's precision matrix, and then the two rows of its penalty.
    cdef double[:, ::1] rows
    cdef Penalty uniform
    cdef readonly double log_determinant

    def fit(self, const double[:, ::1] emp_cov, double ridge, Penalty penalty, bint warm,
            double tol, int max_iter):
        """Return the precision matrix, or None on failure. A ``warm`` fit starts from the last."""
        result = np.empty((self.p, self.p))
        cdef double[:, ::1] precision = result
        cdef bint definite
        self._take(emp_cov, penalty)
        with nogil:
            definite = self._fit(ridge, warm, tol, max_iter, &precision[0, 0])
        return result if definite else None

    def resume(self, const double[:, ::1] covariance, precision):
        """Take over another solver's last fit, so that a warm fit goes on as it would there."""
        cdef int j
        self._take_precision(precision)
        for j in range(self.p):
            self.variances[j], self.scratch[j] = covariance[j, j], 1
        self.covariance.diagonal = self.variances
        self.covariance.load(&covariance[0, 0], self.scratch)

    def count_pairs(self, double threshold):
        """Count the pairs whose weight of the slab reaches this, and those that are not zero."""
        return self._count_pairs(threshold)

    def walk(self, const double[:, ::1] emp_cov, const double[:, ::1] scatter, list priors,
             list warm, double threshold, double tol, int max_iter):
        """Fit priors that treat all pairs alike, until one fails.

        Each has a `Penalty`'s log odds, spike, slab and rate, and the ridge. Each result has the
        mean log density of normal rows with this ``scatter``, the two counts of pairs, and whether
        the sweeps settled.
        """
        cdef int p = self.p, k, i, n_edges, n_nonzero
        cdef double log_odds, ridge, at_zero, misfit, log_density, largest = NAN
        cdef bint is_warm, is_followed
        if self.uniform is None:
            rows = np.empty((p + 2, p))
            self.rows, self.uniform = rows, Penalty(rows[p:p + 1], rows[p + 1:])
        cdef Penalty penalty = self.uniform
        self._take(emp_cov, penalty)
        trials = []
        for k in range(len(priors)):
            log_odds, penalty.spike, penalty.slab, penalty.rate, ridge = priors[k]
            at_zero, is_warm = penalty.weight_at(log_odds), warm[k]
            is_followed = k + 1 == len(priors) or warm[k + 1]
            with nogil:
                if not (is_warm or is_followed) and isnan(largest):
                    largest = self._largest_covariance()
                if not (is_warm or is_followed) and largest <= at_zero:
                    misfit = self._misfit_of_no_graph(scatter, ridge)
                    n_edges, n_nonzero, self.change = 0, 0, 0
                else:
                    for i in range(p):
                        self.rows[p, i], self.rows[p + 1, i] = at_zero, log_odds
                    if not self._fit(ridge, is_warm, tol, max_iter, &self.rows[0, 0]):
                        break
                    misfit = dot(p * p, &scatter[0, 0], &self.rows[0, 0]) - self.log_determinant
                    n_edges, n_nonzero = self._count_pairs(threshold)
            log_density = -(misfit + p * log(2 * M_PI)) / 2
            trials.append((log_density, n_edges, n_nonzero, self.change <= tol))
            PyErr_CheckSignals()
        return trials

    cdef double _largest_covariance(self) noexcept nogil:
        cdef int j, i
        cdef double largest = 0
        for j in range(self.p):
            for i in range(j):
                largest = max(largest, fabs(self.emp_cov[j, i]))
        return largest

    cdef double _misfit_of_no_graph(self, const double[:, ::1] scatter,
                                    double ridge) noexcept nogil:
        cdef int j
        cdef double misfit = 0, variance
        for j in range(self.p):
            variance = self.emp_cov[j, j] + ridge
            misfit += scatter[j, j] / variance + log(variance)
        return misfit

    cdef int _take(self, const double[:, ::1] emp_cov, Penalty penalty) except -1:
        self.emp_cov, self.penalty = emp_cov, penalty
        if self.work == NULL:
            self.work = self.arena.doubles(self.p * self.p // 2)
        with nogil:
            self.covariance.take_sample(&emp_cov[0, 0])
        return 0

    cdef int _fit(self, double ridge, bint warm, double tol, int max_iter,
                  double* precision) except -1 nogil:
        cdef int j, p = self.p
        self._pose(ridge, tol, False)
        if warm:
            self._rescale_start(NULL)
        else:
            self._start_afresh(True)
        if not warm and self.penalty.rate > 0 and self.n_entries == 0:
            # No covariance passes its penalty, so the empty graph is the solution.
            self.n_iter, self.change, self.log_determinant = 1, 0, 0
            memset(precision, 0, p * p * sizeof(double))
            for j in range(p):
                precision[j * p + j] = self.own[j]
                self.log_determinant += log(self.own[j])
        elif self._iterate(max_iter):
            self.covariance.store(precision)
            self.log_determinant = -invert_by_halves(p, precision, p, self.work)
            self.lasso.work += <double> p * p * p
        else:
            self.log_determinant = NAN
        return not isnan(self.log_determinant)

    cdef (int, int) _count_pairs(self, double threshold) noexcept nogil:
        cdef int k, n_edges = 0, n_nonzero = 0
        cdef double least = log(threshold / (1 - threshold))
        cdef Entry* entry
        for k in range(self.n_entries):
            entry = self.entries + k
            if entry.value != 0:
                n_nonzero += 1
                n_edges += least <= self.penalty.logit(entry.target[0], entry.target[1], entry.value)
        return n_edges, n_nonzero
