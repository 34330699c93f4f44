"""An order of elimination that keeps a sparse matrix's Cholesky factor sparse: minimum degree."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint64_t

import numpy as np

cdef enum:
    # Elimination stops when every variable left has this many neighbours, or is joined to one
    # in DENSE_SHARE of the others. LAPACK is then quicker on the rest, which is called the core.
    MOST_NEIGHBOURS = 400
    DENSE_SHARE = 10
    # So few neighbours are cheap, however small the core would be.
    FEW_NEIGHBOURS = 6
    PAIRS_PER_CALL = 20000000

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15


cdef class _Graph:
    """The graph as elimination changes it, with its variables in a linked list for each degree.

    Edges are in a hash table, so that joining two neighbours never reads a hub's long list.
    """

    cdef int p, shift, least, eliminated
    cdef Py_ssize_t edges, room
    cdef uint64_t[::1] table
    cdef int[::1] first_arc, next_arc, target, degree, first_of_degree, after, before
    cdef int[::1] order, place, below
    cdef Py_ssize_t[::1] starts

    def __init__(self, int p):
        self.p = p
        self.first_arc, self.first_of_degree, self.after, self.before, self.order, self.place = (
            np.full((6, p), -1, np.intc)
        )
        self.degree = np.zeros(p, np.intc)
        self.starts = np.zeros(p + 1, np.intp)
        self.next_arc = self.target = self.below = np.empty(0, np.intc)

    cdef reserve(self, Py_ssize_t room):
        cdef Py_ssize_t k, spare = room - self.room
        self.next_arc = np.concatenate([self.next_arc, np.empty(2 * spare, np.intc)])
        self.target = np.concatenate([self.target, np.empty(2 * spare, np.intc)])
        self.below = np.concatenate([self.below, np.empty(spare, np.intc)])
        self.room = room
        self.shift = 64 - int(2 * room).bit_length()
        self.table = np.zeros(2 ** (64 - <object> self.shift), np.uint64)
        with nogil:
            for k in range(self.edges):
                self.remember(self.target[2 * k], self.target[2 * k + 1])

    cdef inline bint remember(self, int a, int b) noexcept nogil:
        """Put an edge in the table; false if it was there."""
        cdef uint64_t key = <uint64_t> min(a, b) * self.p + max(a, b)
        cdef uint64_t slot = key * GOLDEN >> self.shift
        while self.table[slot]:
            if self.table[slot] == key:
                return False
            slot = (slot + 1) & (self.table.shape[0] - 1)
        self.table[slot] = key
        return True

    cdef inline void join(self, int a, int b) noexcept nogil:
        cdef int arc = 2 * self.edges
        if self.remember(a, b):
            self.target[arc], self.target[arc + 1] = b, a
            self.next_arc[arc], self.next_arc[arc + 1] = self.first_arc[a], self.first_arc[b]
            self.first_arc[a], self.first_arc[b] = arc, arc + 1
            self.degree[a] += 1
            self.degree[b] += 1
            self.edges += 1

    cdef inline void enlist(self, int v) noexcept nogil:
        self.before[v], self.after[v] = -1, self.first_of_degree[self.degree[v]]
        if self.after[v] >= 0:
            self.before[self.after[v]] = v
        self.first_of_degree[self.degree[v]] = v
        self.least = min(self.least, self.degree[v])

    cdef inline void delist(self, int v) noexcept nogil:
        if self.before[v] >= 0:
            self.after[self.before[v]] = self.after[v]
        else:
            self.first_of_degree[self.degree[v]] = self.after[v]
        if self.after[v] >= 0:
            self.before[self.after[v]] = self.before[v]

    cdef bint eliminate_some(self) noexcept nogil:
        """Go on while there is room, for a bounded time; true when only the core is left."""
        cdef Py_ssize_t pairs = 0
        while self.eliminated < self.p:
            while self.first_of_degree[self.least] < 0:
                self.least += 1
            if self.least > FEW_NEIGHBOURS and (
                self.least >= min(MOST_NEIGHBOURS, (self.p - self.eliminated) // DENSE_SHARE)
            ):
                break
            pairs += self.least * self.least
            if pairs > PAIRS_PER_CALL or self.edges + self.least * self.least > self.room:
                return False
            self.eliminate(self.first_of_degree[self.least])
        return True

    cdef void eliminate(self, int v) noexcept nogil:
        cdef Py_ssize_t start = self.starts[self.eliminated], stop = start, a, b
        cdef int arc = self.first_arc[v]
        self.delist(v)
        self.order[self.eliminated], self.place[v] = v, self.eliminated
        while arc >= 0:
            if self.place[self.target[arc]] < 0:
                self.below[stop] = self.target[arc]
                stop += 1
            arc = self.next_arc[arc]
        for a in range(start, stop):
            self.delist(self.below[a])
            self.degree[self.below[a]] -= 1
            for b in range(start, a):
                self.join(self.below[a], self.below[b])
        for a in range(start, stop):
            self.enlist(self.below[a])
        self.eliminated += 1
        self.starts[self.eliminated] = stop

    cdef void finish(self) noexcept nogil:
        """Give the core the last places, and turn each column's variables into sorted places."""
        cdef int v, row, last = self.eliminated
        cdef Py_ssize_t a, b
        for v in range(self.p):
            if self.place[v] < 0:
                self.order[last], self.place[v] = v, last
                last += 1
        for v in range(self.eliminated):
            for a in range(self.starts[v], self.starts[v + 1]):
                row, b = self.place[self.below[a]], a
                while b > self.starts[v] and self.below[b - 1] > row:
                    self.below[b] = self.below[b - 1]
                    b -= 1
                self.below[b] = row


def minimum_degree(int p, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] columns,
                   double most_edges):
    """Return the order of the variables, and the pattern of the factor's columns before the core.

    Column j has entries at the places ``below[starts[j]:starts[j + 1]]``. If the graph grows past
    ``most_edges``, all that is left becomes the core.
    """
    cdef _Graph graph = _Graph(p)
    cdef Py_ssize_t k
    cdef bint done = False
    graph.reserve(4 * rows.shape[0] + 64)
    with nogil:
        for k in range(rows.shape[0]):
            graph.join(rows[k], columns[k])
        for k in range(p):
            graph.enlist(k)
    while not done and graph.edges <= most_edges:
        if graph.edges + graph.least * graph.least > graph.room:
            graph.reserve(2 * graph.room + graph.least * graph.least)
        with nogil:
            done = graph.eliminate_some()
        PyErr_CheckSignals()
    with nogil:
        graph.finish()
    starts = np.array(graph.starts[:graph.eliminated + 1])
    return np.array(graph.order), starts, np.array(graph.below[:graph.starts[graph.eliminated]])
