"""Gibbs moves on the prior's spanning tree, and on the log odds of its classes of pairs.

A tree's prior probability is proportional to the product of its variables' (degree - 1)!.
A pair's class is its distance on the tree if that is 1 or 2, and otherwise 0. Its odds of an edge
are exp(log_odds[class]) times odds of its own, ``levels[level[i, j]]``.
"""

from libc.math cimport INFINITY, exp, log1p, sqrt

import numpy as np

from bagus._kernels.vectors cimport axpy

cdef enum:
    UNKNOWN, INSIDE, OUTSIDE

cdef enum:
    CLASSES = 3
    CANDIDATES = 12


cdef class Tree:
    """It changes ``parent``, in which the root has -1, and ``log_odds`` in place.

    ``distance`` and ``odds`` follow them. A ``component`` of zero or more marks an edge.
    """

    cdef int[::1] parent, side, degree
    cdef double[::1] log_odds, score, logs
    cdef signed char[:, ::1] distance
    cdef double[:, ::1] odds, table, two_apart
    cdef const signed char[:, ::1] component
    cdef const Py_ssize_t[:, ::1] level
    cdef const double[::1] levels
    cdef int p

    def __init__(self, int[::1] parent, double[::1] log_odds, signed char[:, ::1] distance,
                 double[:, ::1] odds, const signed char[:, ::1] component,
                 const Py_ssize_t[:, ::1] level, const double[::1] levels):
        p = self.p = parent.shape[0]
        self.parent, self.log_odds, self.distance, self.odds = parent, log_odds, distance, odds
        self.component, self.level, self.levels = component, level, levels
        self.side, self.score = np.empty(p, dtype=np.intc), np.empty(max(p, CANDIDATES))
        self.table, self.two_apart = np.empty((CLASSES, levels.shape[0])), np.empty((p, p))
        self.logs = np.log(np.maximum(np.arange(p), 1))
        ends = np.asarray(parent)
        self.degree = (np.bincount(ends[ends >= 0], minlength=p) + (ends >= 0)).astype(np.intc)
        self.mark_distances()
        self.set_odds()

    def draw_parents(self, int root, const double[::1] uniforms):
        """Hang the tree from ``root``, then cut off each other variable's branch and graft it."""
        cdef int p = self.p, u, v, c
        cdef int[::1] parent = self.parent
        cdef double* score = &self.score[0]
        with nogil:
            for c in range(CLASSES):
                for v in range(self.levels.shape[0]):
                    self.table[c, v] = log1p(exp(self.log_odds[c]) * self.levels[v])
            for u in range(p):
                self.set_gains(u, 2, &self.two_apart[u, 0])
            _hang_from(parent, root)
            for u in range(p):
                if u == root:
                    continue
                self.set_gains(u, 1, score)
                for v in range(p):
                    if parent[v] == u:
                        axpy(p, 1, &self.two_apart[v, 0], score)
                    elif v != u and v != root:
                        score[v] += self.two_apart[u, parent[v]]
                        score[parent[v]] += self.two_apart[u, v]
                _mark_branch(parent, root, u, self.side)
                self.degree[parent[u]] -= 1
                for v in range(p):
                    score[v] += self.logs[self.degree[v]] if self.side[v] == OUTSIDE else -INFINITY
                parent[u] = _pick(p, score, uniforms[u])
                self.degree[parent[u]] += 1
            self.mark_distances()

    def draw_log_odds(self, double centre, double spread, const double[:, ::1] uniforms):
        """Under a normal prior, draw each from a row of evenly spaced values that holds it.

        Its place in the row is uniform, which makes that a Gibbs step. ``uniforms`` is 3 x 3.
        """
        cdef int c, i, v
        cdef double present[CLASSES]
        cdef double absent, step, first, value, factor
        cdef double* score = &self.score[0]
        with nogil:
            self.count_pairs(present)
            for c in range(CLASSES):
                absent = -present[c]
                for v in range(self.levels.shape[0]):
                    absent += self.table[c, v] * (self.levels[v] > 0)
                step = present[c] * absent / (present[c] + absent + 1) + 1 / (spread * spread)
                step = (0.5 + 0.5 * uniforms[c, 0]) / sqrt(step)
                first = self.log_odds[c] - step * <int> (CANDIDATES * uniforms[c, 1])
                for i in range(CANDIDATES):
                    value = first + i * step
                    factor = exp(value)
                    score[i] = present[c] * value - 0.5 * ((value - centre) / spread) ** 2
                    for v in range(self.levels.shape[0]):
                        if self.table[c, v]:
                            score[i] -= self.table[c, v] * log1p(factor * self.levels[v])
                self.log_odds[c] = first + step * _pick(CANDIDATES, score, uniforms[c, 2])
            self.set_odds()

    cdef void set_gains(self, int u, int c, double* gains) noexcept nogil:
        """Set how much likelier, in logs, each of u's pairs is in class c than in class 0."""
        cdef Py_ssize_t v, level
        cdef double for_edge = self.log_odds[c] - self.log_odds[0]
        for v in range(self.p):
            level = self.level[u, v]
            gains[v] = self.table[0, level] - self.table[c, level]
            gains[v] += for_edge * (self.component[u, v] >= 0)

    cdef void count_pairs(self, double* present) noexcept nogil:
        """Count the edges by class, and in ``table`` the pairs by class and level."""
        cdef int u, v
        self.table[:, :] = 0
        for u in range(CLASSES):
            present[u] = 0
        for u in range(self.p):
            for v in range(u):
                self.table[self.distance[u, v], self.level[u, v]] += 1
                if self.component[u, v] >= 0:
                    present[self.distance[u, v]] += 1

    cdef void set_odds(self) noexcept nogil:
        cdef int u, v
        cdef double factors[CLASSES]
        for u in range(CLASSES):
            factors[u] = exp(self.log_odds[u])
        for u in range(self.p):
            for v in range(self.p):
                self.odds[u, v] = factors[self.distance[u, v]] * self.levels[self.level[u, v]]

    cdef void mark_distances(self) noexcept nogil:
        cdef int u, v, above
        self.distance[:, :] = 0
        for u in range(self.p):
            above = self.parent[u]
            if above < 0:
                continue
            self.distance[u, above] = self.distance[above, u] = 1
            v = self.parent[above]
            if v >= 0:
                self.distance[u, v] = self.distance[v, u] = 2
            for v in range(u):
                if self.parent[v] == above:
                    self.distance[u, v] = self.distance[v, u] = 2


cdef void _hang_from(int[::1] parent, int root) noexcept nogil:
    cdef int below = -1, above
    while root >= 0:
        above = parent[root]
        parent[root] = below
        below, root = root, above


cdef void _mark_branch(const int[::1] parent, int root, int top, int[::1] side) noexcept nogil:
    """Mark each variable as INSIDE or OUTSIDE the branch that hangs from ``top``."""
    cdef int u, v, found
    side[:] = UNKNOWN
    side[root], side[top] = OUTSIDE, INSIDE
    for u in range(parent.shape[0]):
        v = u
        while side[v] == UNKNOWN:
            v = parent[v]
        found, v = side[v], u
        while side[v] == UNKNOWN:
            side[v] = found
            v = parent[v]


cdef int _pick(int count, double* score, double uniform) noexcept nogil:
    """Choose in proportion to exp(score), which it overwrites."""
    cdef int i, chosen = 0
    cdef double best = -INFINITY, total = 0, last = 1, weight = 0
    for i in range(count):
        best = max(best, score[i])
    for i in range(count):
        if score[i] - best != last:  # Most scores are one of a few values.
            last = score[i] - best
            weight = exp(last)
        score[i] = weight
        total += weight
    total *= uniform
    for i in range(count):
        if score[i] > 0:
            chosen = i
            total -= score[i]
            if total < 0:
                break
    return chosen
