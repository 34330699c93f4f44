# A small Cholesky factor: the lower triangle of a row-major array whose rows are `stride` apart.

from libc.math cimport sqrt
from scipy.linalg.cython_lapack cimport dpotrf

from bagus._kernels.vectors cimport axpy, dot

cdef enum:
    # Below this order LAPACK's set-up costs more than it saves.
    LAPACK_ORDER = 32
    # Below this length a plain loop beats a call to a vectorised one.
    SHORT = 12


cdef inline double short_dot(int n, const double* x, const double* y) noexcept nogil:
    cdef int i
    cdef double total = 0
    if n >= SHORT:
        return dot(n, x, y)
    for i in range(n):
        total += x[i] * y[i]
    return total


cdef inline void short_axpy(int n, double a, const double* x, double* y) noexcept nogil:
    cdef int i
    if n >= SHORT:
        axpy(n, a, x, y)
    else:
        for i in range(n):
            y[i] += a * x[i]


cdef inline bint factorise(int n, double* a, int stride) noexcept nogil:
    """a = cholesky(a), in place; false if it is not positive definite."""
    cdef int i, j, info
    cdef double pivot
    cdef double* top
    cdef double* row
    if n >= LAPACK_ORDER:
        dpotrf("U", &n, a, &stride, &info)
        return info == 0
    for j in range(n):
        top = a + j * stride
        pivot = top[j] - short_dot(j, top, top)
        if not pivot > 0:
            return False
        top[j] = sqrt(pivot)
        pivot = 1 / top[j]
        for i in range(j + 1, n):
            row = a + i * stride
            row[j] = (row[j] - short_dot(j, row, top)) * pivot
    return True


cdef inline void solve_lower(int n, const double* a, Py_ssize_t stride, double* x) noexcept nogil:
    """x = solve(a, x)"""
    cdef int i
    for i in range(n):
        x[i] = (x[i] - short_dot(i, a + i * stride, x)) / a[i * stride + i]


cdef inline void solve_upper(int n, const double* a, Py_ssize_t stride, double* x) noexcept nogil:
    """x = solve(a.T, x)"""
    cdef int i
    for i in range(n - 1, -1, -1):
        x[i] /= a[i * stride + i]
        short_axpy(i, -x[i], a + i * stride, x)


cdef inline void remove_variable(int n, double* a, Py_ssize_t stride, int gone) noexcept nogil:
    """Make a the factor of the matrix without one row and column, by Givens rotations."""
    cdef int i, j
    cdef double cosine, sine, length, left
    cdef double* row
    for i in range(gone, n - 1):
        for j in range(i + 2):
            a[i * stride + j] = a[(i + 1) * stride + j]
    for j in range(gone, n - 1):
        row = a + j * stride
        length = sqrt(row[j] * row[j] + row[j + 1] * row[j + 1])
        cosine = row[j] / length
        sine = row[j + 1] / length
        for i in range(j, n - 1):
            row = a + i * stride
            left = row[j]
            row[j] = cosine * left + sine * row[j + 1]
            row[j + 1] = cosine * row[j + 1] - sine * left
