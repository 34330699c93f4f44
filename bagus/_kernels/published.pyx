"""The column updates of the authors' software: plain cyclic descent, stopped early.

With Q the inverse of Theta_11, a column descends on
``f(theta) = w22 / 2 * theta @ Q @ theta + s12 @ theta + weights @ abs(theta)``. It is put back if
that takes too many passes or ends on too large an entry. On nearly singular data most columns
are, after hundreds of passes, so two proofs of that end are tried along the way.
"""

from libc.math cimport INFINITY, copysign, fabs
from libc.string cimport memcpy, memset

import numpy as np

from bagus._kernels.lasso cimport WORK_PER_CALL
from bagus._kernels.vectors cimport axpy, dot


cdef extern from "published.h" nogil:
    enum: GROUP
    void add_two_outers(int p, int width, double* matrix, double a, const double* x, double b,
                        const double* y)
    double cyclic_pass(int width, const double* gram, const double* reach, const double* shift,
                       const double* limit, double* theta, double* fitted)


# The column rules of the authors' software.
cdef double TOL = 1e-3
cdef double LARGEST_ENTRY = 10
cdef int MAX_PASSES = 1000

# The proofs wait this many passes, unless the column was put back last time.
cdef int PATIENCE = 32
# They are made for a larger entry than the rule's, which leaves room for rounding.
cdef double BOX = 1.001 * LARGEST_ENTRY


cdef aligned_zeros(int rows, int width):
    """Return a matrix whose rows start on cache lines."""
    memory = np.zeros(rows * width + GROUP)
    start = -memory.ctypes.data % (GROUP * memory.itemsize) // memory.itemsize
    return memory[start : start + rows * width].reshape(rows, width)


cdef class PublishedSweep:
    """Updates ``precision`` from the identity. Without ``shortcuts`` no proof is tried."""

    cdef readonly object precision
    cdef readonly long long passes
    cdef const double[:, ::1] emp_cov, weights
    cdef const double[::1] diagonal
    cdef double[:, ::1] entries
    # Between columns, W is gram + outer(last, last) * last_weight.
    cdef double[:, ::1] gram
    cdef double[::1] last, old_w, theta, fitted, reach, shift, limit, dual, dual_fitted, partial
    cdef unsigned char[::1] was_put_back
    cdef double last_weight
    cdef int p, width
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
         self.dual, self.dual_fitted, self.partial) = aligned_zeros(10, self.width)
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
        self.last[j] = 1
        self.last_weight = w22

    cdef bint _descend(self, int j) noexcept nogil:
        """Set ``theta`` to the column and ``fitted`` to ``-Q @ theta``; false to put it back."""
        cdef int i, done, first_try = 0 if self.was_put_back[j] else PATIENCE
        cdef bint suspect = False
        cdef double floor = -INFINITY
        for done in range(MAX_PASSES):
            if self.shortcuts and done == first_try:
                i = self._largest_unpenalised(j)
                suspect = fabs(self.dual_fitted[i]) > BOX * self.diagonal[j]
                if suspect and self._cannot_stop_in_box(j, i):
                    return False
            if suspect and done and done % 8 == 0:
                if done & (done - 1) == 0:
                    floor = self._raise_floor(j)
                # The objective never rises, so below the box's floor there is no way back.
                if self._objective(j) < floor:
                    return False
            self.passes += 1
            if cyclic_pass(self.width, &self.gram[0, 0], &self.reach[0], &self.shift[0],
                           &self.limit[0], &self.theta[0], &self.fitted[0]) <= TOL:
                for i in range(self.p):
                    if not fabs(self.theta[i]) <= LARGEST_ENTRY:
                        return False
                return True
        return False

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
