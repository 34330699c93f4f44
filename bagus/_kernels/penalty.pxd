cdef class Penalty:
    cdef const double[:, ::1] at_zero
    cdef const double[:, ::1] log_odds
    cdef double spike, slab, rate

    cdef const double* row_at_zero(self, int row) noexcept nogil
    cdef double weight(self, int row, int column, double theta) noexcept nogil
