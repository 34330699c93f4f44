"""Column updates of the covariance W: the dual solver's sweep."""

from libc.math cimport NAN, fabs, isnan

import numpy as np

from bagus._kernels.lasso cimport WORK_PER_CALL, ColumnLasso, Gram
from bagus._kernels.penalty cimport Penalty
from bagus._kernels.vectors cimport largest_gap, step_past

# A column is held back if its Schur complement would fall below this share of the last one.
cdef double SAFE_SHARE = 0.2
# The longest over-relaxation, relative to the Schur complement.
cdef double SAFE_STEP = 0.1


cdef enum:
    # New columns wait until there are enough to fill whole cache lines.
    MOST_PENDING = 16


cdef class MirroredLater(Gram):
    """A symmetric matrix whose new rows are copied into their columns a few at a time."""

    cdef double[:, ::1] entries
    cdef double* new_rows[MOST_PENDING]
    cdef int indices[MOST_PENDING]
    cdef int pending

    def __init__(self, entries):
        self.entries = entries

    cdef const double* row(self, int index) noexcept nogil:
        cdef double* row = &self.entries[index, 0]
        cdef int k
        for k in range(self.pending):
            row[self.indices[k]] = self.new_rows[k][index]
        return row

    cdef void note_new_row(self, int index) noexcept nogil:
        cdef double* row = &self.entries[index, 0]
        cdef int k
        for k in range(self.pending):
            self.new_rows[k][index] = row[self.indices[k]]
        self.new_rows[self.pending] = row
        self.indices[self.pending] = index
        self.pending += 1
        if self.pending == MOST_PENDING:
            self.flush()

    cdef void flush(self) noexcept nogil:
        cdef int i
        for i in range(self.entries.shape[0]):
            MirroredLater.row(self, i)
        self.pending = 0


cdef class DualSweep:
    """Updates ``covariance`` and ``precision`` in place. They are inverses only in the limit.

    ``covariance`` must be positive definite, with the diagonal that the solution has.
    ``changes[j]`` is how far column j last moved, relative to sqrt(w_ii * w_jj), or how far its
    neighbours have pushed it since. Entries of W where the precision is zero go ``over_relaxation``
    times their step further, and entries of the precision keep ``damping`` of their old value.
    """

    cdef const double[:, ::1] emp_cov
    cdef double[:, ::1] precision, covariance
    cdef double[::1] wanted, moved, old_theta
    cdef Penalty penalty
    cdef MirroredLater gram
    cdef ColumnLasso lasso
    cdef readonly object changes
    cdef public double over_relaxation, damping

    def __init__(self, emp_cov, Penalty penalty, precision, covariance):
        self.emp_cov = emp_cov
        self.penalty = penalty
        self.precision = precision
        self.covariance = covariance
        self.gram = MirroredLater(covariance)
        self.lasso = ColumnLasso(np.diagonal(covariance))
        self.wanted, self.old_theta = np.empty((2, len(emp_cov)))
        self.moved = self.changes = np.full(len(emp_cov), np.inf)

    def run(self, const Py_ssize_t[::1] columns):
        """Update the leading columns; return how many, or -1 if W is no longer definite."""
        cdef Py_ssize_t done = 0
        with nogil:
            self.lasso.work = 0
            while done < columns.shape[0] and self.lasso.work < WORK_PER_CALL:
                if not self._update(columns[done]):
                    done = -1
                    break
                done += 1
            self.gram.flush()
        return done

    cdef bint _update(self, int j) noexcept nogil:
        cdef double last = 1 / self.precision[j, j], schur
        self.gram.row(j)  # Brings it up to date.
        self.lasso.load(j, &self.precision[j, 0], -last, self.penalty)
        schur = self._solve(j)
        if not schur > SAFE_SHARE * last:
            schur = self._hold_back(j, schur)
            if not schur > 0:
                return False
        self._store_precision(j, schur)
        self._store_covariance(j)
        return True

    cdef double _solve(self, int j) noexcept nogil:
        """Solve the column's lasso and return w22 - w12 @ beta, or NaN on failure."""
        if not self.lasso.solve(self.gram, &self.emp_cov[j, 0]):
            return NAN
        return self.covariance[j, j] - self.lasso.explained()

    cdef double _hold_back(self, int j, double bold) noexcept nogil:
        """Lower the column's penalties only as far as keeps W positive definite.

        The E-step can leave W outside its box abs(W - S) <= limit. With the box widened to hold
        W, the Schur complement cannot fall. It is concave in the limits, so a mix of the two
        boxes does at least as well as the same mix of their Schur complements.
        """
        cdef int i, p = self.lasso.p
        cdef double safe, share
        for i in range(p):
            self.wanted[i] = self.lasso.limit[i]
            self.lasso.limit[i] = max(self.wanted[i],
                                      fabs(self.covariance[j, i] - self.emp_cov[j, i]))
        safe = self._solve(j)
        if not safe > 0 or isnan(bold):
            return NAN
        share = 1 if bold >= SAFE_SHARE * safe else (1 - SAFE_SHARE) * safe / (safe - bold)
        for i in range(p):
            if self.lasso.limit[i] > self.wanted[i]:
                self.lasso.limit[i] += share * (self.wanted[i] - self.lasso.limit[i])
        return self._solve(j)

    cdef void _store_precision(self, int j, double schur) noexcept nogil:
        """Blend this column's view of each entry with the view from the entry's other column.

        Until W settles, the better explained of two variables overstates how their entry answers
        a change of weight. Taken whole, that makes the E-step oscillate.
        """
        cdef int i, k
        cdef double theta, trust
        for k in range(self.lasso.size):
            self.old_theta[k] = self.precision[j, self.lasso.members[k]]
        for k in range(self.lasso.started):
            i = self.lasso.first_members[k]
            self.precision[j, i] = self.precision[i, j] = 0
        for k in range(self.lasso.size):
            i = self.lasso.members[k]
            theta = -self.lasso.beta[k] / schur
            trust = self.precision[i, i] * self.covariance[i, i] * schur / self.covariance[j, j]
            trust = min(trust, 1) * (1 - self.damping)
            theta = self.old_theta[k] + trust * (theta - self.old_theta[k])
            self.precision[j, i] = self.precision[i, j] = theta
        self.precision[j, j] = 1 / schur

    cdef void _store_covariance(self, int j) noexcept nogil:
        cdef int i, k, p = self.lasso.p
        cdef double* fitted = &self.lasso.fitted[0]
        cdef double* row = &self.covariance[j, 0]
        cdef const double* inverse_root = &self.lasso.inverse_root[0]
        cdef double change, push, length, over_relaxation
        fitted[j] = row[j]
        change = self.moved[j] = inverse_root[j] * largest_gap(p, fitted, row, inverse_root)
        for k in range(self.lasso.size):
            i = self.lasso.members[k]
            push = fabs(self.precision[j, i] / self.precision[i, i])
            push *= inverse_root[i] / inverse_root[j]
            self.moved[i] = max(self.moved[i], min(push, 1) * change)
        # A step that is long beside the Schur complement could leap out of definiteness.
        length = change * row[j] * self.precision[j, j]
        over_relaxation = self.over_relaxation if self.over_relaxation * length <= SAFE_STEP else SAFE_STEP / length
        step_past(p, over_relaxation, fitted, row)
        for k in range(self.lasso.size):
            row[self.lasso.members[k]] = fitted[self.lasso.members[k]]
        self.gram.note_new_row(j)
