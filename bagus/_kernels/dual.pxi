"""Column updates of the covariance W: the dual solver's sweep."""

from libc.math cimport INFINITY, NAN, fabs, isnan
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

import numpy as np

# A column is held back if its Schur complement would fall below this share of the last one.
cdef double SAFE_SHARE = 0.2
# The longest over-relaxation, relative to the Schur complement.
cdef double SAFE_STEP = 0.1


# An entry of the precision matrix. It is in the linked lists of both its ends, as the arcs 2 k and
# 2 k + 1. One that has become zero is unlinked when a list is next read.
cdef struct Entry:
    double value
    int target[2]
    int next[2]


cdef class DualSweep:
    """Updates W in place, and a sparse precision matrix. They are inverses only in the limit.

    W must be positive definite, with the ``variances`` that the solution has. ``own`` is the
    diagonal of the precision. ``moved[j]`` is how far column j last moved, relative to
    sqrt(w_ii * w_jj), or how far its neighbours have pushed it since. Entries of W where the
    precision is zero go the schedule's ``over_relaxation`` times their step further, and entries of
    the precision keep its ``damping`` of their old value.
    """

    cdef const double[:, ::1] emp_cov
    cdef Arena arena
    cdef double* variances
    cdef double* own
    cdef double* wanted
    cdef double* moved
    cdef int* first_arc
    cdef int* entry_of
    cdef Entry* entries
    cdef int p, n_entries, capacity
    cdef bint limits_spoilt
    cdef Penalty penalty
    cdef WorkingCovariance covariance
    cdef ColumnLasso lasso
    cdef Schedule schedule

    cdef int _allocate(self, int p, WorkingCovariance covariance) except -1:
        cdef Arena arena = Arena()
        self.p, self.arena = p, arena
        self.covariance, self.lasso = covariance, ColumnLasso(p)
        self.variances, self.own = arena.doubles(p), arena.doubles(p)
        self.wanted, self.moved = arena.doubles(p + 3), arena.doubles(p)
        self.first_arc, self.entry_of = arena.ints(p), arena.ints(p)
        return 0

    def __dealloc__(self):
        free(self.entries)

    def precision(self):
        """Return the diagonal, and the rows, columns and values of the entries above it."""
        cdef int k, count = 0
        pairs_array = np.empty((2, self.n_entries), np.intp)
        values_array = np.empty(self.p + self.n_entries)
        cdef Py_ssize_t[:, ::1] pairs = pairs_array
        cdef double[::1] values = values_array
        memcpy(&values[0], self.own, self.p * sizeof(double))
        for k in range(self.n_entries):
            if self.entries[k].value != 0:
                pairs[0, count] = min(self.entries[k].target[0], self.entries[k].target[1])
                pairs[1, count] = max(self.entries[k].target[0], self.entries[k].target[1])
                values[self.p + count] = self.entries[k].value
                count += 1
        return (values_array[:self.p], pairs_array[0, :count], pairs_array[1, :count],
                values_array[self.p:self.p + count])

    cdef int _unlink_all(self, int room) except -1 nogil:
        """Empty the precision matrix off its diagonal, and make room for so many entries."""
        cdef int j
        self.n_entries = 0
        for j in range(self.p):
            self.first_arc[j] = self.entry_of[j] = -1
        if not self._reserve(room):
            raise MemoryError
        return 0

    cdef void _pull_into_box(self, double leeway) noexcept nogil:
        """Move W towards S, off the diagonal, until ``abs(W - S) <= leeway * weights``.

        Entries of weight zero are passed over, as only the whole way would satisfy them.
        """
        cdef int k, i, j
        cdef double weight, worst = self.covariance.overshoot()
        for k in range(self.n_entries):
            i, j = self.entries[k].target[0], self.entries[k].target[1]
            weight = self.penalty.weight(j, i, self.entries[k].value)
            if weight > 0:
                worst = max(worst, fabs(self.covariance.entry(j, i) - self.emp_cov[j, i]) / weight)
        if worst > leeway:
            self.covariance.pull(leeway / worst)

    cdef bint _reserve(self, int more) noexcept nogil:
        cdef Entry* entries
        if self.n_entries + more > self.capacity:
            entries = <Entry*> realloc(self.entries, 2 * sizeof(Entry) * (self.n_entries + more))
            if entries == NULL:
                return False
            self.entries, self.capacity = entries, 2 * (self.n_entries + more)
        return True

    cdef void _link(self, int a, int b, double value) noexcept nogil:
        cdef Entry* entry = self.entries + self.n_entries
        entry.value, entry.target[0], entry.target[1] = value, b, a
        entry.next[0], entry.next[1] = self.first_arc[a], self.first_arc[b]
        self.first_arc[a], self.first_arc[b] = 2 * self.n_entries, 2 * self.n_entries + 1
        self.n_entries += 1

    cdef bint _update(self, int j) noexcept nogil:
        cdef int k, i
        cdef double last = 1 / self.own[j], schur
        cdef const double* at_zero = self.penalty.row_at_zero(j)
        cdef const int* first_members = self.lasso.first_members
        cdef double* limit = self.lasso.limit
        cdef int* is_member = self.lasso.is_member
        self.covariance.open_column(j)
        self._load(j, -last)
        schur = self._solve(j)
        if not schur > SAFE_SHARE * last:
            schur = self._hold_back(j, schur)
        if schur > 0 and self._reserve(self.lasso.size):
            self._store(j, schur)
        else:
            schur = 0
            memset(is_member, 0, self.p * sizeof(int))
        limit[j] = at_zero[j]
        for k in range(self.lasso.started):
            i = first_members[k]
            self.entry_of[i], limit[i] = -1, at_zero[i]
        return schur > 0

    cdef inline void _load(self, int j, double scale) noexcept nogil:
        """Start the lasso from ``beta = scale * theta``, and do the column's E-step."""
        cdef int k, i, size = 0
        cdef int* arc = &self.first_arc[j]
        cdef Entry* entry
        if self.limits_spoilt:
            memcpy(self.lasso.limit, self.penalty.row_at_zero(j), self.p * sizeof(double))
        self.limits_spoilt = self.penalty.at_zero.shape[0] > 1
        self.lasso.limit[j] = INFINITY
        while arc[0] >= 0:
            entry, k = self.entries + (arc[0] >> 1), arc[0] & 1
            if entry.value == 0:
                arc[0] = entry.next[k]
                continue
            i = self.lasso.members[size] = self.lasso.first_members[size] = entry.target[k]
            self.wanted[size] = entry.value
            self.lasso.beta[size] = scale * entry.value
            self.lasso.is_member[i] = True
            self.entry_of[i] = arc[0] >> 1
            self.covariance.prepare_row(i)
            size += 1
            arc = &entry.next[k]
        self.penalty.weigh(j, size, self.lasso.members, self.wanted, self.lasso.limit)
        self.lasso.started = self.lasso.size = size
        self.lasso.has_dropped = False

    cdef inline double _solve(self, int j) noexcept nogil:
        """Solve the column's lasso and return w22 - w12 @ beta, or NaN on failure."""
        cdef int k
        cdef double schur = self.covariance.entry(j, j)
        if not self.lasso.solve(self.covariance, &self.emp_cov[j, 0]):
            return NAN
        for k in range(self.lasso.size):
            schur -= self.lasso.beta[k] * self.covariance.fitted(self.lasso.members[k])
        return schur

    cdef double _hold_back(self, int j, double bold) noexcept nogil:
        """Lower the column's penalties only as far as keeps W positive definite.

        The E-step can leave W outside its box abs(W - S) <= limit. With the box widened to hold
        W, the Schur complement cannot fall. It is concave in the limits, so a mix of the two
        boxes does at least as well as the same mix of their Schur complements.
        """
        cdef int i, p = self.lasso.p
        cdef double safe, share
        self.limits_spoilt = True
        for i in range(p):
            self.wanted[i] = self.lasso.limit[i]
            self.lasso.limit[i] = max(self.wanted[i],
                                      fabs(self.covariance.entry(j, i) - self.emp_cov[j, i]))
        safe = self._solve(j)
        if not safe > 0 or isnan(bold):
            return NAN
        share = 1 if bold >= SAFE_SHARE * safe else (1 - SAFE_SHARE) * safe / (safe - bold)
        for i in range(p):
            if self.lasso.limit[i] > self.wanted[i]:
                self.lasso.limit[i] = (1 - share) * self.lasso.limit[i] + share * self.wanted[i]
        return self._solve(j)

    cdef inline void _store(self, int j, double schur) noexcept nogil:
        """Blend this column's view of each entry with the view from the entry's other column.

        Until W settles, the better explained of two variables overstates how their entry answers
        a change of weight. Taken whole, that makes the E-step oscillate.
        """
        cdef int i, k
        cdef const double* inverse_root = self.lasso.inverse_root
        cdef double push, change = self.covariance.change, share = 1 - self.schedule.damping
        cdef double trust, own = 1 / schur, unexplained = share * schur / self.variances[j]
        cdef double force = change / inverse_root[j]
        cdef Entry* entry
        for k in range(self.lasso.started if self.lasso.has_dropped else 0):
            if not self.lasso.is_member[self.lasso.first_members[k]]:
                self.entries[self.entry_of[self.lasso.first_members[k]]].value = 0
        for k in range(self.lasso.size):
            i = self.lasso.members[k]
            self.lasso.is_member[i] = False
            if self.entry_of[i] < 0:
                self._link(j, i, 0)
                entry = self.entries + self.n_entries - 1
            else:
                entry = self.entries + self.entry_of[i]
            trust = min(self.own[i] * self.variances[i] * unexplained, share)
            entry.value += trust * (-self.lasso.beta[k] * own - entry.value)
            push = fabs(entry.value) * force * (inverse_root[i] / self.own[i])
            self.moved[i] = max(self.moved[i], min(push, change))
        self.own[j], self.moved[j] = own, change
        # A step that is long beside the Schur complement could leap out of definiteness.
        cdef double length = change * self.variances[j] * own
        cdef double further = self.schedule.over_relaxation
        if further * length > SAFE_STEP:
            further = SAFE_STEP / length
        self.covariance.close_column(self.lasso, further)
