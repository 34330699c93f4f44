"""Changing how common each size of edge is, together with the edges.

The data hardly tell a small edge from none, or from one of the next size. So a size's weight
follows the number of its edges, and they follow its weight, in a slow random walk. This move
changes the odds of two sizes in every class, and as few pairs near the tree as it can.
"""

cimport cython
from libc.math cimport NAN, asin, exp, fmax, isnan, log, sin, sqrt

import numpy as np

from bagus._kernels.vectors cimport dot

cdef enum:
    # The data tell the larger sizes apart.
    SMALL_SIZES = 4


@cython.final
cdef class SizeMoves:
    cdef State state
    cdef Tree tree
    cdef PairMoves pairs
    cdef Mixture slab
    cdef const double[::1] concentration
    cdef int[:, ::1] listed
    cdef int n_listed
    # By component, and last for no edge: the factor on its odds, and how far its chance rises.
    cdef double[::1] factors, rises

    def __init__(self, PairMoves pairs, const double[::1] concentration):
        self.state, self.tree, self.pairs = pairs.state, pairs.tree, pairs
        self.slab, self.concentration = pairs.state.slab, concentration
        self.listed = np.empty(((1 + MOST_TWO_STEPS) * self.tree.p, 2), np.intc)
        self.factors, self.rises = np.ones((2, 2 * self.slab.half + 1))

    def draw(self, int n_tries, double spread, bint two_steps):
        """Try trades of a small size for the next, the commonest sizes most often.

        The links take part, and the pairs ``two_steps`` apart if so told.
        """
        cdef int size
        cdef double left
        with nogil:
            for _ in range(n_tries):
                left = self.state.random.uniform()
                for size in range(min(SMALL_SIZES, self.slab.n_sizes - 1)):
                    left -= self.slab.weights[size] + self.slab.weights[size + 1]
                    if left < 0:
                        self._list_pairs(two_steps)
                        self._try(self._propose(size, spread))
                        break

    cdef double _propose(self, int size, double spread) noexcept nogil:
        """Set the factors, and return the log of the chance of the move back over this one's.

        An edge of the next size is worth one or two of this size, or else all others are held.
        The step is even in the arcsine of this size's share, as the counts' own noise is.
        """
        cdef int m, worth = self.state.random.below(3)
        cdef double own = self.slab.weights[size], next = self.slab.weights[size + 1]
        cdef double share = own / (own + worth * next) if worth else 2 * own
        cdef double new = sin(asin(sqrt(share)) + spread * self.state.random.normal()) ** 2
        cdef double rise = new / share, fall = (1 - new) / (1 - share)
        cdef double factor = rise if worth else rise / fall, next_factor = fall if worth else 1
        cdef double after = own * factor + next * next_factor
        self.factors[:] = 1
        for m in range(2):
            self.factors[m * self.slab.half + size] = factor
            self.factors[m * self.slab.half + size + 1] = next_factor
        return log(after / (1 + 2 * (after - own - next)) / (own + next) / sqrt(rise * fall))

    cdef void _list_pairs(self, bint two_steps) noexcept nogil:
        cdef int u, a, b
        self.n_listed = 0
        for u in range(self.tree.p):
            if self.tree.parent[u] >= 0:
                self._list(u, self.tree.parent[u])
        if two_steps and not self.tree.has_great_hubs():
            for u in range(self.tree.p):
                for a in range(self.tree.links.degree[u]):
                    for b in range(a):
                        self._list(self.tree.links.of[u, a], self.tree.links.of[u, b])

    cdef inline void _list(self, int j, int k) noexcept nogil:
        """The order is random, so the move back is as likely to meet them in reverse."""
        cdef int place = self.state.random.below(self.n_listed + 1)
        self.listed[self.n_listed, 0] = self.listed[place, 0]
        self.listed[self.n_listed, 1] = self.listed[place, 1]
        self.listed[place, 0], self.listed[place, 1] = j, k
        self.n_listed += 1

    cdef void _try(self, double log_ratio) noexcept nogil:
        cdef int place, j, m
        cdef double total = 0
        for m in range(2 * self.slab.half):
            total += self.slab.weights[m] * self.factors[m]
        # The weights are divided by that total, and all the odds multiplied by it.
        log_ratio += self.tree.gain_from_shift(log(total))
        for m in range(self.slab.n_sizes):
            log_ratio += self.concentration[m] * log(self.factors[m] / total)
        for j in range(self.tree.p):
            for place in range(self.state.edges.degree[j]):
                m = self.state.component[j, self.state.edges.of[j, place]]
                log_ratio += log(self.factors[m]) / 2 if self.factors[m] != 1 else 0
        for place in range(self.n_listed):
            if not isnan(log_ratio):
                log_ratio += self._follow(self.listed[place, 0], self.listed[place, 1])
        if not self.state.random.accepts(log_ratio):
            self.pairs.take_back()
            return
        self.pairs.keep()
        self.tree.shift(log(total))
        for m in range(2 * self.slab.half):
            self.slab.weights[m] *= self.factors[m] / total

    cdef double _follow(self, int j, int k) noexcept nogil:
        """Let a pair follow its new odds; return what that adds to the log of the move's ratio."""
        cdef Pair pair
        cdef int m, none = 2 * self.slab.half, old = self.state.component[j, k]
        cdef double odds = self.tree.odds(j, k, self.tree.class_of(j, k)), entry = 0
        if odds == 0:
            return 0
        if not self.pairs.open(&pair, j, k, NONE):
            return NAN
        # These are the chances before and after, but for a common factor.
        cdef double off = exp(-min(self.pairs.evidence(&pair), HUGE_EXPONENT)) / odds
        cdef double before = off + self.slab.density(pair.mode, pair.noise)
        cdef double growth = (off + dot(none, &self.slab.terms[0], &self.factors[0])) / before
        cdef double stays = self.factors[none if old == OFF else old] / growth, gain = -log(stays)
        if self.state.random.uniform() < stays:
            return gain
        before = self.rises[none] = off * fmax(1 - growth, 0)
        for m in range(none):
            self.rises[m] = self.slab.terms[m] * max(self.factors[m] - growth, 0)
            before += self.rises[m]
        if self.pairs.n_steps == MOST_STEPS or not before > 0:
            return NAN
        m = self.state.random.pick(none + 1, &self.rises[0], before)
        if old != OFF:
            gain -= self.pairs.excess(&pair, self.state.precision[j, k])
        if m != none:
            entry = self.slab.draw_entry(m, pair.mode, pair.noise, self.state.random)
            gain += self.pairs.excess(&pair, entry)
        self.pairs.step(&pair, entry, OFF if m == none else m)
        return gain
