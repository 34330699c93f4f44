"""Markov chain moves on a precision matrix whose entries are zero or come from a normal mixture.

With A the scatter matrix and n its degrees of freedom, they leave this density unchanged:

    det(Theta)^(n/2) exp(-tr(A Theta) / 2) * product over edges of odds_ij * slab(theta_ij)

Each edge carries the number of the slab's component that it comes from, and other pairs carry OFF.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport M_PI, cos, exp, log, sqrt
from scipy.linalg.cython_blas cimport dgemm

import numpy as np

from bagus._kernels.cholesky cimport factorise
from bagus._kernels.vectors cimport axpy, dot

cdef enum:
    OFF = -1
    # A term this far below another, in logs, is lost in their sum.
    NEGLIGIBLE = 36
    # Beyond this an exponent is as good as infinite, and not yet an overflow.
    HUGE_EXPONENT = 600

# NumPy's bitgen_t, a public layout. Spelling it out spares the build NumPy's headers.
cdef struct BitGenerator:
    void* state
    void* next_uint64
    void* next_uint32
    double (*next_double)(void* state) noexcept nogil


cdef class Gibbs:
    """One chain's work space. It changes ``precision``, ``covariance`` and ``component`` in place.

    ``odds`` holds each pair's prior odds of an edge, and zero forbids it.
    """

    cdef double[:, ::1] precision, covariance
    cdef signed char[:, ::1] component
    cdef const double[:, ::1] odds, scatter
    cdef const double[::1] means, variances, weights
    cdef double peak
    cdef object generator
    cdef BitGenerator* bits
    cdef int p, degree
    # The normal model of one column, swept on its edges as in stepwise regression. For an edge,
    # `linear` is its mean and `quadratic` minus its variance. Another pair's log-likelihood, with
    # the edges integrated out, is linear * u - quadratic * u^2 / 2.
    cdef double[::1] linear, quadratic
    cdef double[:, ::1] swept
    cdef int[::1] neighbours
    cdef double[::1] terms, factor, entries
    cdef double[:, ::1] left, right

    def __init__(self, double[:, ::1] precision, double[:, ::1] covariance,
                 signed char[:, ::1] component, const double[:, ::1] odds,
                 const double[::1] means, const double[::1] variances, generator):
        p = self.p = precision.shape[0]
        self.precision, self.covariance, self.component = precision, covariance, component
        self.odds, self.means, self.variances = odds, means, variances
        self.generator = generator
        self.bits = <BitGenerator*> PyCapsule_GetPointer(
            generator.bit_generator.capsule, "BitGenerator"
        )
        self.linear, self.quadratic, self.entries = np.empty((3, p))
        self.swept, self.factor = np.empty((p, p)), np.empty(p * p)
        self.neighbours = np.empty(p, dtype=np.intc)
        self.terms = np.empty(means.shape[0])
        self.left, self.right = np.empty((2, 2, p))

    def set_scatter(self, const double[:, ::1] scatter):
        self.scatter = scatter

    def set_weights(self, const double[::1] weights):
        """Set the weights of the slab's components, and a bound on its density."""
        cdef int m
        self.weights = weights
        self.peak = 0
        for m in range(weights.shape[0]):
            self.peak += weights[m] / sqrt(self.variances[m])

    def draw_components(self):
        """Draw each edge's component given its entry. Return how many edges each has."""
        counts = np.zeros(self.means.shape[0], dtype=np.intp)
        cdef Py_ssize_t[::1] count = counts
        cdef int j, k, m
        cdef double shift
        with nogil:
            for j in range(self.p):
                for k in range(j):
                    if self.component[j, k] != OFF:
                        m = self.pick(self.convolve(self.precision[j, k], 0, &shift))
                        self.component[j, k] = self.component[k, j] = m
                        count[m] += 1
        return counts

    def draw_columns(self, int start, int stop, const double[::1] chi_squares,
                     double[:, ::1] chances):
        """Draw the edges and entries of each column in turn; false if rounding prevents it.

        ``chi_squares`` have n + 2 degrees of freedom. Each visit to a pair adds to ``chances``
        an unbiased estimate of its probability of an edge, which varies less than 0 or 1 would.
        """
        cdef int j
        cdef bint sound = True
        with nogil:
            for j in range(start, stop):
                self.open_column(j)
                self.draw_edges(j, &chances[j, 0])
                sound = self.draw_entries(j, chi_squares[j])
                if not sound:
                    break
        return sound

    def draw_blocks(self, int start, int stop, const double[::1] first, const double[::1] second):
        """For one edge of each variable, draw its entry and both diagonal entries together.

        Near a singular matrix a column is pinned by the others, and this move is not.
        ``first`` and ``second`` are chi-squares with n + 3 and n + 2 degrees of freedom.
        """
        cdef int j, k
        with nogil:
            for j in range(start, stop):
                self.degree = 0
                for k in range(self.p):
                    self.neighbours[self.degree] = k
                    self.degree += self.component[j, k] != OFF
                if self.degree:
                    k = self.neighbours[<int> (self.uniform() * self.degree)]
                    self.draw_block(j, k, first[j], second[j])

    cdef inline double uniform(self) noexcept nogil:
        return self.bits.next_double(self.bits.state)

    cdef inline double normal(self) noexcept nogil:
        cdef double radius = sqrt(-2 * log(1 - self.uniform()))
        return radius * cos(2 * M_PI * self.uniform())

    cdef double convolve(self, double value, double noise, double* shift) noexcept nogil:
        """Return the sum of ``terms``, set to each component's density at a value seen with
        noise of that variance, times sqrt(2 pi) exp(shift)."""
        cdef int m, count = self.means.shape[0]
        cdef double total = 0, least = 1e300, gap
        cdef double* terms = &self.terms[0]
        for m in range(count):
            gap = value - self.means[m]
            terms[m] = 0.5 * gap * gap / (self.variances[m] + noise)
        for m in range(count):
            least = min(least, terms[m])
        for m in range(count):
            if terms[m] - least > NEGLIGIBLE:
                terms[m] = 0
            else:
                terms[m] = self.weights[m] * exp(least - terms[m]) / sqrt(self.variances[m] + noise)
                total += terms[m]
        shift[0] = least
        return total

    cdef int pick(self, double total) noexcept nogil:
        """Choose a component in proportion to ``terms``."""
        cdef int m
        total *= self.uniform()
        for m in range(self.means.shape[0] - 1):
            total -= self.terms[m]
            if total < 0:
                return m
        return self.means.shape[0] - 1

    cdef void open_column(self, int j) noexcept nogil:
        cdef int k
        cdef const double* w = &self.covariance[j, 0]
        cdef double a = self.scatter[j, j], inverse = 1 / w[j]
        for k in range(self.p):
            self.linear[k] = -self.scatter[j, k]
            self.quadratic[k] = a * (self.covariance[k, k] - w[k] * w[k] * inverse)
        self.degree = 0
        for k in range(self.p):
            if self.component[j, k] != OFF:
                self.sweep_in(j, k, self.component[j, k])

    cdef void draw_edges(self, int j, double* chances) noexcept nogil:
        """Switch each pair on or off, with all the column's entries integrated out."""
        cdef int k, m
        cdef double prior, noise, value, evidence, odds, bound, chance, u, total, shift, gap
        for k in range(self.p):
            prior = self.odds[j, k]
            if prior == 0:
                continue
            m, u = self.component[j, k], self.uniform()
            if m == OFF:
                # The bound below, for evidence under 2, with no call to exp: e^2 < 7.4.
                if u >= 7.4 * prior and self.linear[k] * self.linear[k] < 4 * self.quadratic[k]:
                    continue
                noise = 1 / self.quadratic[k]
                value = self.linear[k] * noise
            else:
                noise = 1 / (-1 / self.quadratic[k] - 1 / self.variances[m])
                value = -self.linear[k] / self.quadratic[k] - self.means[m] / self.variances[m]
                value *= noise
            if not noise > 0:  # Rounding has left nothing to judge the pair by.
                chances[k] += m != OFF
                continue
            evidence = 0.5 * value * value / noise

            # Most pairs stay as they are. A cheap bound on the chance of a switch settles those.
            if m == OFF:
                bound = prior * exp(min(evidence, HUGE_EXPONENT)) * min(1, self.peak * sqrt(noise))
            else:
                gap = value - self.means[m]
                total = self.variances[m] + noise
                odds = exp(min(evidence - 0.5 * gap * gap / total, HUGE_EXPONENT))
                bound = 1 / (1 + prior * self.weights[m] * sqrt(noise / total) * odds)
            if u >= bound:
                chances[k] += m != OFF
                continue

            total = self.convolve(value, noise, &shift)
            odds = prior * total * sqrt(noise) * exp(min(evidence - shift, HUGE_EXPONENT))
            chance = 1 / (1 + odds)
            if m == OFF:
                chance = 1 - chance
                chances[k] += chance / min(bound, 1)
                if u < chance:
                    m = self.pick(total)
                    self.sweep_in(j, k, m)
                    self.component[j, k] = self.component[k, j] = m
            else:
                chances[k] += 1 - chance / bound
                if u < chance:
                    self.sweep_out(k, m)
                    self.component[j, k] = self.component[k, j] = OFF
                    self.precision[j, k] = self.precision[k, j] = 0

    cdef void sweep_in(self, int j, int k, int m) noexcept nogil:
        cdef int i, p = self.p
        cdef const double* w = &self.covariance[j, 0]
        cdef const double* own = &self.covariance[k, 0]
        cdef double* row = &self.swept[self.degree, 0]
        cdef double a = self.scatter[j, j], share = w[k] / w[j]
        cdef double pivot = self.quadratic[k] + 1 / self.variances[m], inverse = 1 / pivot
        # row = a * inverse(Theta_11)[k], less what the edges so far explain
        for i in range(p):
            row[i] = a * (own[i] - share * w[i])
        for i in range(self.degree):
            self.entries[i] = row[self.neighbours[i]]
        for i in range(self.degree):
            axpy(p, -self.entries[i], &self.swept[i, 0], row)
        for i in range(self.degree):
            row[self.neighbours[i]] = self.swept[i, k]
        self.linear[k] += self.means[m] / self.variances[m]
        self.eliminate(k, row, pivot, 1)
        for i in range(p):
            row[i] *= inverse
        row[k] = -inverse
        self.neighbours[self.degree] = k
        self.degree += 1

    cdef void sweep_out(self, int k, int m) noexcept nogil:
        cdef int i, place = 0
        while self.neighbours[place] != k:
            place += 1
        self.degree -= 1
        self.neighbours[place] = self.neighbours[self.degree]
        for i in range(self.p):
            self.entries[i] = self.swept[place, i]
            self.swept[place, i] = self.swept[self.degree, i]
        self.eliminate(k, &self.entries[0], self.quadratic[k], -1)
        self.quadratic[k] -= 1 / self.variances[m]
        self.linear[k] -= self.means[m] / self.variances[m]

    cdef void eliminate(self, int k, const double* row, double pivot, int sign) noexcept nogil:
        """Sweep all but ``row`` on k; with a negative sign, undo that."""
        cdef int i
        cdef double inverse = 1 / pivot, mean = self.linear[k] * inverse, share
        cdef double* quadratic = &self.quadratic[0]
        for i in range(self.degree):
            share = self.swept[i, k] * inverse
            axpy(self.p, -share, row, &self.swept[i, 0])
            self.swept[i, k] = sign * share
        axpy(self.p, -mean, row, &self.linear[0])
        for i in range(self.p):
            quadratic[i] -= row[i] * row[i] * inverse
        self.linear[k], quadratic[k] = sign * mean, -inverse

    cdef bint draw_entries(self, int j, double chi_square) noexcept nogil:
        """Draw the column's entries u and its Schur complement v, and update the covariance."""
        cdef int i, k, p = self.p, degree = self.degree
        cdef double* factor = &self.factor[0]
        cdef double* y = &self.left[0, 0]
        cdef const double* w = &self.covariance[j, 0]
        cdef double v = chi_square / self.scatter[j, j], diagonal = v, u, inverse = 1 / w[j]
        for i in range(degree):
            self.entries[i] = self.normal()
            for k in range(i + 1):
                factor[i * degree + k] = -self.swept[i, self.neighbours[k]]
        if not factorise(degree, factor, degree):
            return False

        # y = inverse(Theta_11) @ u
        for i in range(p):
            y[i] = 0
        for i in range(degree):
            k = self.neighbours[i]
            u = self.linear[k] + dot(i + 1, factor + i * degree, &self.entries[0])
            self.precision[j, k] = self.precision[k, j] = u
            axpy(p, u, &self.covariance[k, 0], y)
        axpy(p, -y[j] * inverse, w, y)
        for i in range(degree):
            diagonal += self.precision[j, self.neighbours[i]] * y[self.neighbours[i]]
        self.precision[j, j] = diagonal

        # W += outer(y, y) / v - outer(w, w) / w[j]
        y[j] = -1
        v = 1 / v
        for i in range(p):
            self.right[0, i] = y[i] * v
            self.left[1, i] = w[i]
            self.right[1, i] = -w[i] * inverse
        self.add_to_covariance()
        return True

    cdef void draw_block(self, int j, int k, double first, double second) noexcept nogil:
        """Propose the pair's Schur complement from its Wishart likelihood; the slab decides."""
        cdef int i, m = self.component[j, k]
        cdef Symmetric a = block(self.scatter, j, k), w = block(self.covariance, j, k), new, gain
        cdef Symmetric old = invert(w)
        cdef double slope = a.off / a.first, rest = a.second - slope * a.off
        cdef double x, y, before, after
        if not (rest > 0 and old.first > 0):
            return
        # Bartlett's decomposition, with the factor of the scatter matrix written out.
        y = self.normal() / sqrt(rest)
        x = sqrt(first / a.first) - slope * y
        second /= rest
        new = Symmetric(x * x + slope * slope * second, x * y - slope * second, y * y + second)
        before = self.precision[j, k] - self.means[m]
        after = before + new.off - old.off
        if not 2 * self.variances[m] * log(1 - self.uniform()) < before * before - after * after:
            return
        self.precision[j, j] += new.first - old.first
        self.precision[k, k] += new.second - old.second
        self.precision[j, k] += new.off - old.off
        self.precision[k, j] = self.precision[j, k]

        # W += B.T @ (inverse(new) - W[pair, pair]) @ B, with B = old @ W[pair]
        gain = invert(new)
        gain = Symmetric(gain.first - w.first, gain.off - w.off, gain.second - w.second)
        for i in range(self.p):
            x = old.first * self.covariance[j, i] + old.off * self.covariance[k, i]
            y = old.off * self.covariance[j, i] + old.second * self.covariance[k, i]
            self.left[0, i], self.left[1, i] = x, y
            self.right[0, i] = gain.first * x + gain.off * y
            self.right[1, i] = gain.off * x + gain.second * y
        self.add_to_covariance()

    cdef void add_to_covariance(self) noexcept nogil:
        """covariance += left.T @ right"""
        cdef int p = self.p, two = 2
        cdef double one = 1
        dgemm("N", "T", &p, &p, &two, &one, &self.left[0, 0], &p, &self.right[0, 0], &p, &one,
              &self.covariance[0, 0], &p)


cdef struct Symmetric:
    double first, off, second


cdef inline Symmetric block(const double[:, ::1] matrix, int j, int k) noexcept nogil:
    return Symmetric(matrix[j, j], matrix[j, k], matrix[k, k])


cdef inline Symmetric invert(Symmetric a) noexcept nogil:
    cdef double inverse = 1 / (a.first * a.second - a.off * a.off)
    return Symmetric(a.second * inverse, -a.off * inverse, a.first * inverse)
