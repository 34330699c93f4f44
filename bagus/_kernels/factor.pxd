cdef class SparseFactor:
    cdef readonly int p, head, core
    cdef Py_ssize_t core_start
    cdef const int[::1] order, below
    cdef const Py_ssize_t[::1] starts
    cdef int[::1] place
    cdef double[::1] values, lower, column, product
    cdef readonly double log_determinant

    cdef Py_ssize_t locate(self, int a, int b) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef bint factorise(self) noexcept nogil
    cdef void invert(self) noexcept nogil
