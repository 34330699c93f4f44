"""Rough fits of one prior after another, as on a fold, in one work space."""

from libc.math cimport NAN, isnan, log

import numpy as np

from bagus._kernels.vectors cimport dot


cdef class RoughSolver(DualSolver):
    """A fit stops when its sweeps settle, with no test. Its precision matrix is the inverse of W.

    That predicts well long before the sweeps' own precision matrix is even definite.
    """

    cdef double* work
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
        """Take over another solver's last fit, so that a warm fit goes on just as it would there."""
        cdef int j
        self._take_precision(precision)
        for j in range(self.p):
            self.variances[j], self.scratch[j] = covariance[j, j], 1
        self.covariance.diagonal = self.variances
        self.covariance.load(&covariance[0, 0], self.scratch)

    def count_pairs(self, double threshold):
        """Count the pairs whose weight of the slab reaches this, and those that are not zero."""
        return self._count_pairs(threshold)

    def walk(self, const double[:, ::1] emp_cov, const double[:, ::1] scatter,
             const double[:, ::1] priors, double threshold, double tol, int max_iter):
        """Fit priors that treat all pairs alike, until one fails.

        A row of ``priors`` has a `Penalty`'s log odds, spike, slab and rate, the ridge, and whether
        to start warm. A row of the result has ``log det(Theta) - trace(scatter @ Theta)``, the two
        counts of pairs, and whether the sweeps settled.
        """
        cdef int p = self.p, done = 0, i
        cdef double[:, ::1] rows = np.empty((p + 2, p))
        cdef Penalty penalty = Penalty(rows[p:p + 1], rows[p + 1:])
        result = np.empty((priors.shape[0], 4))
        cdef double[:, ::1] trials = result
        cdef double at_zero
        self._take(emp_cov, penalty)
        with nogil:
            while done < priors.shape[0]:
                penalty.spike, penalty.slab = priors[done, 1], priors[done, 2]
                penalty.rate, at_zero = priors[done, 3], penalty.weight_at(priors[done, 0])
                for i in range(p):
                    rows[p, i], rows[p + 1, i] = at_zero, priors[done, 0]
                if not self._fit(priors[done, 4], priors[done, 5] != 0, tol, max_iter, &rows[0, 0]):
                    break
                trials[done, 0] = self.log_determinant - dot(p * p, &scatter[0, 0], &rows[0, 0])
                trials[done, 1], trials[done, 2] = self._count_pairs(threshold)
                trials[done, 3] = self.change <= tol
                done += 1
        return result[:done]

    cdef int _take(self, const double[:, ::1] emp_cov, Penalty penalty) except -1:
        self.emp_cov, self.penalty = emp_cov, penalty
        if self.work == NULL:
            self.work = self.arena.doubles(self.p * self.p // 2)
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
