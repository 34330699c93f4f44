"""The dual solver: its starts, and its sweeps until they settle."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, sqrt

import numpy as np

from bagus._kernels.work cimport WORK_PER_CALL

# An entry on its way between spike and slab keeps a few columns active for many visits. Between
# full sweeps, those within a factor of the largest change are revisited, while they are few.
cdef double ACTIVE_FACTOR = 0.15
cdef double ACTIVE_SHARE = 0.25
cdef int ACTIVE_ROUNDS = 20
# Near the end, many rounds can carry an entry too far and the next sweep bring it back, again and
# again. So there are few after a sweep that came no nearer.
cdef int STALLED_ROUNDS = 2
cdef double NEARLY_SETTLED = 10
# A start may lie this many times its penalties from S. Holding columns back copes with that
# much; from further out the first sweep is dense and slow.
cdef double LEEWAY = 2.0
# Fresh starts of W, after it has stopped being positive definite, before giving up.
cdef int MAX_RESTARTS = 3
# Single precision blurs a change by this much times the root of the largest variance inflation.
cdef double SINGLE_BLUR = 1e-6
cdef double MOST_SINGLE_INFLATION = 1e3


cdef class DualSolver(DualSweep):
    """Solves one problem after another, all of one size and with one order of the columns.

    After `begin` comes `iterate`. Sweeps end when their ``change`` is no more than ``settled``,
    which for an exact fit is lowered below ``tol`` as far as is needed. If it ``skips_settled``
    columns, a sweep leaves out those that have lately moved by less than half of that.
    """

    cdef ForestFit forest
    cdef int* order
    cdef int* active
    cdef double* scratch
    cdef int restarts
    cdef bint exact, skips_settled
    cdef double tol
    cdef public double settled
    cdef readonly double change
    cdef readonly int n_iter

    def __init__(self, int p, const Py_ssize_t[::1] order, *, bint alike_rows, bint single,
                 bint skips_settled=False):
        cdef int k
        self._allocate(p, WorkingCovariance(p, alike_rows, single, order is None))
        self.order, self.active = self.arena.ints(p), self.arena.ints(p)
        self.scratch, self.forest = self.arena.doubles(p), ForestFit(p)
        self.skips_settled = skips_settled
        for k in range(p):
            self.order[k] = k if order is None else order[k]

    def begin(self, const double[:, ::1] emp_cov, double ridge, Penalty penalty, double tol, *,
              bint exact, bint choose_roots, const double[:, ::1] covariance=None, precision=None):
        """State a problem. Start from W and a sparse precision matrix, if those are given."""
        self.emp_cov, self.penalty = emp_cov, penalty
        with nogil:
            self.covariance.take_sample(&emp_cov[0, 0])
            self._pose(ridge, tol, exact)
        if precision is None:
            with nogil:
                self._start_afresh(choose_roots)
            return
        cdef int k
        self._take_precision(precision)
        with nogil:
            for k in range(self.p):
                self.scratch[k] = covariance[k, k]
            self._rescale_start(&covariance[0, 0])

    def iterate(self, int last_sweep):
        """Sweep until settled, or until ``n_iter`` is as given; false if W is then indefinite."""
        cdef bint definite
        with nogil:
            definite = self._iterate(last_sweep)
        return definite

    @property
    def has_given_up(self):
        return self.restarts > MAX_RESTARTS

    @property
    def median_change(self):
        return self.schedule.medians[0]

    @property
    def is_single(self):
        return self.covariance.w.single != 0

    def working_covariance(self):
        """Return a copy of W."""
        result = np.empty((self.p, self.p))
        cdef double[:, ::1] out = result
        with nogil:
            self.covariance.store(&out[0, 0])
        return result

    cdef int _take_precision(self, precision) except -1:
        cdef const Py_ssize_t[:] rows = precision.rows, columns = precision.columns
        cdef const double[:] values = precision.entries, diagonal = precision.diagonal
        cdef int k
        self._unlink_all(rows.shape[0])
        for k in range(rows.shape[0]):
            self._link(rows[k], columns[k], values[k])
        for k in range(self.p):
            self.own[k] = diagonal[k]
        return 0

    cdef void _pose(self, double ridge, double tol, bint exact) noexcept nogil:
        """Keep W and the precision matrix, and leave the last variances in ``scratch``."""
        cdef int j
        self.tol, self.settled, self.exact, self.limits_spoilt = tol, tol, exact, True
        self.n_iter = self.restarts = self.schedule.damping = 0
        for j in range(self.p):
            self.scratch[j] = self.variances[j]
            self.variances[j] = self.emp_cov[j, j] + ridge
        self.lasso.scale_by(self.variances)
        self.covariance.pose(self.variances, self.penalty.row_at_zero(0))

    cdef int _start_afresh(self, bint choose_roots) except -1 nogil:
        """The start decides the mode. From nothing, a sweep would let false edges into the slab."""
        cdef int j, parent
        self._unlink_all(self.p)
        if self.penalty.rate > 0:
            self.forest.grow(&self.emp_cov[0, 0], self.variances, self.penalty, choose_roots)
            self.forest.fit(self.variances, self.penalty.slab, self.own)
            for j in range(self.p):
                parent = self.forest.parent[j]
                if parent >= 0:
                    self._link(min(j, parent), max(j, parent), self.forest.entries[j])
            self.covariance.load_forest(self.forest)
        else:
            for j in range(self.p):
                self.own[j] = 1 / self.variances[j]
            self.covariance.clear()
        self._begin(LEEWAY)
        return 0

    cdef int _iterate(self, int last_sweep) except -1 nogil:
        cdef bint definite = False
        while self.n_iter < last_sweep and self.restarts <= MAX_RESTARTS:
            self.n_iter += 1
            definite = self._revisit() and self._sweep()
            self.covariance.mirror()
            if definite:
                self._take_stock()
                if self.change <= self.settled:
                    break
            else:
                # W becomes S, shrunk towards its diagonal as far as the penalties allow.
                self.restarts += 1
                self.covariance.use_double()
                self.covariance.clear()
                self._begin(1)
        return definite

    cdef void _rescale_start(self, const double* covariance) noexcept nogil:
        """The start's own variances are in ``scratch``. With no ``covariance``, W is kept."""
        cdef int k
        cdef double* factors = self.scratch
        cdef Entry* entry
        for k in range(self.p):
            self.own[k] *= factors[k] / self.variances[k]
            factors[k] = sqrt(self.variances[k] / factors[k])
        for k in range(self.n_entries):
            entry = self.entries + k
            entry.value /= factors[entry.target[0]] * factors[entry.target[1]]
        self.covariance.load(covariance, factors)
        self._begin(LEEWAY)

    cdef void _begin(self, double leeway) noexcept nogil:
        cdef int j
        self._pull_into_box(leeway)
        for j in range(self.p):
            self.moved[j] = INFINITY
        self.change = INFINITY
        restart_schedule(&self.schedule, self.restarts)
        self._damp()

    cdef double _damp(self) noexcept nogil:
        """Damp by the median variance inflation, and return the largest."""
        cdef int j
        cdef double largest = 0
        for j in range(self.p):
            self.scratch[j] = self.own[j] * self.variances[j]
            largest = max(largest, self.scratch[j])
        if largest > CALM_INFLATION:
            damp_to_inflation(&self.schedule, upper_median(self.p, self.scratch))
        return largest

    cdef int _take_stock(self) except -1 nogil:
        cdef int j
        cdef double inflation = self._damp(), blur = SINGLE_BLUR * sqrt(inflation)
        self.change = self._largest_move()
        for j in range(self.p):
            self.scratch[j] = self.moved[j]
        adjust_schedule(&self.schedule, self.change, upper_median(self.p, self.scratch))
        if self.exact:
            # Inverting magnifies the error of well-explained variables. A failed test costs an
            # inversion, and so more than the few sweeps that this adds.
            self.settled = min(self.settled, self.tol / sqrt(inflation))
        if inflation > MOST_SINGLE_INFLATION or (self.settled < blur and self.change < 10 * blur):
            self.covariance.use_double()
        return 0

    cdef int _revisit(self) except -1 nogil:
        """Visit the columns that are still moving; false if W stops being definite."""
        cdef int count
        cdef bint is_stalled = (self.exact and self.schedule.since_lowest > 0
                                and self.change < NEARLY_SETTLED * self.settled)
        cdef double over_relaxation = self.schedule.over_relaxation
        self.schedule.over_relaxation = 0
        self.covariance.w.most_pending = min(max(self.p // 16, TILE_SIDE), MOST_PENDING)
        for _ in range(STALLED_ROUNDS if is_stalled else ACTIVE_ROUNDS):
            count = self._list_active(max(self.settled / 2, ACTIVE_FACTOR * self._largest_move()))
            if not 0 < count <= ACTIVE_SHARE * self.p:
                break
            if not self._visit(self.active, count):
                return False
        self.schedule.over_relaxation = over_relaxation
        self.covariance.mirror()
        self.covariance.w.most_pending = TILE_SIDE
        return True

    cdef int _sweep(self) except -1 nogil:
        if not self.skips_settled:
            return self._visit(self.order, self.p)
        if self._largest_move() <= self.settled:
            return True
        return self._visit(self.active, self._list_active(self.settled / 2))

    cdef double _largest_move(self) noexcept nogil:
        cdef int k
        cdef double largest = 0
        for k in range(self.p):
            largest = max(largest, self.moved[k])
        return largest

    cdef int _list_active(self, double floor) noexcept nogil:
        """List the columns that have moved by this much, in order, and return how many."""
        cdef int k, count = 0
        for k in range(self.p):
            self.active[count] = self.order[k]
            count += self.moved[self.order[k]] >= floor
        return count

    cdef int _visit(self, const int* columns, int count) except -1 nogil:
        cdef int k = 0
        while k < count and self._update(columns[k]):
            k += 1
            if self.lasso.work > WORK_PER_CALL:
                self.lasso.work = 0
                with gil:
                    PyErr_CheckSignals()
        return k == count
