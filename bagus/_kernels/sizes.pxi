"""Changing how common each size of edge is, together with the edges.

The data hardly tell a small edge from none, or from one of the next size. So a size's weight
follows the number of its edges, and they follow its weight, in a slow random walk. This move
changes the odds of two sizes in every class. The pairs then follow in turn, as few as may be.
"""

cimport cython
from libc.math cimport NAN, asin, exp, expm1, fabs, fmax, isnan, log, sin, sqrt

import numpy as np

from bagus._kernels.vectors cimport dot

cdef enum:
    # Only the smallest sizes are traded, because the data can tell the larger ones apart.
    SMALL_SIZES = 4
    # A pair is faint if its correlation is within so many steps of that without its edge.
    FAINT_STEPS = 20

# Two sizes are traded less often if their weights add up to less than this.
cdef double COMMON = 0.1


cdef inline int steps_between(double steps_per_unit, double a, double b) noexcept nogil:
    # With the limit as its first argument, min returns the limit for a NaN.
    return <int> min(1.0 * FAINT_STEPS, fabs(a - b) * steps_per_unit)


@cython.final
cdef class SizeMoves:
    cdef State state
    cdef Tree tree
    cdef PairMoves pairs
    cdef Mixture slab
    cdef const double[::1] concentration
    # By component, and last for no edge: the factor on its odds, and how far its chance rises.
    cdef double[::1] factors, rises
    # The size whose odds rise. By step: a faint pair's gain in those, and its loss in the other's.
    cdef int rising
    cdef double gains[FAINT_STEPS]
    cdef double losses[FAINT_STEPS]
    # One over the roots of the scatter's diagonal and of the covariance's, which is `variances`.
    cdef double[::1] scatter_units, units, variances, row, odds
    cdef int[::1] steps
    cdef double steps_per_unit

    def __init__(self, PairMoves pairs, const double[::1] concentration):
        self.state, self.tree, self.pairs = pairs.state, pairs.tree, pairs
        self.slab, self.concentration = pairs.state.slab, concentration
        self.factors, self.rises = np.ones((2, 2 * self.slab.half + 1))
        vectors = np.asarray(aligned_rows(5, self.tree.p))
        self.scatter_units, self.units, self.variances, self.row, self.odds = vectors
        self.steps = np.empty(self.tree.p, np.intc)

    def draw(self, double spread, bint two_steps):
        """Try a trade. No link is taken as faint, nor a pair ``two_steps`` apart if so told."""
        cdef int size = self.state.random.below(min(SMALL_SIZES, self.slab.n_sizes - 1))
        cdef double both = 2 * (self.slab.weights[size] + self.slab.weights[size + 1])
        with nogil:
            if self.state.random.uniform() * COMMON < both:
                self._try(self._propose(size, spread), two_steps)

    cdef double _propose(self, int size, double spread) noexcept nogil:
        """Set the factors, and return the log of the chance of the move back over this one's.

        An edge of the next size is worth one or three of this size, or else all others are held.
        The step is even in the arcsine of this size's share, as the counts' own noise is.
        """
        cdef int m, worth = max(2 * self.state.random.below(3) - 1, 0)
        cdef double own = 2 * self.slab.weights[size], next = 2 * self.slab.weights[size + 1]
        cdef double share = own / (own + worth * next) if worth else own
        cdef double new = sin(asin(sqrt(share)) + spread * self.state.random.normal()) ** 2
        cdef double rise = new / share, fall = (1 - new) / (1 - share)
        cdef double factor = rise if worth else rise / fall, next_factor = fall if worth else 1
        cdef double both = own * factor + next * next_factor
        self.factors[:], self.rising = 1, size + (factor < 1)
        for m in range(2):
            self.factors[m * self.slab.half + size] = factor
            self.factors[m * self.slab.half + size + 1] = next_factor
        return log(min(both / (1 + both - own - next), COMMON) / min(own + next, COMMON)
                   / sqrt(rise * fall))

    cdef void _try(self, double log_ratio, bint two_steps) noexcept nogil:
        cdef int place, j, m, p = self.tree.p
        cdef double total = dot(2 * self.slab.half, &self.slab.weights[0], &self.factors[0])
        # The weights are divided by that total, and all the odds multiplied by it.
        log_ratio += self.tree.gain_from_shift(log(total))
        for m in range(self.slab.n_sizes):
            log_ratio += self.concentration[m] * log(self.factors[m] / total)
        for j in range(p):
            for place in range(self.state.edges.degree[j]):
                m = self.state.component[j, self.state.edges.of[j, place]]
                log_ratio += log(self.factors[m]) / 2 if self.factors[m] != 1 else 0
            self.scatter_units[j] = 1 / sqrt(self.state.scatter[j, j])
            self.variances[j] = self.state.covariance.diagonal[j]
        self._take_variances(self.state.covariance.rank)
        self._tabulate()
        # The move back must be as likely to meet the pairs in reverse.
        cdef bint backwards = self.state.random.below(2)
        for j in range(1, p):
            if not isnan(log_ratio):
                log_ratio += self._follow_row(p - j if backwards else j, backwards, two_steps)
        if not self.state.random.accepts(log_ratio):
            self.pairs.take_back()
            return
        self.pairs.keep()
        self.tree.shift(log(total))
        for m in range(2 * self.slab.half):
            self.slab.weights[m] *= self.factors[m] / total

    cdef void _take_variances(self, int first_change) noexcept nogil:
        cdef int k
        self.state.covariance.add_diagonals(first_change, &self.variances[0])
        for k in range(self.tree.p):
            self.units[k] = 1 / sqrt(self.variances[k])

    cdef void _tabulate(self) noexcept nogil:
        cdef int step, m
        cdef double z, change, root = sqrt(self.state.df + 1)
        self.steps_per_unit = STEPS_PER_Z * root
        for step in range(FAINT_STEPS):
            z, self.gains[step], self.losses[step] = (step + 0.5) / STEPS_PER_Z, 0, 0
            self.slab.density(z / root, 1 / (root * root))
            z = exp(z * z / 2) / root
            for m in range(2 * self.slab.half):
                change = z * self.slab.terms[m] * (self.factors[m] - 1)
                self.gains[step] += max(change, 0)
                self.losses[step] += max(-change, 0)

    cdef double _follow_row(self, int j, bint backwards, bint two_steps) noexcept nogil:
        """Let the pairs k < j follow their new odds; return what that adds to the log ratio.

        Faint pairs are too many to open. They gain edges at the tabulated rate, by one clock.
        """
        cdef Pair pair
        cdef int turn, k, step, rank
        cdef double gain = 0, clock = -log(1 - self.state.random.uniform())
        cdef const double* odds = &self.odds[0]
        cdef const int* steps = &self.steps[0]
        cdef const signed char* component = &self.state.component[j, 0]
        self.tree.odds_of_row(j, &self.odds[0])
        self._mark_near(j, two_steps)
        self._measure_row(j)
        for turn in range(j):
            k = j - 1 - turn if backwards else turn
            step = steps[k] if odds[k] >= 0 else FAINT_STEPS
            if step < FAINT_STEPS and component[k] == OFF:
                clock -= odds[k] * self.gains[step]
                if clock >= 0:
                    gain += odds[k] * (self.gains[step] - self.losses[step])
                    continue
                clock = -log(1 - self.state.random.uniform())
            if odds[k] == 0:
                continue
            if self.pairs.n_steps == MOST_STEPS or not self.pairs.open(&pair, j, k, NONE):
                return NAN
            if component[k] != OFF and odds[k] > 0:
                step = steps_between(self.steps_per_unit, rho_at(&pair, 0), self.scatter_units[j]
                                     * self.scatter_units[k] * self.state.scatter[j, k])
            rank = self.state.covariance.rank
            if step < FAINT_STEPS:
                gain += self._follow_faint(&pair, odds[k], step)
            else:
                gain += self._follow(&pair, fabs(odds[k]))
            if self.state.covariance.rank > rank:
                self._take_variances(rank)
                self._measure_row(j)
        return gain

    cdef void _measure_row(self, int j) noexcept nogil:
        """Count the steps from each pair's correlation in the model to that in the data."""
        cdef int k
        cdef double unit = self.units[j], own = self.scatter_units[j], scale = self.steps_per_unit
        cdef const double* row = &self.row[0]
        cdef const double* units = &self.units[0]
        cdef const double* scatter = &self.state.scatter[j, 0]
        cdef const double* scatter_units = &self.scatter_units[0]
        cdef int* steps = &self.steps[0]
        self.state.covariance.fetch_start(j, &self.row[0])
        for k in range(j):
            steps[k] = steps_between(scale, unit * units[k] * row[k],
                                     own * scatter_units[k] * scatter[k])

    cdef void _mark_near(self, int j, bint two_steps) noexcept nogil:
        """Give their odds a minus sign."""
        cdef int a, b, between
        for a in range(self.tree.links.degree[j]):
            between = self.tree.links.of[j, a]
            self.odds[between] *= -1
            for b in range(self.tree.links.degree[between] * two_steps):
                self.odds[self.tree.links.of[between, b]] *= -1

    cdef double _follow_faint(self, const Pair* pair, double odds, int step) noexcept nogil:
        """An edge stays with the chance of its factor. Any other pair gains one."""
        cdef int m = self.state.component[pair.j, pair.k], half = self.slab.half
        cdef bint is_edge = m != OFF
        cdef double factor = self.factors[m if is_edge else self.rising]
        if is_edge and self.state.random.uniform() < factor:
            return -log(factor)
        m = m % half if is_edge else self.rising
        self.slab.density(pair.mode, pair.noise)
        cdef double both = self.slab.terms[m] + self.slab.terms[m + half]
        cdef double entry = self.state.precision[pair.j, pair.k]
        if not is_edge:
            m += half * (self.state.random.uniform() * both > self.slab.terms[m])
            entry = self.slab.draw_entry(m, pair.mode, pair.noise, self.state.random)
        cdef double chance = -expm1(-odds * (self.losses[step] if is_edge else self.gains[step]))
        cdef double gain = (log(odds * both * fabs(factor - 1) / chance)
                            + self.pairs.evidence(pair) + self.pairs.excess(pair, entry))
        self.pairs.step(pair, 0 if is_edge else entry, OFF if is_edge else m)
        return -gain - log(factor) if is_edge else gain

    cdef double _follow(self, const Pair* pair, double odds) noexcept nogil:
        """Couple a pair's chances before and after, so that it stays as it is if it can."""
        cdef int m, none = 2 * self.slab.half, old = self.state.component[pair.j, pair.k]
        # These are the chances before and after, but for a common factor.
        cdef double off = exp(-min(self.pairs.evidence(pair), HUGE_EXPONENT)) / odds, entry = 0
        cdef double before = off + self.slab.density(pair.mode, pair.noise)
        cdef double growth = (off + dot(none, &self.slab.terms[0], &self.factors[0])) / before
        cdef double stays = self.factors[none if old == OFF else old] / growth, gain = -log(stays)
        if self.state.random.uniform() < stays:
            return gain
        before = self.rises[none] = off * fmax(1 - growth, 0)
        for m in range(none):
            self.rises[m] = self.slab.terms[m] * max(self.factors[m] - growth, 0)
            before += self.rises[m]
        if not before > 0:
            return NAN
        m = self.state.random.pick(none + 1, &self.rises[0], before)
        if old != OFF:
            gain -= self.pairs.excess(pair, self.state.precision[pair.j, pair.k])
        if m != none:
            entry = self.slab.draw_entry(m, pair.mode, pair.noise, self.state.random)
            gain += self.pairs.excess(pair, entry)
        self.pairs.step(pair, entry, OFF if m == none else m)
        return gain
