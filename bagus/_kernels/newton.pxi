"""The two heavy parts of a Newton step on a few entries of the precision matrix."""

import numpy as np


def hessian(const double[:, ::1] covariance, const Py_ssize_t[::1] rows,
            const Py_ssize_t[::1] columns):
    """Return the Hessian of ``-log det(Theta) / 2`` in the given entries of one triangle."""
    cdef Py_ssize_t size = rows.shape[0], e, f
    result = np.empty((size, size))
    cdef double[:, ::1] matrix = result
    # An entry off the diagonal stands in the matrix twice, and one on it once.
    cdef const double[::1] share = np.where(np.equal(rows, columns), 0.5, 1.0)
    cdef const double* first
    cdef const double* second
    with nogil:
        for e in range(size):
            first, second = &covariance[rows[e], 0], &covariance[columns[e], 0]
            for f in range(size):
                matrix[e, f] = share[e] * share[f] * (
                    first[rows[f]] * second[columns[f]] + first[columns[f]] * second[rows[f]]
                )
    return result


def solve_lasso(const double[:, ::1] matrix, const double[::1] target, const double[::1] limit,
                const double[::1] start):
    """Minimise ``x @ matrix @ x / 2 - target @ x + limit @ abs(x)``; None if it is not convex."""
    cdef int size = matrix.shape[0], k
    cdef Gram gram = Gram(matrix)
    cdef ColumnLasso lasso = ColumnLasso(size)
    cdef bint solved
    result = np.zeros(size)
    cdef double[::1] x = result
    with nogil:
        for k in range(size):
            # Few members must each have a sign. Many are quicker solved all together.
            if start[k] != 0 or size > FEW:
                lasso.members[lasso.size], lasso.beta[lasso.size] = k, start[k]
                lasso.is_member[k] = True
                lasso.size += 1
            lasso.limit[k] = limit[k]
            lasso.step[k] = matrix[k, k]
        lasso.scale_by(lasso.step)
        solved = lasso.solve(gram, &target[0])
        for k in range(lasso.size):
            x[lasso.members[k]] = lasso.beta[k]
    return result if solved else None
