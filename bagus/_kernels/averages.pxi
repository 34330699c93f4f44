"""Averages of the cells that are known, along the middle axis of an array."""

from libc.math cimport NAN, isnan

import numpy as np


def known_means(const double[:, :, ::1] values):
    """Give 0 where nothing is known."""
    cdef Py_ssize_t length = values.shape[1], width = values.shape[2], outer, row, j
    result = np.zeros((values.shape[0], width))
    cdef double[:, ::1] means = result
    cdef Arena arena = Arena()
    cdef double* counts = arena.doubles(width)
    cdef double value
    with nogil:
        for outer in range(values.shape[0]):
            for row in range(length):
                for j in range(width):
                    value = values[outer, row, j]
                    means[outer, j] += value if value == value else 0
                    counts[j] += value == value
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


cdef double upper_median(Py_ssize_t n, double* values) noexcept nogil:
    """Return ``sorted(values)[n // 2]`` by Hoare's selection, and leave the lower ones before it."""
    cdef Py_ssize_t low = 0, high = n - 1, middle = n // 2, i, j
    cdef double pivot
    while low < high:
        i, j, pivot = low, high, values[middle]
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < middle:
            low = i
        if middle < i:
            high = j
    return values[middle]
