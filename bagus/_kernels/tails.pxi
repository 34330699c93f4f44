"""Sums over the rows of a Student t. Each row has a squared distance, cells, and a share of all."""

from libc.math cimport log

cdef double LEAST_OFFSET = 1e-3
cdef int MOST_OFFSET_STEPS = 60


def solve_offset(const double[::1] distances, const double[::1] n_cells, const double[::1] shares,
                 double df):
    """Return the offset at which ``(df + n_cells) / (offset + distances)`` has mean one."""
    cdef Py_ssize_t i
    cdef double offset = LEAST_OFFSET, mean, slope, inverse, weight, step
    with nogil:
        # One over the mean weight is concave and nearly linear, so Newton's steps rise to the root.
        for _ in range(MOST_OFFSET_STEPS):
            mean = slope = 0
            for i in range(distances.shape[0]):
                inverse = 1 / (offset + distances[i])
                weight = (df + n_cells[i]) * shares[i] * inverse
                mean += weight
                slope += weight * inverse
            step = (mean - 1) * mean / slope
            if not step > 1e-12 * offset:
                break
            offset += step
    return offset


def sums_at_offset(const double[::1] distances, const double[::1] n_cells,
                   const double[::1] shares, double offset):
    """Return the df whose weights have mean one here, and the mean of log(offset + distances)."""
    cdef Py_ssize_t i
    cdef double inverses = 0, cells = 0, logs = 0, inverse
    with nogil:
        for i in range(distances.shape[0]):
            inverse = shares[i] / (offset + distances[i])
            inverses += inverse
            cells += n_cells[i] * inverse
            logs += shares[i] * log(offset + distances[i])
    return (1 - cells) / inverses, logs
