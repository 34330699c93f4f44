"""Giving a leaf of the tree a new link and all new edges at once.

Round a great hub, two or three other leaves can predict a leaf as well as the hub does. Its edges
to them must then all go together, for the loss of any one costs too much.
"""

cimport cython
from libc.math cimport NAN, exp, isnan, log, sqrt

import numpy as np

from bagus._kernels.vectors cimport axpy, subtract_squares, trim_into

cdef enum:
    MOST_EDGES = 3
    # A leaf that has one edge is seldom moved, so it is tried only once in so many turns.
    TURNS_OF_A_PLAIN_LEAF = 8


@cython.final
cdef class LeafMoves:
    """The partners are proposed in turn, as in stepwise regression. The first is the link's."""

    cdef State state
    cdef Tree tree
    cdef PairMoves pairs
    # What the partners so far leave of the scatter's diagonal, and of the leaf's row.
    cdef double[::1] squares, products, weights
    cdef double[:, ::1] factor

    def __init__(self, PairMoves pairs):
        self.state, self.tree, self.pairs = pairs.state, pairs.tree, pairs
        self.squares, self.products, self.weights = np.empty((3, self.tree.p))
        self.factor = np.empty((MOST_EDGES, self.tree.p))

    def draw(self, int start, int stop):
        cdef int u, count
        with nogil:
            for u in range(start, stop):
                count = self.state.edges.degree[u]
                if (self.tree.links.degree[u] == 1 and self.tree.parent[u] >= 0
                        and self.state.is_edge(u, self.tree.parent[u]) and count <= MOST_EDGES
                        and (count > 1 or not self.state.random.below(TURNS_OF_A_PLAIN_LEAF))):
                    self._try(u, self.state.random)

    cdef void _try(self, int u, Random random) noexcept nogil:
        cdef int old[MOST_EDGES]
        cdef int new[MOST_EDGES]
        cdef int i, k, place, n_old = 1, n_new = 1 + random.below(min(MOST_EDGES, self.tree.p - 1))
        old[0] = self.tree.cut(u)
        for i in range(self.state.edges.degree[u]):
            k = self.state.edges.of[u, i]
            if k != old[0]:
                place = 1 + random.below(n_old)
                old[n_old] = old[min(place, n_old - 1)]
                old[place] = k
                n_old += 1
        cdef double log_ratio = self._walk(u, n_old, old, False) - self._walk(u, n_new, new, True)
        if n_old == n_new == 1 and old[0] == new[0]:
            log_ratio = NAN
        for i in reversed(range(n_old)):
            if not isnan(log_ratio):
                log_ratio += self.pairs.switch(u, old[i], self._odds(u, old[i], old[0]))
        if not isnan(log_ratio):
            log_ratio += self.tree.link_score(u, new[0]) - self.tree.link_score(u, old[0])
        for i in range(n_new):
            if not isnan(log_ratio):
                log_ratio += self.pairs.switch(u, new[i], self._odds(u, new[i], new[0]))
        if random.accepts(log_ratio):
            self.pairs.keep()
            self.tree.graft(u, new[0])
        else:
            self.pairs.take_back()
            self.tree.graft(u, old[0])

    cdef inline double _odds(self, int u, int k, int linked) noexcept nogil:
        return self.tree.odds(u, k, self.tree.class_across(u, k, u, linked))

    cdef double _walk(self, int u, int count, int* partners, bint draw) noexcept nogil:
        """Draw the partners, or take them as given. Return the log of their proposal's chance.

        That counts all their orders after the first, and how seldom a move from them is tried.
        """
        cdef int i, k, p = self.tree.p
        cdef double total, chance = TURNS_OF_A_PLAIN_LEAF if count == 1 else 1
        for k in range(p):
            self.squares[k], self.products[k] = self.state.scatter[k, k], self.state.scatter[u, k]
        for i in range(count):
            total = self._weigh(u, i, count, partners)
            if draw:
                partners[i] = self.state.random.pick(p, &self.weights[0], total)
            chance *= max(i, 1) * self.weights[partners[i]] / total
            self._regress_on(u, partners[i], i)
        return log(chance) if chance > 0 else NAN

    cdef double _weigh(self, int u, int turn, int count, const int* partners) noexcept nogil:
        """A lone partner is likely to be a hub, and one of several is not."""
        cdef int k
        cdef double share, total = 0
        cdef double half = self.state.df / (4 if turn == 0 and count > 1 else 2)
        for k in range(self.tree.p):
            share = self.products[k] ** 2 / (self.squares[u] * self.squares[k])
            share = share if 0 < share < 1 else 0
            self.weights[k] = exp(min(half * share / (1 - share / 2), HUGE_EXPONENT))
            if count > 1:
                self.weights[k] /= max(self.tree.links.degree[k], 1)
        self.weights[u] = 0
        for k in range(turn):
            self.weights[partners[k]] = 0
        for k in range(self.tree.p):
            total += self.weights[k]
        return total

    cdef void _regress_on(self, int u, int k, int turn) noexcept nogil:
        """Take a step of Cholesky's factorisation of the scatter."""
        cdef int i, p = self.tree.p
        cdef double* row = &self.factor[turn, 0]
        cdef double unit = 1 / sqrt(self.squares[k])
        trim_into(p, unit, &self.state.scatter[k, 0], row)
        for i in range(turn):
            axpy(p, -unit * self.factor[i, k], &self.factor[i, 0], row)
        axpy(p, -row[u], row, &self.products[0])
        subtract_squares(p, 1, row, &self.squares[0], &self.squares[0])
