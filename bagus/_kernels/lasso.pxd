from bagus._kernels.penalty cimport Penalty

cdef enum:
    # A kernel returns after about this many operations, so that Python can see Ctrl-C.
    WORK_PER_CALL = 200000000


cdef class ColumnLasso


cdef class Gram:
    cdef const double[:, ::1] matrix

    cdef const double* row(self, int index) noexcept nogil
    cdef void gather(self, ColumnLasso lasso) noexcept nogil
    cdef int fit(self, ColumnLasso lasso, const double* target) noexcept nogil


cdef class ColumnLasso:
    cdef int p, size, started, capacity
    cdef double work
    cdef int[::1] members, first_members, support, found
    cdef unsigned char[::1] is_member
    cdef double[::1] beta, limit, fitted, step, excess, inverse_root
    cdef const double** rows
    cdef double* block
    cdef double* factor

    cdef void load(self, int column, const double* theta, double scale,
                   Penalty penalty) noexcept nogil
    cdef bint solve(self, Gram gram, const double* target) noexcept nogil
    cdef double explained(self) noexcept nogil
    cdef bint _reserve(self) noexcept nogil
    cdef void _drop_zeros(self) noexcept nogil
    cdef bint _admit(self, const double* target, int count) noexcept nogil
    cdef bint _solve_members(self, const double* target) noexcept nogil
    cdef bint _descend(self, const double* target) noexcept nogil
    cdef bint _solve_support(self, const double* target) noexcept nogil
