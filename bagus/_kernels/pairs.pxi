"""Moves on one pair's entry that hold the covariances around it, and not the other entries.

A column's move holds its neighbours' diagonal entries, which were fitted beside the present edges,
and so it is slow to change them. Here the pair j, k is regressed on a common neighbour, if it has
one, and only the correlation rho of the two residuals changes. The entries that join the three,
and their diagonal ones, follow. In those coordinates the log density of the pair's entry is

    -(n / 2 + common) log(1 - rho^2) - log(1 - rho^4) - (a - 2 rho b) / (2 (1 - rho^2)),

where a is the sum of the residuals' two squares and b their product, each over their spreads.
"""

cimport cython
from libc.math cimport NAN, exp, fabs, isfinite, log, log1p, sqrt

from bagus._kernels.vectors cimport combine

cdef enum:
    NONE = -1
    NEWTON_STEPS = 3

# An edge whose squared correlation is below this moves well enough with its columns.
cdef double PINNED = 0.5


cdef struct Pair:
    int j, k, common
    double slope_j, slope_k, spread_j, spread_k, rho
    # The entry is offset - rho / (1 - rho^2) / (spread_j * spread_k).
    double offset
    double power, squares, product
    # The normal that stands in for the density: its mode, as rho and as entry, and its variance.
    double best_rho, mode, noise


# What one step overwrote: the diagonal entries of j, k and the common neighbour, and those between.
cdef struct Step:
    int variables[3]
    double entries[6]
    int component


cdef inline double rho_at(const Pair* pair, double entry) noexcept nogil:
    cdef double scaled = (pair.offset - entry) * pair.spread_j * pair.spread_k
    return 2 * scaled / (1 + sqrt(1 + 4 * scaled * scaled))


cdef inline double log_density_at(const Pair* pair, double rho) noexcept nogil:
    cdef double left = (1 - rho) * (1 + rho)
    return (-(pair.power + 1) * log(left) - log1p(rho * rho)
            - (pair.squares - 2 * rho * pair.product) / (2 * left))


cdef inline double softplus(double x) noexcept nogil:
    return max(x, 0) + log1p(exp(-fabs(x)))


@cython.final
cdef class PairMoves:
    """Steps are made on trial, and then all kept or all taken back."""

    cdef State state
    cdef Tree tree
    # Two for a step's change to the covariance, and then its variables' rows of that.
    cdef double[:, ::1] vectors
    cdef Step steps[MOST_STEPS]
    cdef int n_steps

    def __init__(self, Tree tree):
        self.state, self.tree, self.vectors = tree.state, tree, aligned_rows(5, tree.p)

    def draw(self, int start, int stop, int n_tries):
        """At each variable, redraw a pinned edge, and try to switch pairs of neighbours."""
        cdef int m, j, k
        cdef Neighbours edges = self.state.edges
        cdef Random random = self.state.random
        with nogil:
            for m in range(start, stop):
                if edges.degree[m]:
                    self._try_entry(m, edges.any_of(m, random))
                for _ in range(n_tries if edges.degree[m] > 1 else 0):
                    j, k = edges.any_of(m, random), edges.any_of(m, random)
                    if j != k:
                        self._try_switch(j, k, m)

    cdef void _try_entry(self, int j, int k) noexcept nogil:
        cdef Pair pair
        cdef double entry
        if self.open(&pair, j, k, self._first_common(j, k)) and pair.best_rho ** 2 > PINNED:
            entry = self._propose(&pair)
            if self.state.random.accepts(self.excess(&pair, entry)
                                         - self.excess(&pair, self.state.precision[j, k])):
                self.step(&pair, entry, 0)
                self.keep()

    cdef void _try_switch(self, int j, int k, int common) noexcept nogil:
        """The test has two stages, and most tries end at the first, which is the cheaper."""
        cdef Pair pair
        cdef double entry = 0, odds = self.tree.odds(j, k, self.tree.class_of(j, k))
        cdef int sign = -1 if self.state.is_edge(j, k) else 1
        if not (odds > 0 and self.open(&pair, j, k, common)
                and self.state.random.accepts(sign * self._log_odds(&pair, odds))):
            return
        if sign > 0:
            entry = self._propose(&pair)
        if self.state.random.accepts(sign * self.excess(&pair, entry + self.state.precision[j, k])):
            self.step(&pair, entry, 0 if sign > 0 else OFF)
            self.keep()

    cdef double remove(self, int j, int k, double odds) noexcept nogil:
        """Take a pair's edge away, if it has one. Return what `regrow` would to get it back."""
        cdef Pair pair
        if not self.open(&pair, j, k, self._first_common(j, k)):
            return NAN
        cdef double weight = softplus(self._log_odds(&pair, odds))
        if self.state.is_edge(j, k):
            weight += self.excess(&pair, self.state.precision[j, k])
            self.step(&pair, 0, OFF)
        return weight

    cdef double regrow(self, int j, int k, double odds) noexcept nogil:
        """Draw a pair that has no edge afresh. Return the log of its importance weight."""
        cdef Pair pair
        if not self.open(&pair, j, k, self._first_common(j, k)):
            return NAN
        cdef double log_odds = self._log_odds(&pair, odds), weight = softplus(log_odds), entry
        if self.state.random.accepts(log_odds - weight):
            entry = self._propose(&pair)
            weight += self.excess(&pair, entry)
            self.step(&pair, entry, 0)
        return weight

    cdef double switch(self, int j, int k, double odds) noexcept nogil:
        """Remove a pair's edge, or give it one. Return the log of Metropolis's ratio for that."""
        cdef Pair pair
        if not (odds > 0 and self.open(&pair, j, k, self._first_common(j, k))):
            return NAN
        cdef bint is_edge = self.state.is_edge(j, k)
        cdef double entry = self.state.precision[j, k] if is_edge else self._propose(&pair)
        cdef double gain = self._log_odds(&pair, odds) + self.excess(&pair, entry)
        self.step(&pair, 0 if is_edge else entry, OFF if is_edge else 0)
        return -gain if is_edge else gain

    cdef void keep(self) noexcept nogil:
        self.state.covariance.keep()
        self.n_steps = 0

    cdef void take_back(self) noexcept nogil:
        cdef Step* step
        cdef int a, b, place
        self.state.covariance.take_back()
        while self.n_steps:
            self.n_steps -= 1
            step, place = &self.steps[self.n_steps], 0
            self.state.set_component(step.variables[0], step.variables[1], step.component)
            for a in range(2 + (step.variables[2] != NONE)):
                for b in range(a + 1):
                    self._put(step.variables[a], step.variables[b], step.entries[place])
                    place += 1

    cdef int _first_common(self, int j, int k) noexcept nogil:
        cdef int place, m, first = NONE
        if self.state.edges.degree[k] < self.state.edges.degree[j]:
            j, k = k, j
        for place in range(self.state.edges.degree[j]):
            m = self.state.edges.of[j, place]
            if self.state.is_edge(k, m) and (first == NONE or m < first):
                first = m
        return first

    cdef bint open(self, Pair* pair, int j, int k, int m) noexcept nogil:
        """Describe a pair; false if rounding prevents it. Only ``rho`` depends on its entry."""
        cdef double w[6]
        self.state.covariance.block(j, k, j if m == NONE else m, w)
        cdef double jj = w[0], jk = w[1], kk = w[2], jm = w[3], km = w[4], mm = w[5], x = 0, y = 0
        cdef double a_jj = self.state.scatter[j, j], a_kk = self.state.scatter[k, k]
        cdef double a_jk = self.state.scatter[j, k], n = self.state.df, rho, left, slope = n
        if m != NONE:
            x, y = jm / mm, km / mm
            jj, kk, jk = jj - x * jm, kk - y * km, jk - x * km
            jm, km = self.state.scatter[m, j], self.state.scatter[m, k]
            mm = self.state.scatter[m, m]
            a_jj, a_kk = a_jj - x * (2 * jm - x * mm), a_kk - y * (2 * km - y * mm)
            a_jk += x * y * mm - x * km - y * jm
        pair.j, pair.k, pair.common, pair.slope_j, pair.slope_k = j, k, m, x, y
        pair.spread_j, pair.spread_k, pair.power = sqrt(jj), sqrt(kk), n / 2 + (m != NONE)
        cdef double unit = 1 / (pair.spread_j * pair.spread_k)
        pair.rho, pair.squares, pair.product = jk * unit, a_jj / jj + a_kk / kk, a_jk * unit
        left = (1 - pair.rho) * (1 + pair.rho)
        pair.offset = self.state.precision[j, k] + pair.rho / left * unit
        if not left > 0:
            return False

        # The mode is the root of a cubic. With very few rows that may have others.
        rho = 2 * pair.product / pair.squares
        for _ in range(NEWTON_STEPS):
            slope = max(pair.squares - n + rho * (3 * n * rho - 2 * pair.product), (n + 1) / 4)
            x = rho - (rho * (pair.squares - n + n * rho * rho)
                       - pair.product * (1 + rho * rho)) / slope
            rho = x if fabs(x) < 1 else rho
        left = (1 - rho) * (1 + rho)
        pair.best_rho, pair.mode = rho, pair.offset - rho / left * unit
        pair.noise = ((1 + rho * rho) / left * unit) ** 2 / slope
        return left > 0 and isfinite(pair.noise)

    cdef double _log_odds(self, const Pair* pair, double odds) noexcept nogil:
        """Return the log odds of an edge, with the normal in place of the density."""
        return log(odds * self.state.slab.density(pair.mode, pair.noise)) + self.evidence(pair)

    cdef double evidence(self, const Pair* pair) noexcept nogil:
        """Return the log Bayes factor, but for the slab's density."""
        return (log(pair.noise) / 2 + log_density_at(pair, pair.best_rho)
                - log_density_at(pair, rho_at(pair, 0)))

    cdef inline double _propose(self, const Pair* pair) noexcept nogil:
        self.state.slab.density(pair.mode, pair.noise)
        cdef int m = self.state.slab.draw_component(self.state.random)
        return self.state.slab.draw_entry(m, pair.mode, pair.noise, self.state.random)

    cdef double excess(self, const Pair* pair, double entry) noexcept nogil:
        """Return what `_log_odds` leaves out for this entry, in logs."""
        cdef double rho = rho_at(pair, entry), gap = entry - pair.mode
        cdef double excess = (log_density_at(pair, rho) - log_density_at(pair, pair.best_rho)
                              + gap * gap / (2 * pair.noise))
        if pair.common != NONE:
            excess += self._slab_beside(pair, rho) - self._slab_beside(pair, rho_at(pair, 0))
        return excess

    cdef double _slab_beside(self, const Pair* pair, double rho) noexcept nogil:
        """Return the slab's log density at the two entries with the common neighbour."""
        cdef double changes[6]
        find_changes(pair, rho, changes)
        cdef const double* row = &self.state.precision[pair.common, 0]
        return (log(self.state.slab.density(row[pair.j] + changes[3], 0))
                + log(self.state.slab.density(row[pair.k] + changes[4], 0)))

    cdef void step(self, const Pair* pair, double entry, int component) noexcept nogil:
        """Set the pair's entry and its component, which are zero and OFF for no edge."""
        cdef double changes[6]
        cdef double shares[3]
        cdef const double* rows[3]
        cdef Step* step = &self.steps[self.n_steps]
        cdef int a, b, place = 0, count = 2 + (pair.common != NONE)
        cdef double rho = rho_at(pair, entry), left = (1 - pair.rho) * (1 + pair.rho)
        self.n_steps += 1
        step.variables = [pair.j, pair.k, pair.common]
        step.component = self.state.component[pair.j, pair.k]
        find_changes(pair, rho, changes)
        for a in range(count):
            for b in range(a + 1):
                step.entries[place] = self.state.precision[step.variables[a], step.variables[b]]
                self._put(step.variables[a], step.variables[b],
                          step.entries[place] + changes[place])
                place += 1
        self.state.set_component(pair.j, pair.k, component)
        self._put(pair.j, pair.k, entry)

        # Each vector is all variables' regression on one residual, in units of its spread.
        rows = [&self.vectors[2, 0], &self.vectors[3, 0], &self.vectors[4, 0]]
        self.state.covariance.fetch(count, step.variables, &self.vectors[2, 0])
        for a in range(2):
            shares[0] = (-pair.rho if a else 1) / (left * pair.spread_j)
            shares[1] = (1 if a else -pair.rho) / (left * pair.spread_k)
            shares[2] = -shares[0] * pair.slope_j - shares[1] * pair.slope_k
            combine(self.tree.p, count, shares, rows, &self.vectors[a, 0])
        for a in range(2):
            self.state.covariance.add(rho - pair.rho, &self.vectors[a, 0], &self.vectors[1 - a, 0])

    cdef inline void _put(self, int j, int k, double entry) noexcept nogil:
        self.state.precision[j, k] = self.state.precision[k, j] = entry


cdef inline void find_changes(const Pair* pair, double rho, double* changes) noexcept nogil:
    """Set the changes in the lower triangle of the block of j, k and the common neighbour."""
    cdef double new = 1 / ((1 - rho) * (1 + rho)), old = 1 / ((1 - pair.rho) * (1 + pair.rho))
    changes[0] = (new - old) / (pair.spread_j * pair.spread_j)
    changes[1] = (pair.rho * old - rho * new) / (pair.spread_j * pair.spread_k)
    changes[2] = (new - old) / (pair.spread_k * pair.spread_k)
    changes[3] = -changes[0] * pair.slope_j - changes[1] * pair.slope_k
    changes[4] = -changes[1] * pair.slope_j - changes[2] * pair.slope_k
    changes[5] = -changes[3] * pair.slope_j - changes[4] * pair.slope_k
