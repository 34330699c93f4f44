"""Moves on the prior's spanning tree, and on the log odds of its classes of pairs, given the graph.

A tree's prior probability is proportional to the product of its variables' (degree - 1)!.
A pair's class is its distance on the tree if that is 1, 2 or 3, and otherwise 0. Its odds of an
edge are exp(log_odds[class]) times odds of its own, ``levels[level[i, j]]``. The tree's own edges
are called links.
"""

cimport cython
from libc.math cimport INFINITY, exp, log1p, sqrt

import numpy as np

cdef enum:
    CLASSES = 4
    MOST_STEPS_APART = CLASSES - 1
    CANDIDATES = 12
    # With more distinct odds than this, the log odds cost too much to draw after each pass.
    FEW_LEVELS = 8
    # A tree has more pairs two steps apart than this many a variable only if it has great hubs.
    MOST_TWO_STEPS = 10

# Below these odds, a class's pairs are too seldom edges to be worth moves of their own.
cdef double LEAST_ODDS_BEYOND = 0.05


@cython.final
cdef class Tree:
    """It changes ``parent``, in which the root has -1, and ``log_odds`` in place."""

    cdef State state
    cdef Neighbours links
    cdef int[::1] parent
    cdef double[::1] log_odds, logs
    cdef const int[:, ::1] level
    cdef const double[::1] levels, n_pairs, spreads
    # By class and level: log(1 + odds), and the number of pairs.
    cdef double[:, ::1] costs, counts
    cdef double factors[CLASSES]
    cdef double centre
    cdef bint is_uniform
    cdef int p

    def __init__(self, State state, int[::1] parent, double[::1] log_odds,
                 const int[:, ::1] level, const double[::1] levels, const double[::1] n_pairs,
                 double centre, const double[::1] spreads):
        """``n_pairs`` says how many pairs have each level. The log odds have normal priors."""
        self.centre, self.spreads = centre, spreads
        p = self.p = parent.shape[0]
        self.state, self.parent, self.log_odds = state, parent, log_odds
        self.level, self.levels, self.n_pairs = level, levels, n_pairs
        self.is_uniform = levels.shape[0] == 1
        self.costs, self.counts = np.empty((2, CLASSES, levels.shape[0]))
        self.logs, self.links = np.log(np.maximum(np.arange(p), 1)), Neighbours(p)
        for u in range(p):
            if parent[u] >= 0:
                self.links.join(u, parent[u])
        self._take_log_odds()

    def distances(self):
        """Return each pair's class."""
        return np.array([[j != k and self.class_of(j, k) for k in range(self.p)]
                         for j in range(self.p)], np.int8)

    def draw(self, int n_passes, bint hold_odds=False):
        """Pass over the links so many times, and draw the log odds in between and at the end."""
        cdef int u, n_done
        cdef Random random = self.state.random
        with nogil:
            for n_done in range(n_passes):
                if n_done and self.levels.shape[0] <= FEW_LEVELS and not hold_odds:
                    self._draw_log_odds(random)
                for _ in range(self.p if self.factors[3] > LEAST_ODDS_BEYOND else 0):
                    self._try_turn(random.below(self.p), random)
                # A turn leaves a root that depends on the graph, which would bias the other moves.
                self.hang_from(random.below(self.p))
                for u in range(self.p):
                    if self.parent[u] >= 0:
                        self._try_graft(u, random)
                for _ in range(1 + self.p // 16):
                    self._try_swap(random.below(self.p), random)
            if not hold_odds:
                self._draw_log_odds(random)

    def favour_near_pairs(self):
        """Move the log odds from far pairs to near ones. This is for a start alone."""
        self.log_odds[0] = min(self.log_odds[0], self.centre) - self.spreads[0]
        degrees = np.asarray(self.links.degree, float)
        if degrees @ (degrees - 1) / 2 <= MOST_TWO_STEPS * self.p:
            self.log_odds[1], self.log_odds[2] = max(self.log_odds[1], 0), max(self.log_odds[2], 0)
        self._take_log_odds()

    cdef inline bint is_link(self, int j, int k) noexcept nogil:
        return (self.parent[j] == k) | (self.parent[k] == j)

    cdef inline int class_of(self, int j, int k) noexcept nogil:
        cdef int a = self.parent[j], b = self.parent[k]
        if a == k or b == j:
            return 1
        cdef int past_a = self.parent[a] if a >= 0 else -1
        cdef int past_b = self.parent[b] if b >= 0 else -1
        if (a >= 0 and a == b) or past_a == k or past_b == j:
            return 2
        return 3 * ((past_a >= 0 and (past_a == b or self.parent[past_a] == k))
                    or (past_b >= 0 and (past_b == a or self.parent[past_b] == j)))

    cdef inline int class_across(self, int j, int k, int a, int b) noexcept nogil:
        """Return the class of j, on a's side of a cut, and k, on b's, if a is linked to b."""
        cdef int steps = 1 + self._steps_from(a, j) + self._steps_from(b, k)
        return steps if steps <= MOST_STEPS_APART else 0

    cdef inline int _steps_from(self, int a, int j) noexcept nogil:
        return 0 if a == j else self.class_of(a, j) or MOST_STEPS_APART

    cdef inline int level_of(self, int j, int k) noexcept nogil:
        return 0 if self.is_uniform else self.level[j, k]

    cdef inline double odds(self, int j, int k, int c) noexcept nogil:
        return self.factors[c] * self.levels[self.level_of(j, k)]

    cdef void odds_of_row(self, int j, double* odds) noexcept nogil:
        cdef int k
        for k in range(self.p):
            odds[k] = self.odds(j, k, 0)
        self._odds_past(j, j, j, 1, odds)
        odds[j] = 0

    cdef void _odds_past(self, int j, int b, int before, int c, double* odds) noexcept nogil:
        """Set j's odds with b's links but ``before``, which are in class c, and with theirs."""
        cdef int place, k
        for place in range(self.links.degree[b]):
            k = self.links.of[b, place]
            if k != before:
                odds[k] = self.odds(j, k, c)
                if c < MOST_STEPS_APART and self.links.degree[k] > 1:
                    self._odds_past(j, k, b, c + 1, odds)

    cdef void hang_from(self, int root) noexcept nogil:
        cdef int below = -1, above
        while root >= 0:
            above = self.parent[root]
            self.parent[root] = below
            below, root = root, above

    cdef inline int cut(self, int u) noexcept nogil:
        """Cut off the branch that hangs from u, and return its parent."""
        cdef int v = self.parent[u]
        self.links.part(u, v)
        self.parent[u] = -1
        return v

    cdef inline void graft(self, int a, int b) noexcept nogil:
        """Link a, in the branch that was cut off, to b outside it."""
        self.hang_from(a)
        self.links.join(a, b)
        self.parent[a] = b

    cdef inline double link_score(self, int a, int b) noexcept nogil:
        """Return how much likelier, in logs, a cut tree and the graph would be with this link."""
        cdef int place
        cdef double score = (self.logs[self.links.degree[a]] + self.logs[self.links.degree[b]]
                             + self._gain(a, b, 1) + self._gain_past(a, b, a, 2)
                             + self._gain_past(b, a, b, 2))
        for place in range(self.links.degree[a]):
            score += self._gain_with_links(self.links.of[a, place], b, a, 3)
        return score

    cdef inline double _gain(self, int j, int k, int c) noexcept nogil:
        """Return how much likelier, in logs, a pair is in class c than in class 0."""
        cdef int level = self.level_of(j, k)
        return (self.costs[0, level] - self.costs[c, level]
                + self.state.is_edge(j, k) * (self.log_odds[c] - self.log_odds[0]))

    cdef double _gain_past(self, int a, int b, int before, int c) noexcept nogil:
        """Add up a's gains in class c with b's links but ``before``, and with those beyond."""
        cdef int place, k, degree = self.links.degree[b]
        cdef const int* links = &self.links.of[b, 0]
        cdef const int* degrees = &self.links.degree[0]
        cdef double total = self._gain_with_links(a, b, before, c)
        for place in range(degree * (c < MOST_STEPS_APART)):
            k = links[place]
            if degrees[k] > 1 and k != before:
                total += self._gain_past(a, k, b, c + 1)
        return total

    cdef inline double _gain_with_links(self, int a, int b, int before, int c) noexcept nogil:
        cdef int place, k, count = 0, degree = self.links.degree[b]
        cdef double total = 0
        # Round a hub, a's edges are fewer to go through than b's links.
        if self.is_uniform and self.state.edges.degree[a] < degree:
            for place in range(self.state.edges.degree[a]):
                k = self.state.edges.of[a, place]
                count += self.is_link(b, k) & (k != before)
            return ((degree - self.is_link(b, before)) * (self.costs[0, 0] - self.costs[c, 0])
                    + count * (self.log_odds[c] - self.log_odds[0]))
        for place in range(degree):
            k = self.links.of[b, place]
            total += self._gain(a, k, c) if k != before else 0
        return total

    cdef void _try_graft(self, int u, Random random) noexcept nogil:
        """Move the branch that hangs from u: one step, to a neighbour on the graph, or anywhere."""
        cdef int old = self.parent[u], new = -1, above
        cdef double kind = random.uniform(), there, back
        if kind < 0.2:
            new = self.links.any_of(old, random)
        elif kind < 0.6:
            # An end of any link, which favours hubs as the prior does.
            new = random.below(self.p)
            new = new if new == u or (self.parent[new] >= 0 and kind < 0.4) else self.parent[new]
        elif self.state.edges.degree[u]:
            new = self.state.edges.any_of(u, random)
        if new < 0 or new == old or new == u or self.parent[new] == u:
            return
        self.cut(u)
        if kind < 0.2:
            there, back = self.links.degree[new] + 1, self.links.degree[old] + 1
        else:
            there, back = self._chance_of(u, new), self._chance_of(u, old)
        above = u
        if random.uniform() * there < back * exp(
                self.link_score(u, new) - self.link_score(u, old)):
            above = new
            while above >= 0 and above != u:
                above = self.parent[above]
        self.graft(u, old if above == u else new)

    cdef inline double _chance_of(self, int u, int v) noexcept nogil:
        cdef double chance = self.links.degree[v] / (2.0 * self.p)
        return chance + 1.0 / self.state.edges.degree[u] if self.state.is_edge(u, v) else chance

    cdef void _try_turn(self, int a, Random random) noexcept nogil:
        """Make one of a's edges a link, in place of another on the cycle that it closes."""
        if not self.state.edges.degree[a]:
            return
        cdef int b = self.state.edges.any_of(a, random), u = b, v, length = 0
        if self.is_link(a, b):
            return
        self.hang_from(a)
        while u != a:
            u, length = self.parent[u], length + 1
        u = b
        for _ in range(random.below(length)):
            u = self.parent[u]
        if not self.state.is_edge(u, self.parent[u]):
            return
        v = self.cut(u)
        if random.uniform() * self._chance_of_edge(a, b) < self._chance_of_edge(u, v) * exp(
                self.link_score(a, b) - self.link_score(u, v)):
            u, v = b, a
        self.graft(u, v)

    cdef inline double _chance_of_edge(self, int a, int b) noexcept nogil:
        return 1.0 / self.state.edges.degree[a] + 1.0 / self.state.edges.degree[b]

    cdef void _try_swap(self, int u, Random random) noexcept nogil:
        """Let u and its parent change places, as when a cluster takes another centre."""
        cdef int v = self.parent[u]
        if v < 0:
            return
        # Each gets the other's links, and the tree's own prior stays the same.
        if random.accepts(self._gain_in_place_of(u, v, v) + self._gain_in_place_of(v, u, u)
                          - self._gain_in_place_of(u, u, v) - self._gain_in_place_of(v, v, u)):
            self._swap(u, v)

    cdef double _gain_in_place_of(self, int a, int b, int other) noexcept nogil:
        """Add up a's gains where b stands, leaving out its pair with the ``other`` of the two."""
        cdef int partner = a if b == other else other
        return self._gain_past(a, b, partner, 1) + self._gain_past(a, partner, b, 2)

    cdef void _swap(self, int u, int v) noexcept nogil:
        cdef int k, above = self.parent[v]
        if above >= 0:
            self.cut(v)
        for k in range(self.p):
            if k != u and (self.parent[k] == u or self.parent[k] == v):
                self.graft(k, u + v - self.cut(k))
        self.hang_from(u)
        if above >= 0:
            self.graft(u, above)

    cdef void _draw_log_odds(self, Random random) noexcept nogil:
        """Draw each from a row of evenly spaced values that holds it.

        Its place in the row is uniform, which makes that a Gibbs step.
        """
        cdef int c, i, v
        cdef double present[CLASSES]
        cdef double score[CANDIDATES]
        cdef double absent, step, first, value, factor, best, total
        self._count_pairs(present)
        for c in range(CLASSES):
            absent, best, total = -present[c], -INFINITY, 0
            for v in range(self.levels.shape[0]):
                absent += self.counts[c, v] * (self.levels[v] > 0)
            step = present[c] * absent / (present[c] + absent + 1) + 1 / self.spreads[c] ** 2
            step = (0.5 + 0.5 * random.uniform()) / sqrt(step)
            first = self.log_odds[c] - step * random.below(CANDIDATES)
            for i in range(CANDIDATES):
                value = first + i * step
                factor = exp(value)
                score[i] = present[c] * value - 0.5 * ((value - self.centre) / self.spreads[c]) ** 2
                for v in range(self.levels.shape[0]):
                    if self.counts[c, v]:
                        score[i] -= self.counts[c, v] * log1p(factor * self.levels[v])
                best = max(best, score[i])
            for i in range(CANDIDATES):
                score[i] = exp(score[i] - best)
                total += score[i]
            self.log_odds[c] = first + step * random.pick(CANDIDATES, score, total)
        self._take_log_odds()

    cdef double gain_from_shift(self, double shift) noexcept nogil:
        """Return the prior's gain in logs from adding to all log odds, the edges' odds aside."""
        cdef int c, v
        cdef double present[CLASSES]
        cdef double gain = 0, factor = exp(shift)
        self._count_pairs(present)
        for c in range(CLASSES):
            gain -= shift * (self.log_odds[c] - self.centre + shift / 2) / self.spreads[c] ** 2
            for v in range(self.levels.shape[0]):
                gain -= self.counts[c, v] * (log1p(factor * self.factors[c] * self.levels[v])
                                             - self.costs[c, v])
        return gain

    cdef void shift(self, double shift) noexcept nogil:
        cdef int c
        for c in range(CLASSES):
            self.log_odds[c] += shift
        self._take_log_odds()

    cdef void _count_pairs(self, double* present) noexcept nogil:
        """Count the edges by class, and in ``counts`` the pairs by class and level."""
        cdef int u, a, b, degree
        self.counts[:, :] = 0
        for u in range(CLASSES):
            present[u] = 0
        for u in range(self.p):
            for a in range(self.state.edges.degree[u]):
                if u < self.state.edges.of[u, a]:
                    present[self.class_of(u, self.state.edges.of[u, a])] += 1
            degree = self.links.degree[u]
            if self.is_uniform:
                self.counts[2, 0] += 0.5 * degree * (degree - 1)
            else:
                for a in range(degree):
                    for b in range(a):
                        self.counts[2, self.level[self.links.of[u, a], self.links.of[u, b]]] += 1
            if self.parent[u] >= 0:
                self._count_round_link(u, self.parent[u])
        for a in range(self.levels.shape[0]):
            self.counts[0, a] = (self.n_pairs[a] - self.counts[1, a] - self.counts[2, a]
                                 - self.counts[3, a])

    cdef inline void _count_round_link(self, int u, int v) noexcept nogil:
        """Count a link, and the pairs three steps apart whose middle step it is."""
        cdef int a, b, j, k
        self.counts[1, self.level_of(u, v)] += 1
        if self.is_uniform:
            self.counts[3, 0] += (self.links.degree[u] - 1.0) * (self.links.degree[v] - 1)
            return
        for a in range(self.links.degree[u]):
            j = self.links.of[u, a]
            for b in range(self.links.degree[v] * (j != v)):
                k = self.links.of[v, b]
                self.counts[3, self.level[j, k]] += k != u

    cdef void _take_log_odds(self) noexcept nogil:
        cdef int c, v
        for c in range(CLASSES):
            self.factors[c] = exp(self.log_odds[c])
            for v in range(self.levels.shape[0]):
                self.costs[c, v] = log1p(self.factors[c] * self.levels[v])
