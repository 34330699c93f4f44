"""The best graph without cycles (Chow and Liu), whose fit has a closed form."""

from libc.math cimport fabs, sqrt

import numpy as np

from bagus._kernels.penalty cimport Penalty
from bagus._kernels.vectors cimport dot

# Below any link that matters.
cdef double ROOT_STRENGTH = 1e-9


def fit_forest(const double[:, ::1] emp_cov, const double[::1] diagonal, Penalty penalty):
    """Return the precision, covariance and order of growth of the forest of strongest links.

    Only covariances above their penalty at zero are links. They are ranked after a toll between
    the spike's weight and the slab's, so that a leaf joins its hub rather than a sibling that is
    as close by chance. Each link is then shrunk by the slab's weight.
    """
    cdef int p = emp_cov.shape[0], joined, j, i, up
    precision_array, covariance_array = np.zeros((p, p)), np.zeros((p, p))
    cdef double[:, ::1] precision = precision_array, covariance = covariance_array
    cdef const double[::1] inverse_root = 1 / np.sqrt(diagonal)
    order_array = np.empty(p, dtype=np.intp)
    cdef Py_ssize_t[::1] order = order_array
    cdef double[::1] strength = np.empty(p)
    cdef double[::1] scaled = np.empty(p)
    cdef int[::1] parent = np.full(p, -1, dtype=np.intc)
    cdef const double* at_zero
    cdef double link, slope, residual, toll = sqrt(penalty.spike * penalty.slab)
    with nogil:
        # Each tree's root is its most correlated variable, whatever the order of the columns.
        for j in range(p):
            for i in range(p):
                scaled[i] = emp_cov[j, i] * inverse_root[i]
            strength[j] = ROOT_STRENGTH * dot(p, &scaled[0], &scaled[0]) / diagonal[j] / p
        # Prim's algorithm. A variable that has joined has strength -1.
        for joined in range(p):
            j = 0
            for i in range(p):
                if strength[i] > strength[j]:
                    j = i
            strength[j] = -1
            order[joined] = j
            up = parent[j]
            residual = diagonal[j]
            if up >= 0:
                link = emp_cov[j, up] * (1 - penalty.slab / fabs(emp_cov[j, up]))
                slope = link / diagonal[up]
                residual -= slope * link
                precision[j, up] = precision[up, j] = -slope / residual
                precision[up, up] += slope * slope / residual
                for i in range(p):
                    if strength[i] < 0:
                        covariance[j, i] = covariance[i, j] = slope * covariance[up, i]
            precision[j, j] = 1 / residual
            covariance[j, j] = diagonal[j]

            at_zero = penalty.row_at_zero(j)
            for i in range(p):
                if strength[i] >= 0 and fabs(emp_cov[j, i]) > at_zero[i]:
                    link = fabs(emp_cov[j, i]) - min(toll, at_zero[i])
                    link *= inverse_root[i] * inverse_root[j]
                    if link > strength[i]:
                        strength[i] = link
                        parent[i] = j
    return precision_array, covariance_array, order_array
