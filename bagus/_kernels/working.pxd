from libc.stddef cimport ptrdiff_t

from bagus._kernels.lasso cimport ColumnLasso, Gram


cdef extern from "working.h" nogil:
    enum: CHUNK, MOST_PENDING, MOST_PIECES, CAN_SHARE, FIT, STEP, MIRROR

    ctypedef struct Piece:
        int start, stop, count
        double change

    ctypedef struct Working:
        int p, single, n_pieces
        ptrdiff_t stride, limit_stride
        void* entries
        void* emp_cov
        void* limits
        void* inverse_root
        void* fitted
        int* found
        int pending, column, size
        int waiting[MOST_PENDING]
        const int* members
        const double* beta
        double over_relaxation
        Piece pieces[MOST_PIECES]

    double get(const Working* w, const void* array, ptrdiff_t i)
    void put(const Working* w, void* array, ptrdiff_t i, double value)
    void load_row(const Working* w, int j, const double* source, const double* factors)
    double row_overshoot(const Working* w, int j)
    void freshen_row(const Working* w, int j)
    void gather_block(const Working* w, int size, const int* members, double* block)
    void run_pass(Working* w, int kind)
    void help(Working* w, int k)
    void set_shared(Working* w, int shared)


cdef class WorkingCovariance(Gram):
    cdef Working w
    cdef readonly object entries
    cdef object sources, diagonal, emp_cov, limits, vectors
    cdef int[::1] found
    cdef double own_inverse_root

    cdef double entry(self, int j, int i) noexcept nogil
    cdef void open_column(self, int j) noexcept nogil
    cdef double change(self) noexcept nogil
    cdef void close_column(self, ColumnLasso lasso, double over_relaxation) noexcept nogil
    cdef void mirror(self) noexcept nogil
