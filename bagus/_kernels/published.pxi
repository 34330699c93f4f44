"""The column updates of the authors' software: plain cyclic descent, stopped early.

With Q the inverse of Theta_11, a column descends on
``f(theta) = w22 / 2 * theta @ Q @ theta + s12 @ theta + weights @ abs(theta)``. It is put back if
that takes too many passes or ends on too large an entry. On nearly singular data most columns
are, after hundreds of passes, so two proofs of that end are tried along the way. Those columns
stay as in the identity, so Q is diagonal but for a low rank, which makes the passes cheaper.
"""

from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.string cimport memcpy, memset

import numpy as np

from bagus._kernels.vectors cimport axpy, dot
from bagus._kernels.work cimport WORK_PER_CALL


cdef extern from "published.h" nogil:
    enum:
        GROUP
        RANK
    void add_two_outers(int p, int width, double* matrix, double a, const double* x, double b,
                        const double* y)
    double cyclic_pass(int width, const double* gram, const double* reach, const double* shift,
                       const double* limit, double* theta, double* fitted)
    double low_rank_pass(int width, const double* gram, const double* unit, const double* tall,
                         const double* wide, const double* reach, const double* shift,
                         const double* limit, double* theta, double* state)


# The column rules of the authors' software.
cdef double TOL = 1e-3
cdef double LARGEST_ENTRY = 10
cdef int MAX_PASSES = 1000

# The shortcuts wait this many passes; the proofs not if the column was put back last time.
cdef int PATIENCE = 32
# The proofs are made for a larger entry than the rule's, which leaves room for rounding.
cdef double BOX = 1.001 * LARGEST_ENTRY


cdef aligned_zeros(int rows, int width):
    """Return a matrix whose rows start on cache lines."""
    memory = np.zeros(rows * width + GROUP)
    start = -memory.ctypes.data % (GROUP * memory.itemsize) // memory.itemsize
    return memory[start : start + rows * width].reshape(rows, width)


cdef class PublishedSweep:
    """Updates ``precision`` from the identity. Without ``shortcuts`` it makes every pass in full."""

    cdef readonly object precision
    cdef readonly long long passes
    cdef const double[:, ::1] emp_cov, weights
    cdef const double[::1] diagonal
    cdef double[:, ::1] entries
    # Between columns, W is gram + outer(last, last) * last_weight.
    cdef double[:, ::1] gram
    cdef double[::1] last, old_w, theta, fitted, reach, shift, limit, dual, dual_fitted, partial
    # Q is diag(unit) + factor.T @ factor. ``untouched`` is one until a column is first updated.
    cdef double[:, ::1] factor, tall, wide
    cdef double[::1] untouched, unit, state
    cdef unsigned char[::1] was_put_back
    cdef double last_weight
    cdef int p, width, rank
    cdef bint shortcuts

    def __init__(self, emp_cov, diagonal, *, bint shortcuts=True):
        self.p = len(emp_cov)
        self.width = (self.p + GROUP - 1) // GROUP * GROUP
        self.emp_cov = emp_cov
        self.diagonal = diagonal
        self.shortcuts = shortcuts
        self.entries = self.precision = np.eye(self.p)
        self.gram = aligned_zeros(self.width, self.width)
        np.asarray(self.gram)[: self.p, : self.p] = self.precision
        (self.last, self.old_w, self.theta, self.fitted, self.reach, self.shift, self.limit,
         self.dual, self.dual_fitted, self.partial, self.unit) = aligned_zeros(11, self.width)
        self.untouched = np.ones(self.p)
        self.factor = aligned_zeros(RANK, self.width)
        self.tall = aligned_zeros(self.width, RANK)
        self.wide = aligned_zeros(self.width // GROUP, RANK * GROUP)
        self.state = np.zeros(RANK)
        self.was_put_back = np.zeros(self.p, dtype=np.uint8)

    def run(self, const double[:, ::1] weights, int column):
        """Update some columns from ``column`` on, and return the next."""
        cdef double work = 0
        cdef long long before
        self.weights = weights
        with nogil:
            while column < self.p and work < WORK_PER_CALL:
                before = self.passes
                self._update(column)
                work += (self.passes - before + 2.0) * self.p * self.p
                column += 1
        return column

    cdef void _update(self, int j) noexcept nogil:
        cdef int i
        cdef double w22 = self.diagonal[j], old_schur
        memcpy(&self.old_w[0], &self.gram[j, 0], self.p * sizeof(double))
        axpy(self.p, self.last_weight * self.last[j], &self.last[0], &self.old_w[0])
        old_schur = 1 / self.old_w[j]
        add_two_outers(self.p, self.width, &self.gram[0, 0], self.last_weight, &self.last[0],
                       -old_schur, &self.old_w[0])
        for i in range(self.p):
            self.theta[i] = self.entries[j, i]
            self.fitted[i] = self.old_w[i] * old_schur
            self.reach[i] = 1 / self.gram[i, i]
            self.shift[i] = self.emp_cov[j, i] * self.reach[i] / w22
            self.limit[i] = self.weights[j, i] * self.reach[i] / w22
        self.theta[j] = self.reach[j] = self.shift[j] = self.limit[j] = 0

        self.was_put_back[j] = not self._descend(j)
        if self.was_put_back[j]:
            memcpy(&self.last[0], &self.old_w[0], self.p * sizeof(double))
            self.last_weight = old_schur
            return
        self.theta[j] = 1 / w22 - dot(self.p, &self.theta[0], &self.fitted[0])
        for i in range(self.p):
            if self.entries[j, i] != self.theta[i]:
                self.entries[j, i] = self.entries[i, j] = self.theta[i]
        memcpy(&self.last[0], &self.fitted[0], self.p * sizeof(double))
        self.untouched[j] = 0
        self.last[j] = 1
        self.last_weight = w22

    cdef bint _descend(self, int j) noexcept nogil:
        """Set ``theta`` to the column and ``fitted`` to ``-Q @ theta``; false to put it back."""
        cdef int i, done, first_try = 0 if self.was_put_back[j] else PATIENCE
        cdef bint suspect = False, low_rank = False
        cdef double floor = -INFINITY, largest
        for done in range(MAX_PASSES):
            if self.shortcuts and done == first_try:
                i = self._largest_unpenalised(j)
                suspect = fabs(self.dual_fitted[i]) > BOX * self.diagonal[j]
                if suspect and self._cannot_stop_in_box(j, i):
                    return False
            if self.shortcuts and done == PATIENCE:
                low_rank = self._factorise(j)
            if suspect and done and done % 16 == 0:
                if low_rank:
                    self._fit_from_state()
                if done & (done - 1) == 0:
                    floor = self._raise_floor(j)
                # The objective never rises, so below the box's floor there is no way back.
                if self._objective(j) < floor:
                    return False
            self.passes += 1
            if low_rank:
                largest = low_rank_pass(self.width, &self.gram[0, 0], &self.unit[0],
                                        &self.tall[0, 0], &self.wide[0, 0], &self.reach[0],
                                        &self.shift[0], &self.limit[0], &self.theta[0],
                                        &self.state[0])
            else:
                largest = cyclic_pass(self.width, &self.gram[0, 0], &self.reach[0], &self.shift[0],
                                      &self.limit[0], &self.theta[0], &self.fitted[0])
            if largest <= TOL:
                if low_rank:
                    self._fit_from_state()
                for i in range(self.p):
                    if not fabs(self.theta[i]) <= LARGEST_ENTRY:
                        return False
                return True
        return False

    cdef bint _factorise(self, int j) noexcept nogil:
        """Split Q by a Cholesky step for each updated column; false if that would not pay."""
        cdef int i, k, m
        cdef double scale
        memcpy(&self.unit[0], &self.untouched[0], self.p * sizeof(double))
        self.unit[j] = 0
        if self.p <= 3 * RANK or self.p - 1 - dot(self.p, &self.unit[0], &self.unit[0]) > RANK:
            return False
        memset(&self.factor[0, 0], 0, RANK * self.width * sizeof(double))
        self.rank = 0
        for i in range(self.p):
            if i == j or self.unit[i]:
                continue
            m = self.rank
            memcpy(&self.factor[m, 0], &self.gram[i, 0], self.p * sizeof(double))
            for k in range(m):
                axpy(self.p, -self.factor[k, i], &self.factor[k, 0], &self.factor[m, 0])
            if not self.factor[m, i] > 0:
                return False
            scale = 1 / sqrt(self.factor[m, i])
            for k in range(self.p):
                self.factor[m, k] *= scale
            self.rank += 1
        for m in range(RANK):
            self.state[m] = dot(self.p, &self.factor[m, 0], &self.theta[0])
            for i in range(self.p):
                self.tall[i, m] = self.wide[i // GROUP, m * GROUP + i % GROUP] = self.factor[m, i]
        return True

    cdef void _fit_from_state(self) noexcept nogil:
        cdef int i
        for i in range(self.p):
            self.fitted[i] = -self.unit[i] * self.theta[i]
        for i in range(self.rank):
            axpy(self.p, -self.state[i], &self.factor[i, 0], &self.fitted[0])

    cdef int _largest_unpenalised(self, int j) noexcept nogil:
        """Start the dual at zero, and return the largest entry of the column with no penalty.

        ``dual_fitted`` is ``Theta_11 @ (s12 + dual)``, which is ``-w22`` times that column.
        """
        cdef int i, largest = j
        memset(&self.dual[0], 0, self.p * sizeof(double))
        self.dual_fitted[j] = 0
        for i in range(self.p):
            if i != j:
                self.dual_fitted[i] = (dot(self.p, &self.entries[i, 0], &self.emp_cov[j, 0])
                                       - self.entries[i, j] * self.emp_cov[j, j])
                if fabs(self.dual_fitted[i]) > fabs(self.dual_fitted[largest]):
                    largest = i
        return largest

    cdef bint _cannot_stop_in_box(self, int j, int i) noexcept nogil:
        """Tell whether entry i is beyond the box after any pass whose steps are within TOL.

        After a pass, ``w22 * triu(Q, 1) @ steps`` is a subgradient of f. So for some z within the
        weights, ``theta = Theta_11 @ (triu(Q, 1) @ steps - (s12 + z) / w22)``.
        """
        cdef int k
        cdef double least = fabs(self.dual_fitted[i])
        memset(&self.partial[0], 0, self.p * sizeof(double))
        for k in range(self.p):
            if k != j and self.entries[i, k] != 0:
                least -= fabs(self.entries[i, k]) * self.weights[j, k]
                if k + 1 < self.p:
                    axpy(self.p - k - 1, self.entries[i, k], &self.gram[k, k + 1],
                         &self.partial[k + 1])
        least /= self.diagonal[j]
        for k in range(self.p):
            least -= TOL * fabs(self.partial[k])
        return least > BOX

    cdef double _raise_floor(self, int j) noexcept nogil:
        """Return a lower bound of f in the box, after a pass of ascent on that problem's dual."""
        cdef int i
        cdef double w22 = self.diagonal[j], floor = 0, free, size
        for i in range(self.p):
            if i != j:
                free = self.dual[i] - self.dual_fitted[i] / self.entries[i, i]
                size = max(min(fabs(free), self.weights[j, i]),
                           fabs(free) - BOX * w22 / self.entries[i, i])
                if copysign(size, free) != self.dual[i]:
                    axpy(self.p, copysign(size, free) - self.dual[i], &self.entries[i, 0],
                         &self.dual_fitted[0])
                    self.dual[i] = copysign(size, free)
        for i in range(self.p):
            if i != j:
                floor -= (self.emp_cov[j, i] + self.dual[i]) * self.dual_fitted[i] / (2 * w22)
                floor -= BOX * max(0, fabs(self.dual[i]) - self.weights[j, i])
        return floor

    cdef double _objective(self, int j) noexcept nogil:
        cdef int i
        cdef double total = 0, half = self.diagonal[j] / 2
        for i in range(self.p):
            if self.theta[i] != 0:
                total += self.theta[i] * (self.emp_cov[j, i] - half * self.fitted[i])
                total += self.weights[j, i] * fabs(self.theta[i])
        return total
