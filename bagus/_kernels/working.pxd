from libc.stddef cimport ptrdiff_t

from bagus._kernels.lasso cimport ColumnLasso, Gram


cdef extern from "working.h" nogil:
    enum: CHUNK, MOST_PENDING

    ctypedef struct Working:
        int p, single
        ptrdiff_t stride, limit_stride
        void* entries
        void* emp_cov
        void* limits
        void* inverse_root
        void* fitted
        int column, pending
        int waiting[MOST_PENDING]

    double get(const Working* w, const void* array, ptrdiff_t i)
    void put(const Working* w, void* array, ptrdiff_t i, double value)
    void load_row(const Working* w, int j, const double* source, const double* factors)
    void copy_row(const Working* w, const double* source, void* matrix, int j)
    void pull_row(const Working* w, int j, double kept)
    double row_overshoot(const Working* w, int j)
    void freshen_row(const Working* w, int j)
    void gather_block(const Working* w, int size, const int* members, double* block)
    int fit_row(const Working* w, int size, const int* members, const double* beta, int* found,
                double* change)
    void step_row(const Working* w, double over_relaxation)
    void mirror_rows(const Working* w)


cdef class WorkingCovariance(Gram):
    cdef Working w
    cdef readonly object entries
    cdef object sources, constants
    cdef const double[::1] diagonal
    cdef int[::1] found
    cdef double change

    cdef void _set_diagonal(self, void* matrix) noexcept nogil
    cdef double entry(self, int j, int i) noexcept nogil
    cdef void open_column(self, int j) noexcept nogil
    cdef void close_column(self, ColumnLasso lasso, double over_relaxation) noexcept nogil
    cdef void mirror(self) noexcept nogil
