"""Column updates of the precision matrix: the paper's sweep.

With Q the inverse of Theta_11 and ``beta = -w22 * theta_12``, a column is the lasso on Q with
the target s_12. Then ``w12 = Q @ beta`` and ``W = Q + outer(w, w) / w22``.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemv, dsyrk

import numpy as np

from bagus._kernels.cholesky cimport factorise, solve_lower
from bagus._kernels.vectors cimport dot
from bagus._kernels.work cimport WORK_PER_CALL

# A step that would cross the spectral bound goes this share of the way to it, which leaves
# room for the other columns.
cdef double SHARE_OF_ROOM = 0.5


cdef class DelayedCovariance(Gram):
    """W as ``base`` less and plus the outer products of ``vectors``, by turns.

    So the rank-one updates reach memory in blocks, and only the upper triangle until ``finish``.
    """

    cdef double[:, ::1] base, vectors, cache
    cdef double[::1] weights
    cdef int[::1] slot
    cdef int p, pending, cached

    def __init__(self, covariance, int block_size):
        self.base = covariance
        self.p = len(covariance)
        self.vectors = np.empty((2 * block_size, self.p))
        self.weights = np.empty(2 * block_size)
        self.cache = np.empty((self.p, self.p))
        self.slot = np.full(self.p, -1, dtype=np.intc)

    cdef void reset(self) noexcept nogil:
        cdef int i
        for i in range(self.p):
            self.slot[i] = -1
        self.cached = 0

    cdef const double* row(self, int index) noexcept nogil:
        cdef int i, step = 1
        cdef double one = 1
        cdef double* row
        if self.slot[index] < 0:
            self.slot[index] = self.cached
            row = &self.cache[self.cached, 0]
            self.cached += 1
            for i in range(index):
                row[i] = self.base[i, index]
            memcpy(row + index, &self.base[index, index], (self.p - index) * sizeof(double))
            for i in range(self.pending):
                self.weights[i] = self.vectors[i, index] if i % 2 else -self.vectors[i, index]
            # row += weights[:pending] @ vectors[:pending]
            dgemv("N", &self.p, &self.pending, &one, &self.vectors[0, 0], &self.p,
                  &self.weights[0], &step, &one, row, &step)
        return &self.cache[self.slot[index], 0]

    cdef void add(self, double weight, const double* vector) noexcept nogil:
        """W += weight * outer(vector, vector). Weights are negative and positive by turns."""
        cdef int i
        cdef double root = sqrt(fabs(weight))
        for i in range(self.p):
            self.vectors[self.pending, i] = root * vector[i]
            self.slot[i] = -1
        self.cached = 0
        self.pending += 1
        if self.pending == self.vectors.shape[0]:
            self._flush()

    cdef void finish(self) noexcept nogil:
        cdef int i, k
        self._flush()
        for i in range(self.p):
            for k in range(i):
                self.base[i, k] = self.base[k, i]

    cdef void _flush(self) noexcept nogil:
        cdef int half, count = self.pending // 2, stride = 2 * self.p
        cdef double sign, one = 1
        for half in range(2):
            sign = 1 if half else -1
            # base += sign * vectors[half:pending:2].T @ vectors[half:pending:2]
            dsyrk("L", "N", &self.p, &count, &sign, &self.vectors[half, 0], &stride, &one,
                  &self.base[0, 0], &self.p)
        self.pending = 0


cdef class PrimalSweep:
    """Updates ``precision`` and its inverse ``covariance`` in place; the objective never rises.

    With ``ceiling``, ``diag(ceiling) - precision`` stays positive definite. The caller then sets
    ``norm`` to the spectral norm of the precision matrix scaled to a ceiling of one, and
    ``blocked`` counts the steps that were cut short.
    """

    cdef const double[:, ::1] emp_cov
    cdef const double[::1] diagonal, ceiling
    cdef double[:, ::1] precision, room
    cdef double[::1] old_w, new_w, theta, near, far
    cdef Penalty penalty
    cdef DelayedCovariance inverse
    cdef ColumnLasso lasso
    cdef int p
    cdef public double norm
    cdef public int blocked

    def __init__(self, emp_cov, diagonal, Penalty penalty, precision, covariance, *,
                 int block_size, ceiling=None):
        self.p = len(emp_cov)
        self.emp_cov = emp_cov
        self.diagonal = diagonal
        self.penalty = penalty
        self.precision = precision
        self.inverse = DelayedCovariance(covariance, block_size)
        self.lasso = ColumnLasso(len(diagonal))
        self.lasso.scale_by(&self.diagonal[0])
        self.ceiling = ceiling
        self.room = None if ceiling is None else np.empty((self.p, self.p))
        self.old_w, self.new_w, self.theta, self.near, self.far = [
            np.empty(self.p) for _ in range(5)
        ]

    def run(self, const Py_ssize_t[::1] columns):
        """Update the leading columns and return how many."""
        cdef Py_ssize_t done = 0
        with nogil:
            self.lasso.work = 0
            self.inverse.reset()
            while done < columns.shape[0] and self.lasso.work < WORK_PER_CALL:
                self._update(columns[done])
                self.lasso.work += 0.25 * self.p * self.p
                done += 1
            self.inverse.finish()
        return done

    cdef void _update(self, int j) noexcept nogil:
        cdef int i
        cdef double share, schur, old_schur
        memcpy(&self.old_w[0], self.inverse.row(j), self.p * sizeof(double))
        old_schur = 1 / self.old_w[j]
        self.inverse.add(-old_schur, &self.old_w[0])

        self.lasso.load(j, &self.precision[j, 0], -self.diagonal[j], self.penalty)
        if not self._solve(j):
            self.inverse.add(old_schur, &self.old_w[0])
            return
        # From here new_w is -Q @ theta_12, which unlike w12 is linear along the step.
        schur = 1 / self.diagonal[j]
        self.theta[j] = 0
        self.theta[j] = schur - dot(self.p, &self.theta[0], &self.new_w[0])

        share = 1 if self.ceiling is None else self._share_within_bound(j)
        if share < 1:
            self.blocked += 1
            for i in range(self.p):
                self.theta[i] = share * self.theta[i] + (1 - share) * self.precision[j, i]
                self.new_w[i] = share * self.new_w[i] + (1 - share) * old_schur * self.old_w[i]
            self.new_w[j] = 1
            schur = dot(self.p, &self.theta[0], &self.new_w[0])

        for i in range(self.p):
            if self.precision[j, i] != self.theta[i]:
                self.precision[j, i] = self.precision[i, j] = self.theta[i]
        self.new_w[j] = 1
        self.inverse.add(1 / schur, &self.new_w[0])

    cdef bint _solve(self, int j) noexcept nogil:
        """Set ``theta`` to the best column and ``new_w`` to ``-Q @ theta``."""
        cdef int i
        if not self.lasso.solve(self.inverse, &self.emp_cov[j, 0]):
            return False
        memset(&self.theta[0], 0, self.p * sizeof(double))
        for i in range(self.lasso.size):
            self.theta[self.lasso.members[i]] = -self.lasso.beta[i] / self.diagonal[j]
        for i in range(self.p):
            self.new_w[i] = self.lasso.fitted[i] / self.diagonal[j]
        self.lasso.work += <double> self.inverse.cached * self.inverse.pending * self.p
        return True

    cdef double _share_within_bound(self, int j) noexcept nogil:
        """Return how much of the step to ``theta`` the spectral bound allows."""
        cdef int i
        cdef double step, corner, side = 0, rise
        for i in range(self.p):
            step = self.theta[i] - self.precision[j, i]
            if i != j:
                side += step * step / (self.ceiling[i] * self.ceiling[j])
        corner = (self.theta[j] - self.precision[j, j]) / self.ceiling[j]
        # The paper's cheap check: the step has rank two, and this is its larger eigenvalue.
        rise = (corner + sqrt(corner * corner + 4 * side)) / 2
        self.norm += rise
        return 1 if self.norm < 1 else self._exact_share(j)

    cdef double _exact_share(self, int j) noexcept nogil:
        """Find where the Schur complement of ``diag(ceiling) - precision`` reaches zero."""
        cdef int i, k, p = self.p
        cdef double slack, slope, curve
        for i in range(p):
            for k in range(i + 1):
                self.room[i, k] = 0 if i == j or k == j else -self.precision[i, k]
            self.room[i, i] += self.ceiling[i]
            self.near[i] = self.precision[j, i]
            self.far[i] = self.theta[i] - self.precision[j, i]
        slack = self.ceiling[j] - self.near[j]
        slope = self.far[j]
        self.near[j] = self.far[j] = 0
        self.lasso.work += p / 8.0 * p * p
        if not factorise(p, &self.room[0, 0], p):
            return 0
        solve_lower(p, &self.room[0, 0], p, &self.near[0])
        solve_lower(p, &self.room[0, 0], p, &self.far[0])
        # At share t the complement is slack - slope * t - curve * t**2.
        slack -= dot(p, &self.near[0], &self.near[0])
        slope += 2 * dot(p, &self.near[0], &self.far[0])
        curve = dot(p, &self.far[0], &self.far[0])
        if slack > slope + curve:
            return 1
        if not slack > 0:
            return 0
        return SHARE_OF_ROOM * 2 * slack / (slope + sqrt(slope * slope + 4 * curve * slack))
