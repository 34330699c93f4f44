"""Moving a link of the tree together with the edges that go with it.

Where the prior has learnt that edges follow the tree, neither can move while the other is held. So
a link is cut and its edges removed, and they are grown again round a new link. The move is accepted
by the ratio of their importance weights, as in the configurational bias of polymer simulations.
"""

cimport cython
from libc.math cimport exp, fabs, isnan, log, sqrt

import numpy as np

cdef enum:
    # The pairs two steps apart across a link are regrown only at an end with this few other links.
    MOST_BEYOND = 4
    MOST_REGROWN = 2 * (1 + 2 * MOST_BEYOND)
    # Evidence is tabulated up to this many standard errors, in so many steps for each.
    LARGEST_Z = 10
    STEPS_PER_Z = 8
    TABLE_SIZE = LARGEST_Z * STEPS_PER_Z + 1

# A link leaps only between pairs that are correlated by this many standard errors.
cdef double LEAST_Z = 1.25
cdef double TRUST_IN_GUESSES = 0.8


# One end of a link, with what a guess at the link's weight needs to know of it.
cdef struct End:
    int variable, count
    int beyond[MOST_BEYOND]
    double unit, weight
    # For each variable beyond: its slope on this one, and 1 / the length of what that leaves.
    double slopes[MOST_BEYOND]
    double units[MOST_BEYOND]


@cython.final
cdef class LinkMoves:
    """New links are proposed by a guess at their weight that uses the scatter matrix alone.

    A guess shapes only how often a move is tried and accepted, so it may be rough.
    """

    cdef State state
    cdef Tree tree
    cdef PairMoves pairs
    cdef End[::1] ends
    cdef int[::1] order, above, found
    cdef double[::1] weights, totals
    # By class, less one, and by the size of a correlation: 1 + odds * Bayes factor.
    cdef double table[2][TABLE_SIZE]
    cdef double steps_per_unit, ceiling
    cdef int regrown[MOST_REGROWN][2]
    cdef int n_regrown
    cdef bint two_steps_are_near

    def __init__(self, PairMoves pairs):
        cdef End end
        p = pairs.tree.p
        self.state, self.tree, self.pairs = pairs.state, pairs.tree, pairs
        self.order, self.above, self.found = np.empty((3, p + 1), np.intc)
        self.weights, self.totals = np.empty((2, p))
        self.ends = np.empty(p, np.asarray(<End[:1]> &end).dtype)

    def draw(self, int n_leaps, int n_slides):
        """Try to move some links anywhere, and some by one step."""
        cdef Random random = self.state.random
        cdef int u, v, turn
        cdef End before[2]
        with nogil:
            self._tabulate()
            self.two_steps_are_near = self.tree.factors[2] > LEAST_ODDS_BEYOND
            self.ceiling = self.tree.p * self.tree.factors[1]
            for u in range(self.tree.p):
                self._describe(u)
            for turn in range(n_leaps + n_slides):
                u = random.below(self.tree.p)
                if self.tree.parent[u] < 0:
                    continue
                v = self.tree.cut(u)
                before[0], before[1] = self.ends[u], self.ends[v]
                self._describe(u)
                self._describe(v)
                if not (self._try_leap(u, v, random) if turn < n_leaps
                        else self._try_slide(u, v, random)):
                    self.tree.graft(u, v)
                    self.ends[u], self.ends[v] = before[0], before[1]

    cdef void _tabulate(self) noexcept nogil:
        cdef int step, c
        cdef double z, factor, root = sqrt(self.state.df + 1)
        self.steps_per_unit = STEPS_PER_Z * root
        for step in range(TABLE_SIZE):
            z = (step + 0.5) / STEPS_PER_Z
            factor = exp(z * z / 2) * self.state.slab.density(z / root, 1 / (root * root)) / root
            for c in range(2):
                self.table[c][step] = 1 + self.tree.factors[c + 1] * factor

    cdef void _describe(self, int a) noexcept nogil:
        cdef End* end = &self.ends[a]
        cdef int place, k, degree = self.tree.links.degree[a]
        cdef double left
        end.variable, end.unit = a, 1 / sqrt(self.state.scatter[a, a])
        end.count = degree * (degree <= MOST_BEYOND and self.two_steps_are_near)
        end.weight = max(degree, 1) * exp(-min(degree * self.tree.costs[2, 0], 100))
        # The neighbours are sorted, because their stored order depends on earlier states, and a
        # Markov move may depend only on the present one.
        for place in range(end.count):
            k = place
            while k and end.beyond[k - 1] > self.tree.links.of[a, place]:
                end.beyond[k] = end.beyond[k - 1]
                k -= 1
            end.beyond[k] = self.tree.links.of[a, place]
        for place in range(end.count):
            k = end.beyond[place]
            end.slopes[place] = self.state.scatter[a, k] / self.state.scatter[a, a]
            left = self.state.scatter[k, k] - end.slopes[place] * self.state.scatter[a, k]
            end.units[place] = 1 / sqrt(max(left, 1e-300))

    cdef inline double _look_up(self, int row, double steps) noexcept nogil:
        # With the limit as its first argument, min returns the limit for a NaN.
        return self.table[row][<int> min(TABLE_SIZE - 1.0, fabs(steps))]

    cdef inline double _guess(self, const End* first, const End* second) noexcept nogil:
        cdef int place, b = second.variable
        cdef const double* row = &self.state.scatter[first.variable, 0]
        cdef double unit = first.unit * self.steps_per_unit, product = row[b]
        cdef double weight = second.weight * self._look_up(0, product * unit * second.unit)
        for place in range(second.count):
            weight *= self._look_up(1, unit * second.units[place] * (
                row[second.beyond[place]] - second.slopes[place] * product))
        unit = second.unit * self.steps_per_unit
        for place in range(first.count):
            weight *= self._look_up(1, unit * first.units[place] * (
                self.state.scatter[first.beyond[place], b] - first.slopes[place] * product))
        return weight * first.weight

    cdef bint _try_leap(self, int u, int v, Random random) noexcept nogil:
        """Any link across the cut may be next. One that passes the ``ceiling`` is seldom tried."""
        cdef double guess = self._guess(&self.ends[u], &self.ends[v]), total = 0
        if not (self._may_leap(u, v) and random.uniform() * guess < self.ceiling):
            return False
        cdef int place, size = self._list_side(u, 0)
        self._list_side(v, size)
        for place in range(size):
            self._weigh_links(self.order[place], size, &self.totals[place])
            total += self.totals[place]
        cdef int a = self.order[random.pick(size, &self.totals[0], total)]
        cdef int count = self._weigh_links(a, size, &total)
        cdef int b = self.found[random.pick(count, &self.weights[0], total)] if count else v
        return (a != u or b != v) and self._move(
            &self.ends[u], &self.ends[v], &self.ends[a], &self.ends[b],
            log(guess / self._guess(&self.ends[a], &self.ends[b])))

    cdef inline bint _may_leap(self, int a, int b) noexcept nogil:
        return (fabs(self.state.scatter[a, b]) * self.ends[b].unit
                > LEAST_Z * STEPS_PER_Z / (self.steps_per_unit * self.ends[a].unit))

    cdef int _list_side(self, int start, int first) noexcept nogil:
        """List the variables on one side of the cut, in ``order[first:]``; return its end."""
        cdef int place, a, stop = first + 1
        self.order[first], self.above[first] = start, NONE
        while first < stop:
            a = self.order[first]
            for place in range(self.tree.links.degree[a]):
                self.order[stop], self.above[stop] = self.tree.links.of[a, place], a
                stop += self.order[stop] != self.above[first]
            first += 1
        return stop

    cdef int _weigh_links(self, int a, int size, double* total) noexcept nogil:
        """Put a's partners across the cut in ``found``, with ``weights``; return how many."""
        cdef int place, count = 0
        cdef double sum = 0
        cdef int* found = &self.found[0]
        for place in range(size, self.tree.p):
            found[count] = self.order[place]
            count += self._may_leap(a, self.order[place])
        for place in range(count):
            self.weights[place] = min(self._guess(&self.ends[a], &self.ends[found[place]]),
                                      self.ceiling)
            sum += self.weights[place]
        total[0] = sum
        return count

    cdef bint _try_slide(self, int u, int v, Random random) noexcept nogil:
        """One end moves to a neighbour on the tree."""
        cdef int moving = v if random.below(2) else u
        if not self.tree.links.degree[moving]:
            return False
        cdef int next = self.tree.links.any_of(moving, random)
        cdef const End* a = &self.ends[next if moving == u else u]
        cdef const End* b = &self.ends[next if moving == v else v]
        # The guesses make a first test, which is lenient because they are rough.
        cdef double guess = TRUST_IN_GUESSES * log(
            self._guess(a, b) / self._guess(&self.ends[u], &self.ends[v]))
        cdef double choices = (self.tree.logs[self.tree.links.degree[moving]]
                               - self.tree.logs[self.tree.links.degree[next]])
        return random.accepts(guess) and self._move(&self.ends[u], &self.ends[v], a, b,
                                                    choices - guess)

    cdef bint _move(self, const End* u, const End* v, const End* a, const End* b,
                    double log_ratio) noexcept nogil:
        """Try to link a to b in place of u to v. ``log_ratio`` is that of the two proposals."""
        cdef int place, j, k
        self._list_pairs(u, v, a, b)
        place = self.n_regrown
        while place and not isnan(log_ratio):
            place -= 1
            j, k = self.regrown[place][0], self.regrown[place][1]
            log_ratio -= self.pairs.remove(j, k, self.tree.odds(j, k, self._class(j, k, u, v)))
        if not isnan(log_ratio):
            log_ratio += self.tree.link_score(a.variable, b.variable)
            log_ratio -= self.tree.link_score(u.variable, v.variable)
            self._list_pairs(a, b, u, v)
            for place in range(self.n_regrown):
                j, k = self.regrown[place][0], self.regrown[place][1]
                log_ratio += self.pairs.regrow(j, k, self.tree.odds(j, k, self._class(j, k, a, b)))
        if not self.state.random.accepts(log_ratio):
            self.pairs.take_back()
            return False
        self.pairs.keep()
        self.tree.graft(a.variable, b.variable)
        self._describe(a.variable)
        self._describe(b.variable)
        return True

    cdef inline int _class(self, int j, int k, const End* a, const End* b) noexcept nogil:
        """Return the class of a pair across the cut, if a is linked to b."""
        return self.tree.class_across(j, k, a.variable, b.variable)

    cdef void _list_pairs(self, const End* a, const End* b, const End* u,
                          const End* v) noexcept nogil:
        """List the pairs that are near across one of the links a, b and u, v, but not both."""
        self.n_regrown = 0
        self._list_round(a, b, u, v)
        self._list_round(u, v, a, b)

    cdef void _list_round(self, const End* a, const End* b, const End* u,
                          const End* v) noexcept nogil:
        cdef int place, j, k, c
        for place in range(-1, b.count + a.count):
            j = a.beyond[place - b.count] if place >= b.count else a.variable
            k = b.beyond[place] if 0 <= place < b.count else b.variable
            c = self._class(j, k, u, v)
            if not (c == 1 or (c == 2 and self.two_steps_are_near)):
                self.regrown[self.n_regrown] = [j, k]
                self.n_regrown += 1
