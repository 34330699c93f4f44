"""A robust Holt-Winters for each interval of a day, all of which share one verdict on that day."""

from libc.math cimport fabs, isnan

import numpy as np


cdef inline double _repeated(double error, double last, double before) noexcept nogil:
    """Give the part of an error that both earlier ones had too."""
    return max(min(error, last, before), 0.0) + min(max(error, last, before), 0.0)


cdef inline double _at_most(double size, double limit) noexcept nogil:
    """A limit of 0 is none, or a series that began without errors could never have any."""
    return min(size, limit) if limit else size


def smooth_days(const double[:, ::1] days, const double[::1] first_weights,
                const Py_ssize_t[::1] seasons, double[:, ::1] levels, double[:, :, ::1] patterns,
                double[:, ::1] sizes, double[:, ::1] believed, double[::1] trust, settings):
    """Fill in all but the first row of ``levels``, ``patterns`` and ``sizes``, and the other two.

    A season's first two days count by their ``first_weights``. Later ones are judged here.
    """
    cdef Py_ssize_t any_day = patterns.shape[1], p = days.shape[1], t, j, season, n_judged
    cdef double level_rate = settings.level_rate, size_rate = settings.size_rate
    cdef double largest = settings.largest_error, usual_shift = settings.usual_shift
    cdef double shift_size = np.mean(sizes[0]), n_errors = 2
    cdef double shift, size, rate, error, lasting, news, limit, weight
    cdef double[:, ::1] seen = np.zeros((any_day, p))
    # The last two errors of each season, and after them those of any day.
    cdef double[:, ::1] last = np.zeros((any_day + 1, p)), before = np.zeros((any_day + 1, p))
    cdef double[::1] errors = np.empty(p)
    with nogil:
        for t in range(days.shape[0]):
            season = seasons[t]
            levels[t + 1], sizes[t + 1], patterns[t + 1] = levels[t], sizes[t], patterns[t]
            shift, size, n_judged = 0, 0, 0
            for j in range(p):
                errors[j] = days[t, j] - levels[t, j] - patterns[t, season, j]
                if not isnan(errors[j]) and seen[season, j] >= 1.5:
                    shift += errors[j] - _repeated(errors[j], last[any_day, j], before[any_day, j])
                    size += sizes[t, j]
                    n_judged += 1

            trust[t], rate = first_weights[t], max(size_rate, 1 / n_errors)
            if n_judged:
                shift, size, n_errors = fabs(shift) / n_judged, size / n_judged, n_errors + 1
                limit = usual_shift * shift_size
                trust[t] = (limit / shift) ** 4 if shift > limit else 1
                shift_size += rate * (_at_most(shift, limit) - shift_size)

            for j in range(p):
                error, weight = errors[j], trust[t]
                if isnan(error):
                    continue
                if seen[season, j] < 1.5:
                    # A season's first days set its pattern, and say nothing of the level.
                    seen[season, j] += first_weights[t]
                    weight = first_weights[t] / max(seen[season, j], 1.0)
                    patterns[t + 1, season, j] += weight * error
                    continue
                # An error that has lasted three days counts in full. The rest is cut to a usual
                # size.
                lasting = _repeated(error, last[any_day, j], before[any_day, j])
                news, limit = error - lasting, largest * sizes[t, j]
                believed[t, j] = lasting + weight * min(max(news, -limit), limit)
                seen[season, j] += weight
                levels[t + 1, j] += level_rate * believed[t, j]
                patterns[t + 1, season, j] += (1 - level_rate) * believed[t, j] / seen[season, j]
                # So does an error that has lasted three weeks on one weekday.
                lasting = _repeated(news, last[season, j], before[season, j])
                patterns[t + 1, season, j] += (1 - weight) * lasting
                limit = 2 * largest * max(sizes[t, j], size)
                sizes[t + 1, j] += rate * (_at_most(fabs(error), limit) - sizes[t, j])
                before[season, j], last[season, j] = last[season, j], news
                before[any_day, j], last[any_day, j] = last[any_day, j], error
