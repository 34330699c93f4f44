"""Coordinate descent for SPACE's joint regression, on the Gram matrix."""

from libc.math cimport copysign, fabs, fmax

from bagus._kernels.vectors cimport axpy


def sweep(
    const double[:, ::1] gram,
    const double[::1] root_diagonal,
    const Py_ssize_t[:, ::1] pairs,
    double penalty,
    double[::1] rho,
    double[:, ::1] products,
):
    """Update the partial correlation ``rho`` of each pair once; return the largest move of a slope.

    Variable ``i`` is regressed on ``j`` with the coefficient ``rho * root_diagonal[j] /
    root_diagonal[i]``. ``products[i, j]`` is kept equal to residual ``i`` times variable ``j``.
    """
    cdef int p = gram.shape[0]
    cdef Py_ssize_t pair, i, j
    cdef double forward, backward, curvature, pull, updated, change, largest = 0
    with nogil:
        for pair in range(pairs.shape[0]):
            i, j = pairs[pair, 0], pairs[pair, 1]
            forward = root_diagonal[j] / root_diagonal[i]
            backward = root_diagonal[i] / root_diagonal[j]
            curvature = forward * forward * gram[j, j] + backward * backward * gram[i, i]
            pull = forward * products[i, j] + backward * products[j, i] + curvature * rho[pair]
            updated = copysign(fmax(fabs(pull) - penalty, 0), pull) / curvature
            change = updated - rho[pair]
            if change == 0:
                continue
            rho[pair] = updated
            largest = fmax(largest, fabs(change) * curvature)
            axpy(p, -change * forward, &gram[j, 0], &products[i, 0])
            axpy(p, -change * backward, &gram[i, 0], &products[j, 0])
    return largest
