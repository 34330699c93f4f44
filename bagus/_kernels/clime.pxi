"""One column of CLIME, followed exactly as its penalty falls, by the parametric dual simplex.

The problem is ``min |b|_1`` subject to ``|r|_inf <= penalty``, with ``r = e - S b``. Its dual has
multipliers ``u`` with ``|S u|_inf <= 1``. A basis is a support (where ``b`` is not zero and
``|S u| = 1``) and equally many tight rows (where ``|r| = penalty`` and ``u`` is not zero). While
the basis stands, ``b`` is linear in the penalty and ``u`` is constant.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, fmax
from libc.stdlib cimport free, malloc
from scipy.linalg.cython_blas cimport dgemv, dger
from scipy.linalg.cython_lapack cimport dgetrf, dgetri

from bagus._kernels.vectors cimport axpy, combine


cpdef enum Status:
    SOLVED
    INFEASIBLE
    STALLED


# A slope below this, relative to the terms that were summed into it, is rounding error.
cdef double NEGLIGIBLE = 1e-10
# A whole path takes a few pivots per variable, so this many means that ties are cycling.
cdef int PIVOTS_PER_VARIABLE = 100
cdef int ONE = 1


cdef struct Event:
    double step
    int index  # the variable or row that reaches its limit; -1 if none does
    int sign  # the side of the bound that it meets; 0 if it falls to zero instead


cdef inline void keep_earlier(
    Event* event, double room, double speed, int index, int sign
) noexcept nogil:
    if room < event.step * speed:
        event[0] = Event(fmax(room, 0.0) / speed, index, sign)


cdef class Simplex:
    """Work space for the columns of one covariance matrix. Not to be shared between threads."""

    cdef const double[:, ::1] covariance
    cdef double[:, ::1] inverse  # of covariance[tight, support]: a row per supporting variable
    cdef double[::1] deviation, coef, residual, multiplier, gradient, direction, slope, work
    cdef int[::1] support, tight, row_swaps
    cdef signed char* support_sign
    cdef signed char* tight_sign
    cdef const double** mixed
    cdef int p, size

    def __cinit__(self, const double[:, ::1] covariance):
        self.covariance = covariance
        self.p = covariance.shape[0]
        self.inverse = np.empty((self.p, self.p))
        self.deviation = np.sqrt(np.diag(covariance))
        self.coef, self.residual, self.multiplier, self.gradient = np.empty((4, self.p))
        self.direction, self.slope, self.work = np.empty((3, self.p))
        self.support, self.tight, self.row_swaps = np.empty((3, self.p), dtype=np.intc)
        self.mixed = <const double**>malloc(self.p * sizeof(double*))
        if self.mixed == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.mixed)

    def advance(
        self, int column, double start, double stop, signed char[:, ::1] basis, double[::1] out
    ):
        """Move ``basis``, optimal at the penalty ``start``, down to ``stop``; put ``b`` in ``out``.

        The two rows of ``basis`` hold the signs of ``b`` and of ``u``. All zeros suit ``start=1``.
        """
        cdef Status status = STALLED
        self.support_sign, self.tight_sign = &basis[0, 0], &basis[1, 0]
        with nogil:
            if self.restore(column, start):
                status = self.descend(start - stop, start)
        out[:] = self.coef
        return status

    cdef bint restore(self, int column, double penalty) noexcept nogil:
        """Work out both solutions from the basis alone, which also clears rounding drift."""
        cdef int i, j, info = 0, n_tight = 0
        self.size = 0
        for i in range(self.p):
            self.coef[i] = self.multiplier[i] = 0
            if self.support_sign[i]:
                self.support[self.size] = i
                self.size += 1
            if self.tight_sign[i]:
                self.tight[n_tight] = i
                n_tight += 1
        for i in range(self.size):
            for j in range(self.size):
                self.inverse[i, j] = self.covariance[self.tight[i], self.support[j]]
        dgetrf(&self.size, &self.size, &self.inverse[0, 0], &self.p, &self.row_swaps[0], &info)
        if info:
            return False
        dgetri(
            &self.size, &self.inverse[0, 0], &self.p, &self.row_swaps[0], &self.work[0], &self.p,
            &info,
        )

        for i in range(self.size):
            self.work[i] = (self.tight[i] == column) - penalty * self.tight_sign[self.tight[i]]
        self.apply_inverse(b"T", &self.direction[0])
        self.mix_rows(&self.support[0], -1, &self.residual[0])
        self.residual[column] += 1
        for i in range(self.size):
            self.coef[self.support[i]] = self.direction[i]
            self.work[i] = self.support_sign[self.support[i]]
        self.apply_inverse(b"N", &self.direction[0])
        self.mix_rows(&self.tight[0], 1, &self.gradient[0])
        for i in range(self.size):
            self.multiplier[self.tight[i]] = self.direction[i]
        return True

    cdef Status descend(self, double distance, double penalty) noexcept nogil:
        cdef Event blocking, entering
        cdef int _, place, sign
        for _ in range(PIVOTS_PER_VARIABLE * self.p):
            blocking = self.primal_step(distance, penalty)
            if blocking.index < 0:
                return SOLVED
            distance -= blocking.step
            penalty -= blocking.step
            if blocking.sign:
                place, sign = self.size, blocking.sign
                self.add_tight_row(blocking.index, sign)
            else:
                place = blocking.index
                sign = -self.support_sign[self.support[place]]
                self.support_sign[self.support[place]] = 0
                self.coef[self.support[place]] = 0
            entering = self.dual_step(place, sign)
            if entering.index < 0:
                return INFEASIBLE
            if entering.sign:
                self.add_to_support(place, entering.index, entering.sign)
            else:
                self.release_tight_row(place, entering.index)
        return STALLED

    cdef Event primal_step(self, double distance, double penalty) noexcept nogil:
        """Lower the penalty until a coefficient reaches zero or another row becomes tight."""
        cdef Event event = Event(distance, -1, 0)
        cdef int i, sign
        cdef double noise
        for i in range(self.size):
            self.work[i] = self.tight_sign[self.tight[i]]
        self.apply_inverse(b"T", &self.direction[0])
        noise = self.mix_rows(&self.support[0], -1, &self.slope[0])
        for i in range(self.size):
            sign = self.support_sign[self.support[i]]
            if -sign * self.direction[i] * self.deviation[self.support[i]] > noise:
                keep_earlier(
                    &event, sign * self.coef[self.support[i]], -sign * self.direction[i], i, 0
                )
        for i in range(self.p):
            if self.tight_sign[i]:
                continue
            if 1 + self.slope[i] > noise * self.deviation[i]:
                keep_earlier(&event, penalty - self.residual[i], 1 + self.slope[i], i, 1)
            if 1 - self.slope[i] > noise * self.deviation[i]:
                keep_earlier(&event, penalty + self.residual[i], 1 - self.slope[i], i, -1)
        for i in range(self.size):
            self.coef[self.support[i]] += event.step * self.direction[i]
        axpy(self.p, event.step, &self.slope[0], &self.residual[0])
        return event

    cdef Event dual_step(self, int place, int away) noexcept nogil:
        """Move the multipliers until one reaches zero or a variable may join the support."""
        cdef Event event = Event(INFINITY, -1, 0)
        cdef int i, sign
        cdef double noise
        for i in range(self.size):
            self.direction[i] = away * self.inverse[place, i]
        noise = self.mix_rows(&self.tight[0], 1, &self.slope[0])
        for i in range(self.size):
            sign = self.tight_sign[self.tight[i]]
            if -sign * self.direction[i] * self.deviation[self.tight[i]] > noise:
                keep_earlier(
                    &event, sign * self.multiplier[self.tight[i]], -sign * self.direction[i], i, 0
                )
        for i in range(self.p):
            if not self.support_sign[i] and fabs(self.slope[i]) > noise * self.deviation[i]:
                sign = 2 * (self.slope[i] > 0) - 1
                keep_earlier(&event, 1 - sign * self.gradient[i], fabs(self.slope[i]), i, sign)
        if event.index >= 0:
            for i in range(self.size):
                self.multiplier[self.tight[i]] += event.step * self.direction[i]
            axpy(self.p, event.step, &self.slope[0], &self.gradient[0])
        return event

    cdef void add_tight_row(self, int row, int sign) noexcept nogil:
        """Border the basis with a row, whose slack holds the last place until the next pivot."""
        cdef int i, last = self.size
        for i in range(last):
            self.work[i] = -self.covariance[row, self.support[i]]
            self.inverse[i, last] = 0
        self.apply_inverse(b"N", &self.inverse[last, 0])
        self.inverse[last, last] = 1
        self.tight[last] = row
        self.tight_sign[row] = sign
        self.size += 1

    cdef void add_to_support(self, int place, int variable, int sign) noexcept nogil:
        cdef int i
        for i in range(self.size):
            self.work[i] = self.covariance[variable, self.tight[i]]
        self.apply_inverse(b"T", &self.direction[0])
        self.pivot(place)
        self.support[place] = variable
        self.support_sign[variable] = sign

    cdef void release_tight_row(self, int place, int position) noexcept nogil:
        """Give ``place`` to the slack of the tight row at ``position``, then drop them both."""
        cdef int i, last = self.size - 1
        for i in range(self.size):
            self.direction[i] = self.inverse[i, position]
        self.pivot(place)
        self.tight_sign[self.tight[position]] = 0
        self.multiplier[self.tight[position]] = 0
        for i in range(self.size):
            self.inverse[place, i] = self.inverse[last, i]
        for i in range(self.size):
            self.inverse[i, position] = self.inverse[i, last]
        self.support[place] = self.support[last]
        self.tight[position] = self.tight[last]
        self.size = last

    cdef void pivot(self, int place) noexcept nogil:
        """Update the inverse for a new column at ``place``; ``direction`` is inverse @ column."""
        cdef int i
        cdef double minus_one = -1
        for i in range(self.size):
            self.work[i] = self.inverse[place, i] / self.direction[place]
        # inverse -= np.outer(direction, work)
        dger(
            &self.size, &self.size, &minus_one, &self.work[0], &ONE, &self.direction[0], &ONE,
            &self.inverse[0, 0], &self.p,
        )
        for i in range(self.size):
            self.inverse[place, i] = self.work[i]

    cdef void apply_inverse(self, char* transpose, double* out) noexcept nogil:
        """Set ``out`` to ``inverse @ work`` for "T", or to ``work @ inverse`` for "N"."""
        cdef double one = 1, zero = 0
        dgemv(
            transpose, &self.size, &self.size, &one, &self.inverse[0, 0], &self.p, &self.work[0],
            &ONE, &zero, out, &ONE,
        )

    cdef double mix_rows(self, int* rows, double factor, double* out) noexcept nogil:
        """Set ``out = factor * direction @ covariance[rows]``; return its noise per deviation."""
        cdef int i
        cdef double total = 0
        for i in range(self.size):
            self.work[i] = factor * self.direction[i]
            self.mixed[i] = &self.covariance[rows[i], 0]
            total += fabs(self.work[i]) * self.deviation[rows[i]]
        combine(self.p, self.size, &self.work[0], self.mixed, out)
        return NEGLIGIBLE * total
