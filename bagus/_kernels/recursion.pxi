"""Running a sparse autoregression forwards: ``x[t] = constant + coefficients @ x[t - lags]``."""

from libc.math cimport isnan
from libc.string cimport memcpy

import numpy as np

from bagus._kernels.vectors cimport axpy, mix_ends


cdef inline double _next_value(const double* now, Py_ssize_t count, const Py_ssize_t* lags,
                               const double* coefficients, double constant) noexcept nogil:
    cdef Py_ssize_t k = count
    cdef double second = 0, third = 0
    # The shortest lag comes last, so that the others need not wait for the value just made.
    while k > 3:
        k -= 3
        constant += coefficients[k] * now[-lags[k]]
        second += coefficients[k + 1] * now[-lags[k + 1]]
        third += coefficients[k + 2] * now[-lags[k + 2]]
    constant += second + third
    while k:
        k -= 1
        constant += coefficients[k] * now[-lags[k]]
    return constant


def is_stationary(double[::1] polynomial):
    """Say whether a polynomial whose first term is 1 has all its roots outside the unit circle.

    Levinson's recursion runs backwards, in place. Every partial correlation must be below one.
    """
    cdef int order = polynomial.shape[0] - 1
    cdef double* terms = &polynomial[0]
    cdef double partial
    with nogil:
        while order and -1 < terms[order] < 1:
            partial = terms[order]
            if partial != 0:
                mix_ends((order - 1) // 2, 1 / (1 - partial * partial), -partial, terms + 1,
                         terms + order - 1)
            if order % 2 == 0:
                terms[order // 2] /= 1 + partial
            order -= 1
    return order == 0


def fill_forwards(double[::1] values, const Py_ssize_t[::1] lags, const double[::1] coefficients,
                  double constant):
    """Put its forecast in place of each NaN. ``lags`` rise, and as many first values are known."""
    cdef Py_ssize_t count = lags.shape[0], t
    with nogil:
        for t in range(lags[count - 1], values.shape[0]):
            if isnan(values[t]):
                values[t] = _next_value(&values[t], count, &lags[0], &coefficients[0], constant)


def run_forwards(const double[::1] values, const Py_ssize_t[::1] lags,
                 const double[::1] coefficients, double constant, const Py_ssize_t[::1] origins,
                 Py_ssize_t first, Py_ssize_t stop):
    """Forecast ``values[origin + first : origin + stop]`` from the values before each origin."""
    cdef Py_ssize_t count = lags.shape[0], row, t, k, known
    result = np.empty((origins.shape[0], stop - first))
    cdef double[:, ::1] forecasts = result
    cdef double[::1] path = np.empty(stop + 1)
    with nogil:
        for row in range(origins.shape[0]):
            # What the values already seen add to each step is summed a lag at a time.
            for t in range(stop):
                path[t] = constant
            for k in range(count):
                axpy(min(lags[k], stop), coefficients[k], &values[origins[row] - lags[k]], &path[0])
            known = 0
            for t in range(stop):
                while known < count and lags[known] <= t:
                    known += 1
                path[t] = _next_value(&path[t], known, &lags[0], &coefficients[0], path[t])
            memcpy(&forecasts[row, 0], &path[first], (stop - first) * sizeof(double))
    return result


def decaying_sums(const double[:, :, ::1] values, double kept, double weight):
    """Along the middle axis, ``sums[t + 1] = kept * sums[t] + weight * values[t]``, from zero."""
    cdef Py_ssize_t length = values.shape[1], width = values.shape[2], outer, t, j
    result = np.empty((values.shape[0], length + 1, width))
    cdef double[:, :, ::1] sums = result
    with nogil:
        for outer in range(values.shape[0]):
            for j in range(width):
                sums[outer, 0, j] = 0
            for t in range(length):
                for j in range(width):
                    sums[outer, t + 1, j] = kept * sums[outer, t, j] + weight * values[outer, t, j]
    return result


def running_means(const double[:, ::1] values, double rate, Py_ssize_t period):
    """Smooth each column exponentially over the rows ``period`` apart, up to and with each row.

    A NaN is skipped, and the weights of the values so far sum to 1. With none, the mean is NaN.
    """
    if period < 1:
        raise ValueError("the period must be positive")
    cdef Py_ssize_t length = values.shape[0], width = values.shape[1], t, j, phase
    result = np.empty((length, width))
    cdef double[:, ::1] means = result, weights = np.zeros((min(period, length), width))
    cdef double value, before, unknown = np.nan
    with nogil:
        for t in range(length):
            phase = t % period
            for j in range(width):
                value = values[t, j]
                before = means[t - period, j] if t >= period else unknown
                if value == value:
                    weights[phase, j] = (1 - rate) * weights[phase, j] + 1
                    if before == before:
                        value = before + (value - before) / weights[phase, j]
                else:
                    value = before
                means[t, j] = value
    return result


def cheapest_path(const double[:, ::1] costs, const double[:, ::1] moves):
    """Return the states of least total cost, by Viterbi's algorithm, and that cost.

    ``costs`` is by step and state. ``moves`` is by the state moved to, and then the one left.
    """
    cdef Py_ssize_t n_steps = costs.shape[0], n_states = costs.shape[1], t, state, left, best
    cdef double[:, ::1] totals = np.array(costs)
    cdef Py_ssize_t[:, ::1] came_from = np.empty((n_steps, n_states), np.intp)
    result = np.empty(n_steps, np.intp)
    cdef Py_ssize_t[::1] path = result
    for t in range(1, n_steps):
        for state in range(n_states):
            best = 0
            for left in range(1, n_states):
                if (totals[t - 1, left] + moves[state, left]
                        < totals[t - 1, best] + moves[state, best]):
                    best = left
            came_from[t, state] = best
            totals[t, state] += totals[t - 1, best] + moves[state, best]
    path[n_steps - 1] = np.argmin(totals[n_steps - 1])
    for t in range(n_steps - 1, 0, -1):
        path[t - 1] = came_from[t, path[t]]
    return result, totals[n_steps - 1, path[n_steps - 1]]


def peak_prominences(const double[::1] values):
    """Give each peak its height over the higher of the valleys that part it from higher ground.

    Anything else gets zero. The peak of a plateau is its first value.
    """
    cdef Py_ssize_t n = values.shape[0], peak, i
    result = np.zeros(n)
    cdef double[::1] prominences = result
    cdef double left, right
    with nogil:
        for peak in range(1, n - 1):
            if not values[peak - 1] < values[peak] >= values[peak + 1]:
                continue
            left, i = values[peak], peak
            while i >= 0 and values[i] <= values[peak]:
                left, i = min(left, values[i]), i - 1
            right, i = values[peak], peak
            while i < n and values[i] <= values[peak]:
                right, i = min(right, values[i]), i + 1
            prominences[peak] = values[peak] - max(left, right)
    return result
