"""Averages of the cells that are known, along the middle axis of an array."""

from libc.math cimport NAN, isnan

import numpy as np

from bagus._kernels.vectors cimport add_known, known_mean


def known_means(const double[:, :, ::1] values):
    """Give 0 where nothing is known."""
    cdef Py_ssize_t length = values.shape[1], width = values.shape[2], outer, row, j
    result = np.zeros((values.shape[0], width))
    cdef double[:, ::1] means = result
    cdef Arena arena = Arena()
    cdef double* counts = arena.doubles(width)
    if not (length and width):
        return result
    with nogil:
        for outer in range(values.shape[0]):
            if width == 1:
                means[outer, 0] = known_mean(length, &values[outer, 0, 0])
                continue
            for row in range(length):
                add_known(width, &values[outer, row, 0], &means[outer, 0], counts)
            for j in range(width):
                means[outer, j] /= max(counts[j], 1)
                counts[j] = 0
    return result


def known_medians(const double[:, :, ::1] values):
    """Give NaN where nothing is known."""
    cdef Py_ssize_t length = values.shape[1], outer, row, j, count
    result = np.empty((values.shape[0], values.shape[2]))
    cdef double[:, ::1] medians = result
    cdef Arena arena = Arena()
    cdef double* known = arena.doubles(length)
    cdef double above, below
    with nogil:
        for outer in range(values.shape[0]):
            for j in range(values.shape[2]):
                count = 0
                for row in range(length):
                    known[count] = values[outer, row, j]
                    count += not isnan(known[count])
                below = above = upper_median(count, known) if count else NAN
                if count and count % 2 == 0:
                    below = known[0]
                    for row in range(count // 2):
                        below = max(below, known[row])
                medians[outer, j] = (below + above) / 2
    return result


def centred_means(const double[::1] series, int length):
    """Average the known values of each one's cycle; NaN where the series ends within that.

    An even cycle has no middle, so the two values at its ends count a half each.
    """
    cdef Py_ssize_t n = series.shape[0], half = length // 2, t
    result = np.full(n, NAN)
    cdef double[::1] means = result
    cdef double total = 0, count = 0, ends, n_ends, first, last
    with nogil:
        for t in range(n):
            last = series[t]
            total, count = total + _or_zero(last), count + (last == last)
            if t < 2 * half:
                continue
            first = series[t - 2 * half]
            ends, n_ends = _or_zero(first) + _or_zero(last), (first == first) + (last == last)
            if count and length % 2:
                means[t - half] = total / count
            elif count:
                means[t - half] = (total - ends / 2) / (count - n_ends / 2)
            total, count = total - _or_zero(first), count - (first == first)
    return result


cdef inline double _or_zero(double value) noexcept nogil:
    return value if value == value else 0


def running_medians(const double[:, ::1] values, int reach):
    """Give each cell the median of the known cells of its column within ``reach`` rows, or NaN."""
    cdef Py_ssize_t n = values.shape[0], row, j, count, place
    result = np.empty((n, values.shape[1]))
    cdef double[:, ::1] medians = result
    cdef Arena arena = Arena()
    cdef double* window = arena.doubles(2 * reach + 2)  # in rising order
    cdef double value
    with nogil:
        for j in range(values.shape[1]):
            count = 0
            for row in range(-reach, n):
                if row > reach and not isnan(values[row - reach - 1, j]):
                    value, count = values[row - reach - 1, j], count - 1
                    for place in range(count):
                        window[place] = window[place + (window[place] >= value)]
                if row + reach < n and not isnan(values[row + reach, j]):
                    value, count = values[row + reach, j], count + 1
                    for place in range(count - 1):
                        window[place], value = min(window[place], value), max(window[place], value)
                    window[count - 1] = value
                if row >= 0:
                    value = (window[(count - 1) // 2] + window[count // 2]) / 2
                    medians[row, j] = value if count else NAN
    return result


def add_column_sums(const double[:, ::1] rows, const double[::1] counts, double[::1] origin,
                    double[::1] observed, double[::1] total):
    """Add up how often each column is known, and its excess over ``origin``; true if any is not.

    An origin that is NaN becomes the column's first value. With no ``counts``, a row counts once.
    """
    cdef Py_ssize_t p = rows.shape[1], row, j
    cdef double count, excess
    cdef bint incomplete = False
    with nogil:
        for row in range(rows.shape[0]):
            count = 1 if counts is None else counts[row]
            for j in range(p):
                if isnan(origin[j]):
                    origin[j] = rows[row, j]
                excess = rows[row, j] - origin[j]
                if isnan(excess):
                    incomplete = True
                else:
                    observed[j] += count
                    total[j] += count * excess
    return incomplete


cdef double upper_median(Py_ssize_t n, double* values) noexcept nogil:
    """Return ``sorted(values)[n // 2]`` by selection, and leave the lower ones before it."""
    cdef Py_ssize_t low = 0, high = n, middle = n // 2, split
    cdef double pivot, first, last
    while high - low > 1:
        first, last = values[low], values[high - 1]
        pivot = max(min(first, last), min(max(first, last), values[(low + high) // 2]))
        split = _partition(values, low, high, pivot, False)
        if split == low:
            split = _partition(values, low, high, pivot, True)
            if split > middle or split == low:
                break
        if split > middle:
            high = split
        else:
            low = split
    return values[middle]


cdef inline Py_ssize_t _partition(double* values, Py_ssize_t split, Py_ssize_t stop, double pivot,
                                  bint with_ties) noexcept nogil:
    """Move the values below the pivot to the front, with no branch that could be mispredicted."""
    cdef Py_ssize_t i
    cdef double value
    for i in range(split, stop):
        value = values[i]
        values[i] = values[split]
        values[split] = value
        split += value <= pivot if with_ties else value < pivot
    return split
