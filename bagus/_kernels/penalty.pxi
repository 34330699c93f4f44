"""The E-step, one entry at a time, and what can be read from a penalty without solving."""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, isnan

import numpy as np

from bagus._kernels.vectors cimport find_beyond, find_nonzero

cdef extern from "exponentials.h" nogil:
    double logistic_tail(double x)
    void logistic_tails(int n, double* x)


@cython.final
cdef class Penalty:
    """Lasso weights that fall from ``at_zero`` towards ``slab`` as an entry grows.

    ``at_zero`` and ``log_odds`` (of the slab, at zero) have a row per variable, or one row for
    all. With ``rate`` zero the weights are fixed, which is the weighted graphical lasso.
    """

    cdef const double[:, ::1] at_zero
    cdef const double[:, ::1] log_odds
    cdef double spike, slab, rate

    def __init__(self, const double[:, ::1] at_zero, const double[:, ::1] log_odds=None,
                 double spike=0, double slab=0, double rate=0):
        self.at_zero = at_zero
        self.log_odds = at_zero if log_odds is None else log_odds
        self.spike = spike
        self.slab = slab
        self.rate = rate

    cdef inline const double* row_at_zero(self, int row) noexcept nogil:
        return &self.at_zero[row if self.at_zero.shape[0] > 1 else 0, 0]

    cdef inline double logit(self, int row, int column, double theta) noexcept nogil:
        """Return the log odds of the slab."""
        cdef int own_row = row if self.log_odds.shape[0] > 1 else 0
        return self.log_odds[own_row, column] + self.rate * fabs(theta)

    cdef double weight(self, int row, int column, double theta) noexcept nogil:
        if self.rate == 0 or theta == 0:
            return self.row_at_zero(row)[column]
        return self.weight_at(self.logit(row, column, theta))

    cdef double weight_at(self, double logit) noexcept nogil:
        return self.slab + (self.spike - self.slab) * logistic_tail(logit)

    cdef inline void weigh(self, int row, int count, const int* columns, double* entries,
                           double* weights) noexcept nogil:
        """Lower ``weights[columns]`` from their values at zero.

        The ``entries``, which are not zero, are lost. They need room for three more.
        """
        cdef int k
        if self.rate == 0:
            return
        for k in range(count):
            entries[k] = self.logit(row, columns[k], entries[k])
        logistic_tails(count, entries)
        for k in range(count):
            weights[columns[k]] = self.slab + (self.spike - self.slab) * entries[k]

    def weights(self, const double[:, ::1] precision):
        """Do a whole E-step and return the weights."""
        cdef int p = precision.shape[0], i, j
        result = np.empty((p, p))
        cdef double[:, ::1] weights = result
        with nogil:
            for j in range(p):
                for i in range(p):
                    weights[j, i] = self.weight(j, i, precision[j, i])
        return result

    def kkt_residual(self, const double[:, ::1] emp_cov, const double[::1] diagonal,
                     const double[:, ::1] precision, const double[:, ::1] covariance):
        """Return the largest violation of stationarity, relative to sqrt(w_ii * w_jj)."""
        cdef int p = emp_cov.shape[0], i, j
        cdef const double[::1] inverse_root = 1 / np.sqrt(np.diagonal(covariance))
        cdef const double* at_zero
        cdef double worst = 0, gap, theta
        with nogil:
            for j in range(p):
                at_zero = self.row_at_zero(j)
                for i in range(j + 1):
                    gap = covariance[j, i] - emp_cov[j, i]
                    theta = precision[j, i]
                    if i == j:
                        gap = fabs(covariance[j, j] - diagonal[j])
                    elif theta == 0:
                        gap = fabs(gap) - at_zero[i]
                    else:
                        gap = fabs(gap - copysign(self.weight(j, i, theta), theta))
                    gap *= inverse_root[i] * inverse_root[j]
                    if not gap <= worst:
                        worst = INFINITY if isnan(gap) else gap
        return worst

    def label_blocks(self, const double[:, ::1] emp_cov, const double[:, ::1] start=None):
        """Label the groups that neither a covariance above its penalty nor ``start`` links."""
        cdef int p = emp_cov.shape[0], first, j, k, count, waiting, label = 0
        labels_array = np.full(p, -1, dtype=np.intc)
        cdef int[::1] labels = labels_array
        cdef int[::1] stack = np.empty(p, dtype=np.intc)
        cdef int[::1] linked = np.empty(2 * p + 1, dtype=np.intc)
        cdef const double[::1] zeros = np.zeros(p)
        with nogil:
            for first in range(p):
                if labels[first] >= 0:
                    continue
                labels[first] = label
                stack[0] = first
                waiting = 1
                while waiting:
                    waiting -= 1
                    j = stack[waiting]
                    count = find_beyond(p, &emp_cov[j, 0], &zeros[0], self.row_at_zero(j),
                                        &linked[0])
                    if start is not None:
                        count += find_nonzero(p, &start[j, 0], &linked[count])
                    for k in range(count):
                        if labels[linked[k]] < 0:
                            labels[linked[k]] = label
                            stack[waiting] = linked[k]
                            waiting += 1
                label += 1
        return labels_array
