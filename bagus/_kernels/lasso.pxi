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

cdef extern from "elimination.h" nogil:
    enum: FEW
    ctypedef double Row[FEW]
    bint solve_few(int n, Row* rows, double* x)

cdef enum:
    # Each round admits this many violators, or doubles the working set if that is more.
    FEWEST_ADMITTED = 6
    # Passes of coordinate descent spent on finding the signs before each exact solve.
    SIGN_PASSES = 3
    # Both loops end in a few rounds; the cap only guards against cycling on rounding error.
    MAX_ROUNDS = 100

# A gradient must pass its limit by this factor, so that rounding error admits nothing.
cdef double MARGIN = 1 + 1e-10
# The size of a coefficient that is zero but has a sign.
cdef double SIGNED_ZERO = 1e-150


cdef class Gram:
    """The rows of the matrix G. A subclass may compute them on demand."""

    cdef const double[:, ::1] matrix

    def __init__(self, const double[:, ::1] matrix):
        self.matrix = matrix

    cdef const double* row(self, int index) noexcept nogil:
        return &self.matrix[index, 0]

    cdef void prepare_row(self, int index) noexcept nogil:
        """This is called as a variable becomes a member."""

    cdef bint solve_few(self, int size, const int* members, double* x) noexcept nogil:
        """x = solve(G[members][:, members], x); false if that is not positive definite."""
        cdef Row rows[FEW]
        cdef const double* row
        cdef int a, b
        for a in range(size):
            row = self.row(members[a])
            for b in range(a // 4 * 4 + 4):
                rows[a][b] = row[members[min(a, b)]]
        return solve_few(size, rows, x)

    cdef void gather(self, ColumnLasso lasso) noexcept nogil:
        """block = G[members][:, members]"""
        cdef Py_ssize_t size = lasso.size, a, b
        cdef const double* row
        for a in range(size):
            row = self.row(lasso.members[a])
            for b in range(a + 1):
                lasso.block[a * size + b] = lasso.block[b * size + a] = row[lasso.members[b]]

    cdef int fit(self, ColumnLasso lasso, const double* target) noexcept nogil:
        """Set ``fitted``, put in ``found`` where it may pass its limit, and return how many."""
        cdef int a
        for a in range(lasso.size):
            lasso.rows[a] = self.row(lasso.members[a])
        combine(lasso.p, lasso.size, &lasso.beta[0], lasso.rows, &lasso.fitted[0])
        return find_beyond(lasso.p, target, &lasso.fitted[0], &lasso.limit[0], &lasso.found[0])


@cython.final
cdef class ColumnLasso:
    """Work space for one column at a time.

    After ``solve``, ``beta[:size]`` holds the non-zero coefficients of the variables
    ``members[:size]``, and ``fitted`` is ``G @ beta``. ``first_members[:started]`` were the
    members at the start, all of which are still members unless it ``has_dropped`` any.
    """

    cdef int p, size, started, capacity
    cdef bint has_dropped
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
        self.found, self.is_member = arena.ints(p + 1), arena.ints(p)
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
        self.started, self.has_dropped = self.size, False

    cdef bint solve(self, Gram gram, const double* target) noexcept nogil:
        """Solve to rounding error; false if G is not positive definite on the support."""
        cdef int attempt, count
        for attempt in range(MAX_ROUNDS):
            if not (self._solve_few(gram, target) if self.size <= FEW
                    else self._solve_many(gram, target)):
                return False
            count = gram.fit(self, target)
            self.work += (self.size + 8.0) * (self.p + 32)
            if not count or attempt == MAX_ROUNDS - 1 or not self._admit(gram, target, count):
                break
        return True

    cdef bint _solve_few(self, Gram gram, const double* target) noexcept nogil:
        """Minimise with the signs held. Drop what reaches zero on the way, and solve afresh."""
        cdef double x[FEW]
        cdef double* beta = self.beta
        cdef const int* members = self.members
        cdef int k, size, blocking
        cdef bint crosses
        cdef double reach
        while True:
            size, crosses = self.size, False
            for k in range(size):
                x[k] = target[members[k]] - copysign(self.limit[members[k]], beta[k])
            if not gram.solve_few(size, members, x):
                return False
            for k in range(size):
                crosses |= x[k] * beta[k] <= 0
                x[k], beta[k] = beta[k], x[k]
            if not crosses:
                return True
            # Now x is the start, and beta the aim.
            reach, blocking = 1, -1
            for k in range(size):
                if x[k] * beta[k] <= 0 and fabs(x[k]) <= reach * fabs(x[k] - beta[k]):
                    reach, blocking = x[k] / (x[k] - beta[k]) if x[k] != 0 else 0, k
            for k in range(size):
                if k == blocking or (fabs(x[k]) <= SIGNED_ZERO and x[k] * beta[k] <= 0):
                    beta[k] = 0
                elif fabs(x[blocking]) <= SIGNED_ZERO:
                    beta[k] = x[k]
                else:
                    beta[k] = x[k] + reach * (beta[k] - x[k])
            self._drop_zeros()

    cdef bint _solve_many(self, Gram gram, const double* target) noexcept nogil:
        if not self._reserve():
            return False
        gram.gather(self)
        if not self._solve_members(target):
            return False
        self._drop_zeros()
        return True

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
                kept += 1
        self.has_dropped |= kept < self.size
        self.size = kept

    cdef bint _admit(self, Gram gram, const double* target, int count) noexcept nogil:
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
        # Among many members, coordinate descent finds the signs, and leaves most newcomers out.
        cdef double size = SIGNED_ZERO if self.size + count <= FEW else 0
        for _ in range(count):
            best = 0
            for k in range(1, waiting):
                if self.excess[k] > self.excess[best]:
                    best = k
            i = self.members[self.size] = self.found[best]
            self.is_member[i] = True
            self.beta[self.size] = copysign(size, target[i] - self.fitted[i])
            gram.prepare_row(i)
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
