"""The lasso that both solvers meet in each column.

It minimises ``beta @ G @ beta / 2 - target @ beta + limit @ abs(beta)`` over a small working set
of members, and admits more until no other coordinate would move.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from bagus._kernels.cholesky cimport (
    factorise, remove_variable, short_dot, solve_lower, solve_upper
)
from bagus._kernels.vectors cimport combine, find_beyond, find_nonzero

cdef enum:
    # Each round admits this many violators, or doubles the working set if that is more.
    FEWEST_ADMITTED = 6
    # Passes of coordinate descent spent on finding the signs before each exact solve.
    SIGN_PASSES = 3
    # Up to this many members, a solve's time goes in waiting for roots and divisions.
    FEW = 16
    # Both loops end in a few rounds; the cap only guards against cycling on rounding error.
    MAX_ROUNDS = 100

# A gradient must pass its limit by this factor, so that rounding error admits nothing.
cdef double MARGIN = 1 + 1e-10


cdef class Gram:
    """The rows of the matrix G. A subclass may compute them on demand."""

    cdef const double[:, ::1] matrix

    def __init__(self, const double[:, ::1] matrix):
        self.matrix = matrix

    cdef const double* row(self, int index) noexcept nogil:
        return &self.matrix[index, 0]

    cdef void gather(self, ColumnLasso lasso) noexcept nogil:
        """block = G[members][:, members]"""
        cdef Py_ssize_t size = lasso.size, a, b
        cdef const double* row
        for a in range(size):
            row = lasso.rows[a] = self.row(lasso.members[a])
            for b in range(a + 1):
                lasso.block[a * size + b] = lasso.block[b * size + a] = row[lasso.members[b]]

    cdef int fit(self, ColumnLasso lasso, const double* target) noexcept nogil:
        """Set ``fitted``, put in ``found`` where it may pass its limit, and return how many."""
        combine(lasso.p, lasso.size, &lasso.beta[0], lasso.rows, &lasso.fitted[0])
        return find_beyond(lasso.p, target, &lasso.fitted[0], &lasso.limit[0], &lasso.found[0])


@cython.final
cdef class ColumnLasso:
    """Work space for one column at a time.

    After ``solve``, ``beta[:size]`` holds the non-zero coefficients of the variables
    ``members[:size]``, and ``fitted`` is ``G @ beta``. ``first_members[:started]`` were the
    members at the start.
    """

    cdef int p, size, started, capacity
    cdef double work
    cdef Arena arena
    cdef int* members
    cdef int* first_members
    cdef int* support
    cdef int* found
    cdef int* is_member
    cdef double* beta
    cdef double* limit
    cdef double* fitted
    cdef double* step
    cdef double* excess
    cdef double* inverse_root
    cdef const double** rows
    cdef double* block
    cdef double* factor

    def __cinit__(self, int p):
        cdef Arena arena = Arena()
        self.p, self.arena = p, arena
        self.members, self.first_members, self.support = arena.ints(p), arena.ints(p), arena.ints(p)
        self.found, self.is_member = arena.ints(p), arena.ints(p)
        self.beta, self.limit, self.fitted = arena.doubles(p), arena.doubles(p), arena.doubles(p)
        self.step, self.excess = arena.doubles(p), arena.doubles(p)
        self.inverse_root = arena.doubles(p)
        self.rows = <const double**> arena.take(p, sizeof(double*))

    def __dealloc__(self):
        free(self.block)

    cdef void scale_by(self, const double* diagonal) noexcept nogil:
        """Set the units in which coordinates compete to be admitted."""
        cdef int i
        for i in range(self.p):
            self.inverse_root[i] = 1 / sqrt(diagonal[i])

    cdef void load(self, int column, const double* theta, double scale,
                   Penalty penalty) noexcept nogil:
        """Start from ``beta = scale * theta``, and do the column's E-step."""
        cdef int k, i, count
        for k in range(self.size):
            self.is_member[self.members[k]] = False
        self.size = 0
        memcpy(&self.limit[0], penalty.row_at_zero(column), self.p * sizeof(double))
        self.limit[column] = INFINITY
        count = find_nonzero(self.p, theta, &self.found[0])
        for k in range(count):
            i = self.found[k]
            if i != column:
                self.limit[i] = penalty.weight(column, i, theta[i])
                self.members[self.size] = self.first_members[self.size] = i
                self.beta[self.size] = scale * theta[i]
                self.is_member[i] = True
                self.size += 1
        self.started = self.size

    cdef bint solve(self, Gram gram, const double* target) noexcept nogil:
        """Solve to rounding error; false if G is not positive definite on the support."""
        cdef int attempt, count
        for attempt in range(MAX_ROUNDS):
            if not self._reserve():
                return False
            gram.gather(self)
            if not self._solve_members(target):
                return False
            self._drop_zeros()
            count = gram.fit(self, target)
            self.work += (self.size + 8.0) * self.p
            if attempt == MAX_ROUNDS - 1 or not self._admit(target, count):
                break
        return True

    cdef double explained(self) noexcept nogil:
        """beta @ G @ beta"""
        cdef int k
        cdef double total = 0
        for k in range(self.size):
            total += self.beta[k] * self.fitted[self.members[k]]
        return total

    cdef bint _reserve(self) noexcept nogil:
        """Make room for the members' block of G and for its factor."""
        cdef Py_ssize_t size = self.size
        if size > self.capacity:
            free(self.block)
            self.capacity = min(2 * size, self.p)
            self.block = <double*> malloc(2 * sizeof(double) * self.capacity * self.capacity)
            if self.block == NULL:
                self.capacity = 0
                return False
        self.factor = self.block + size * size
        return True

    cdef void _drop_zeros(self) noexcept nogil:
        cdef int k, kept = 0
        for k in range(self.size):
            if self.beta[k] == 0:
                self.is_member[self.members[k]] = False
            else:
                self.members[kept] = self.members[k]
                self.beta[kept] = self.beta[k]
                self.rows[kept] = self.rows[k]
                kept += 1
        self.size = kept

    cdef bint _admit(self, const double* target, int count) noexcept nogil:
        """Add those of ``found[:count]`` that most want to move; false if none does."""
        cdef int k, i, best, waiting = 0
        cdef double excess
        for k in range(count):
            i = self.found[k]
            excess = fabs(target[i] - self.fitted[i]) - MARGIN * MARGIN * self.limit[i]
            if excess > 0 and not self.is_member[i]:
                self.found[waiting] = i
                self.excess[waiting] = excess * self.inverse_root[i]
                waiting += 1
        count = min(waiting, max(self.size, FEWEST_ADMITTED))
        for _ in range(count):
            best = 0
            for k in range(1, waiting):
                if self.excess[k] > self.excess[best]:
                    best = k
            self.members[self.size] = self.found[best]
            self.is_member[self.found[best]] = True
            self.beta[self.size] = 0
            self.size += 1
            waiting -= 1
            self.found[best] = self.found[waiting]
            self.excess[best] = self.excess[waiting]
        return count > 0

    cdef bint _solve_members(self, const double* target) noexcept nogil:
        """Let coordinate descent find the signs, and a Cholesky solve find the values."""
        cdef Py_ssize_t size = self.size, k
        cdef int attempt
        cdef bint wants_in
        for attempt in range(MAX_ROUNDS):
            wants_in = False
            for k in range(size):
                if self.beta[k] == 0 and not wants_in:
                    wants_in = MARGIN * self.limit[self.members[k]] < fabs(
                        target[self.members[k]]
                        - short_dot(size, self.block + k * size, &self.beta[0])
                    )
            if wants_in:
                for _ in range(SIGN_PASSES):
                    if not self._descend(target):
                        break
            elif attempt > 0:
                break
            if not self._solve_support(target):
                return False
        return True

    cdef bint _descend(self, const double* target) noexcept nogil:
        """Do one pass of coordinate descent; true if a sign changed."""
        cdef Py_ssize_t size = self.size, k
        cdef const double* row
        cdef double old, pull, excess
        cdef bint changed = False
        for k in range(size):
            row = self.block + k * size
            old = self.beta[k]
            pull = target[self.members[k]] - short_dot(size, row, &self.beta[0]) + row[k] * old
            excess = fabs(pull) - self.limit[self.members[k]]
            self.beta[k] = copysign(excess / row[k], pull) if excess > 0 else 0
            changed |= self.beta[k] != old and self.beta[k] * old <= 0
        return changed

    cdef bint _solve_support(self, const double* target) noexcept nogil:
        """Minimise with the signs held, dropping each coefficient that reaches zero on the way."""
        cdef Py_ssize_t stride = self.size
        cdef int a, b, k, blocking, count = 0
        cdef double reach, old
        if self.size <= FEW and _solve_few(self, target):
            return True
        for k in range(self.size):
            if self.beta[k] != 0:
                self.support[count] = k
                count += 1
        for a in range(count):
            for b in range(a + 1):
                self.factor[a * stride + b] = self.block[self.support[a] * stride + self.support[b]]
        self.work += count * (count / 8.0 + 8) * count
        if not factorise(count, self.factor, stride):
            return False
        while count:
            for a in range(count):
                k = self.members[self.support[a]]
                self.step[a] = target[k] - copysign(self.limit[k], self.beta[self.support[a]])
            solve_lower(count, self.factor, stride, &self.step[0])
            solve_upper(count, self.factor, stride, &self.step[0])
            reach = 1
            blocking = -1
            for a in range(count):
                old = self.beta[self.support[a]]
                if old * self.step[a] <= 0 and fabs(old) <= reach * fabs(old - self.step[a]):
                    reach = old / (old - self.step[a]) if old != 0 else 0
                    blocking = a
            for a in range(count):
                k = self.support[a]
                self.beta[k] += reach * (self.step[a] - self.beta[k])
            if blocking < 0:
                break
            self.beta[self.support[blocking]] = 0
            remove_variable(count, self.factor, stride, blocking)
            count -= 1
            for a in range(blocking, count):
                self.support[a] = self.support[a + 1]
        return True


cdef inline bint _solve_few(ColumnLasso lasso, const double* target) noexcept nogil:
    """Do the job of ``_solve_support`` by plain elimination, if that changes no sign."""
    cdef Py_ssize_t size = lasso.size, a, b, k
    cdef double rows[FEW][FEW]
    cdef double x[FEW]
    cdef double reciprocals[FEW]
    cdef double share
    for a in range(size):
        if lasso.beta[a] == 0:
            return False
        x[a] = target[lasso.members[a]] - copysign(lasso.limit[lasso.members[a]], lasso.beta[a])
        for b in range(a + 1):
            rows[a][b] = lasso.block[a * size + b]
    # The last variable goes first, so that each row's work is on its leading entries.
    for k in range(size - 1, -1, -1):
        if not rows[k][k] > 0:
            return False
        reciprocals[k] = 1 / rows[k][k]
        for a in range(k):
            share = rows[k][a] * reciprocals[k]
            x[a] -= share * x[k]
            for b in range(a + 1):
                rows[a][b] -= share * rows[k][b]
    for k in range(size):
        for a in range(k):
            x[k] -= rows[k][a] * x[a]
        x[k] *= reciprocals[k]
        if x[k] * lasso.beta[k] <= 0:
            return False
    for k in range(size):
        lasso.beta[k] = x[k]
    return True
