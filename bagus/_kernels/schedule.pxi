"""Over-relaxation and damping for the dual sweeps, set from the course of the fit."""

from libc.math cimport INFINITY, pow, sqrt

# Sweeps over which the rate is measured, the rate that calls for over-relaxation, and its cap.
cdef enum:
    WINDOW = 3
cdef double SLOW_RATE = 0.55
cdef double MAX_OVER_RELAXATION = 0.88
# While changes are larger than this, their rate is that of the E-step and says little about W.
cdef double OVER_RELAX_BELOW = 1e-2
# Where variables explain each other well, the precision read from an unsettled W swings, and an
# undamped E-step is chaotic: rounding error would decide the graph. Damping starts at this
# typical ratio of variance to conditional variance.
cdef double CALM_INFLATION = 5.0
cdef double MAX_DAMPING = 0.85
# After this many sweeps without a new low, the E-step is taken to oscillate and is damped more.
cdef int STALLED_SWEEPS = 30
cdef double NEW_LOW = 0.99


cdef struct Schedule:
    double over_relaxation, max_over_relaxation, damping, lowest
    int since_lowest, n_medians
    double medians[WINDOW + 1]  # of the columns' changes in the last sweeps, the newest first


cdef void restart_schedule(Schedule* schedule, int restarts) noexcept nogil:
    schedule.max_over_relaxation = MAX_OVER_RELAXATION / (1 << restarts)
    schedule.over_relaxation = schedule.since_lowest = schedule.n_medians = 0
    schedule.lowest = schedule.medians[0] = INFINITY


cdef void damp_to_inflation(Schedule* schedule, double inflation) noexcept nogil:
    schedule.damping = min(max(schedule.damping, 1 - sqrt(CALM_INFLATION / inflation)), MAX_DAMPING)


cdef void adjust_schedule(Schedule* schedule, double largest, double median) noexcept nogil:
    """Take note of a sweep's changes. The median shows the slow error that all columns share."""
    cdef int k
    schedule.since_lowest = 0 if largest < NEW_LOW * schedule.lowest else schedule.since_lowest + 1
    schedule.lowest = min(schedule.lowest, largest)
    if schedule.since_lowest == STALLED_SWEEPS:
        schedule.damping = min((1 + schedule.damping) / 2, MAX_DAMPING)
        schedule.lowest = INFINITY
    for k in range(WINDOW, 0, -1):
        schedule.medians[k] = schedule.medians[k - 1]
    schedule.medians[0] = median
    schedule.n_medians += 1
    if not (largest < OVER_RELAX_BELOW and schedule.n_medians > WINDOW
            and 0 < median < schedule.medians[WINDOW]):
        return
    cdef double rate = pow(median / schedule.medians[WINDOW], 1.0 / WINDOW)
    if rate > max(sqrt(schedule.over_relaxation), SLOW_RATE):
        schedule.over_relaxation = min(best_over_relaxation(rate, schedule.over_relaxation),
                                       schedule.max_over_relaxation)
        schedule.n_medians = 0


cpdef double best_over_relaxation(double rate, double over_relaxation) noexcept nogil:
    """Young's relation gives the rate without over-relaxation, and from it the best factor."""
    cdef double root = (rate + over_relaxation) / (1 + over_relaxation)
    return 2 / (1 + sqrt(max(1 - root * root / rate, 0))) - 1
