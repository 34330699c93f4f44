"""Gibbs moves on one column of the precision matrix at a time: its edges, and then its entries."""

cimport cython
from libc.math cimport exp, expm1, log, sqrt
from libc.string cimport memcpy

import numpy as np

from bagus._kernels.cholesky cimport factorise, short_dot
from bagus._kernels.vectors cimport axpy, combine, subtract_squares


cdef extern from "exponentials.h" nogil:
    double bound_odds(int n, const double* odds, const double* linear, const double* quadratic,
                      double* bounds)

cdef enum:
    # Beyond this an exponent is as good as infinite, and not yet an overflow.
    HUGE_EXPONENT = 550
    # The pairs whose odds are bounded at one time.
    CHUNK = 32

cdef double CERTAIN = 1e300


@cython.final
cdef class ColumnMoves:
    cdef State state
    cdef Tree tree
    cdef Mixture slab
    cdef Random random
    cdef int p, stride, degree
    # The normal model of one column, swept on its edges as in stepwise regression. For an edge,
    # `linear` is its mean and `quadratic` minus its variance. Another pair's log-likelihood, with
    # the edges integrated out, is linear * u - quadratic * u^2 / 2.
    cdef double[::1] linear, quadratic
    cdef double[:, ::1] swept
    # The column's own row of the covariance, and then its neighbours', with their variables.
    cdef double[:, ::1] fetched
    cdef int[::1] variables
    cdef int* neighbours
    cdef double[::1] factor, entries, odds, y
    cdef size_t[::1] rows

    def __init__(self, Tree tree):
        p = self.p = tree.p
        self.state, self.tree = tree.state, tree
        self.slab, self.random = tree.state.slab, tree.state.random
        vectors = np.asarray(aligned_rows(5, p + 1))
        self.linear, self.quadratic, self.entries, self.odds, self.y = vectors
        self.swept, self.fetched = aligned_rows(p, p), aligned_rows(p, p)
        self.factor = np.empty(p * p)
        self.variables, self.rows = np.empty(p + 1, np.intc), np.empty(p + 1, np.uintp)
        self.neighbours, self.stride = &self.variables[1], self.swept.shape[1]

    def draw(self, int start, int stop, const double[::1] chi_squares, double[:, ::1] chances):
        """Draw the edges and entries of each column in turn; false if rounding prevents it.

        ``chi_squares`` have n + 2 degrees of freedom. Each visit to a pair adds to ``chances``
        an unbiased estimate of its probability of an edge, which varies less than 0 or 1 would.
        """
        cdef int j
        cdef bint was_alone, sound = True
        with nogil:
            for j in range(start, stop):
                was_alone = self.state.edges.degree[j] == 0
                self.open_column(j)
                self.draw_edges(j, &chances[j, 0])
                if was_alone and self.degree == 0:
                    self.state.precision[j, j] = chi_squares[j] / self.state.scatter[j, j]
                    self.state.covariance.isolate(j, 1 / self.state.precision[j, j])
                elif not self.draw_entries(j, chi_squares[j]):
                    sound = False
                    break
        return sound

    cdef void open_column(self, int j) noexcept nogil:
        cdef int k, count = self.state.edges.degree[j]
        cdef double a = self.state.scatter[j, j]
        cdef double* w = &self.fetched[0, 0]
        cdef double* linear = &self.linear[0]
        cdef double* quadratic = &self.quadratic[0]
        cdef const double* scatter = &self.state.scatter[j, 0]
        self.variables[0] = j
        memcpy(self.neighbours, &self.state.edges.of[j, 0], count * sizeof(int))
        self.state.covariance.fetch(count + 1, &self.variables[0], w)
        subtract_squares(self.p, 1 / w[j], w, &self.state.covariance.diagonal[0], quadratic)
        for k in range(self.p):
            linear[k] = -scatter[k]
            quadratic[k] *= a
        self.degree = 0
        while self.degree < count:
            self.sweep_in(j, self.state.component[j, self.neighbours[self.degree]])
        self.tree.odds_of_row(j, &self.odds[0])

    cdef void draw_edges(self, int j, double* chances) noexcept nogil:
        """Switch each pair on or off, with all the column's entries integrated out.

        Most pairs stay off. So each uses up a bound on its odds from one exponential clock, and
        only the pair at which that runs out is looked at.
        """
        cdef double bounds[CHUNK]
        cdef double clock = -log(1 - self.random.uniform()), total
        cdef int first = 0, stop, place, k = 0
        cdef bint has_changed
        while k < self.p:
            first = k // 4 * 4
            stop = min(first + CHUNK, self.stride)
            total = bound_odds(stop - first, &self.odds[first], &self.linear[first],
                               &self.quadratic[first], bounds)
            for place in range(self.degree):
                if k <= self.neighbours[place] < stop:
                    total = CERTAIN
            if total < clock and k == first:
                clock, k = clock - total, stop
            stop, has_changed = min(stop, self.p), False
            while k < stop and not has_changed:
                if self.state.is_edge(j, k):
                    has_changed = self.draw_edge(j, k, chances)
                elif bounds[k - first] < clock:
                    clock -= bounds[k - first]
                else:
                    has_changed = self.draw_other(j, k, -expm1(-bounds[k - first]), chances)
                    clock = -log(1 - self.random.uniform())
                k += 1

    cdef inline double odds_of(self, int k, double value, double noise) noexcept nogil:
        return (self.odds[k] * self.slab.density(value, noise) * sqrt(noise)
                * exp(min(0.5 * value * value / noise, HUGE_EXPONENT)))

    cdef bint draw_other(self, int j, int k, double bound, double* chances) noexcept nogil:
        """Draw a pair that is no edge, and that had the chance ``bound`` of being looked at."""
        cdef double noise = 1 / self.quadratic[k], odds, chance
        # Rounding error can leave a pair with no usable evidence.
        if not (0 < noise < CERTAIN and self.odds[k] > 0):
            return False
        odds = self.odds_of(k, self.linear[k] * noise, noise)
        chance = odds / (1 + odds) / bound
        chances[k] += chance
        if not self.random.uniform() < chance:
            return False
        self.state.set_component(j, k, self.slab.draw_component(self.random))
        self.neighbours[self.degree] = k
        self.state.covariance.fetch(1, &k, &self.fetched[self.degree + 1, 0])
        self.sweep_in(j, self.state.component[j, k])
        return True

    cdef bint draw_edge(self, int j, int k, double* chances) noexcept nogil:
        """Draw whether an edge stays, and if so its component."""
        cdef int old = self.state.component[j, k], new
        cdef double variance = self.slab.variances[old], pull = self.slab.means[old] / variance
        cdef double noise = 1 / (-1 / self.quadratic[k] - 1 / variance), chance
        if not 0 < noise < CERTAIN:
            chances[k] += 1
            return False
        cdef double value = (-self.linear[k] / self.quadratic[k] - pull) * noise
        chance = 1 / (1 + self.odds_of(k, value, noise))
        chances[k] += 1 - chance
        if self.random.uniform() < chance:
            self.sweep_out(k, old)
            self.state.set_component(j, k, OFF)
            return True
        new = self.slab.draw_component(self.random)
        if new != old:
            self.change_component(k, old, new)
            self.state.set_component(j, k, new)
        return new != old

    cdef void sweep_in(self, int j, int m) noexcept nogil:
        """Take in the next of the neighbours, whose row has been fetched."""
        cdef int i, degree = self.degree, k = self.neighbours[degree]
        cdef const double** rows = <const double**> &self.rows[0]
        cdef double* shares = &self.entries[0]
        cdef double* row = &self.y[0]
        cdef const double* w = &self.fetched[0, 0]
        cdef const double* own = &self.fetched[degree + 1, 0]
        cdef double a = self.state.scatter[j, j], slope = w[k] / w[j]
        cdef double pivot = self.quadratic[k] + 1 / self.slab.variances[m]
        # row = a * inverse(Theta_11)[k], less what the edges so far explain
        rows[0], rows[1], shares[0], shares[1] = own, w, a, -a * slope
        for i in range(degree):
            rows[i + 2] = &self.swept[i, 0]
            shares[i + 2] = a * (slope * w[self.neighbours[i]] - own[self.neighbours[i]])
        combine(self.stride, degree + 2, shares, rows, row)
        for i in range(degree):
            row[self.neighbours[i]] = self.swept[i, k]
        self.linear[k] += self.slab.means[m] / self.slab.variances[m]
        self.eliminate(k, row, pivot, 1)
        trim_into(self.stride, 1 / pivot, row, &self.swept[degree, 0])
        self.swept[degree, k] = -1 / pivot
        self.degree += 1

    cdef int place_of(self, int k) noexcept nogil:
        cdef int place = 0
        while self.neighbours[place] != k:
            place += 1
        return place

    cdef void sweep_out(self, int k, int m) noexcept nogil:
        cdef int place = self.place_of(k)
        cdef size_t size = self.stride * sizeof(double)
        self.degree -= 1
        memcpy(&self.y[0], &self.swept[place, 0], size)
        if place < self.degree:
            self.neighbours[place] = self.neighbours[self.degree]
            memcpy(&self.swept[place, 0], &self.swept[self.degree, 0], size)
            memcpy(&self.fetched[place + 1, 0], &self.fetched[self.degree + 1, 0], size)
        self.eliminate(k, &self.y[0], self.quadratic[k], -1)
        self.quadratic[k] -= 1 / self.slab.variances[m]
        self.linear[k] -= self.slab.means[m] / self.slab.variances[m]

    cdef void change_component(self, int k, int old, int new) noexcept nogil:
        """Give an edge another prior in the swept model, by Sherman and Morrison's formula."""
        cdef int i
        cdef double* row = &self.y[0]
        cdef double tighter = 1 / self.slab.variances[new] - 1 / self.slab.variances[old]
        cdef double pull = (self.slab.means[new] / self.slab.variances[new]
                            - self.slab.means[old] / self.slab.variances[old])
        cdef double shrink = 1 / (1 - tighter * self.quadratic[k])
        memcpy(row, &self.swept[self.place_of(k), 0], self.stride * sizeof(double))
        axpy(self.stride, shrink * (tighter * self.linear[k] - pull), row, &self.linear[0])
        subtract_squares(self.stride, -shrink * tighter, row, &self.quadratic[0],
                         &self.quadratic[0])
        for i in range(self.degree):
            axpy(self.stride, shrink * tighter * row[self.neighbours[i]], row, &self.swept[i, 0])

    cdef void eliminate(self, int k, const double* row, double pivot, int sign) noexcept nogil:
        """Sweep all but ``row`` on k; with a negative sign, undo that."""
        cdef int i
        cdef double inverse = 1 / pivot, mean = self.linear[k] * inverse, share
        cdef double* quadratic = &self.quadratic[0]
        for i in range(self.degree):
            share = self.swept[i, k] * inverse
            axpy(self.stride, -share, row, &self.swept[i, 0])
            self.swept[i, k] = sign * share
        axpy(self.stride, -mean, row, &self.linear[0])
        subtract_squares(self.stride, inverse, row, quadratic, quadratic)
        self.linear[k], quadratic[k] = sign * mean, -inverse

    cdef bint draw_entries(self, int j, double chi_square) noexcept nogil:
        """Draw the column's entries u and its Schur complement v, and update the covariance."""
        cdef int i, k, degree = self.degree
        cdef double* factor = &self.factor[0]
        cdef double* y = &self.y[0]
        cdef double* u = &self.entries[0]
        cdef const double* w = &self.fetched[0, 0]
        cdef const double** rows = <const double**> &self.rows[0]
        cdef double v = chi_square / self.state.scatter[j, j], diagonal = v
        for i in range(degree):
            y[i] = self.random.normal()
            for k in range(i + 1):
                factor[i * degree + k] = -self.swept[i, self.neighbours[k]]
        if not factorise(degree, factor, degree):
            return False
        for i in range(degree):
            k = self.neighbours[i]
            u[i] = self.linear[k] + short_dot(i + 1, factor + i * degree, y)
            self.state.precision[j, k] = self.state.precision[k, j] = u[i]

        # y = inverse(Theta_11) @ u
        rows[degree], u[degree] = w, 0
        for i in range(degree):
            rows[i] = &self.fetched[i + 1, 0]
            u[degree] -= u[i] * w[self.neighbours[i]] / w[j]
        combine(self.stride, degree + 1, u, rows, y)
        for i in range(degree):
            diagonal += u[i] * y[self.neighbours[i]]
        self.state.precision[j, j], y[j] = diagonal, -1
        self.state.covariance.add(-1 / w[j], w, w)
        self.state.covariance.add(1 / v, y, y)
        self.state.covariance.keep()
        return True
