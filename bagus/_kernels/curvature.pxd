# An approximate inverse of the likelihood's Hessian, for vectors that have an entry for each
# variable's diagonal and then one for each pair.
#
# The inverse Hessian is the curvature in W of -log det(W) / 2. In a forest that is a term for each
# variance, and -log(1 - r**2) / 2 for each link of correlation r. So the strongest pairs that make
# a forest get their exact terms, and the others the part of theirs that is sure to be convex.

cdef struct Curvature:
    int p, size
    const Py_ssize_t* rows
    const Py_ssize_t* columns
    const unsigned char* in_forest
    const unsigned char* free
    # One over the standard deviations, and then the correlations.
    const double* standardised


cdef inline int find_root(int* parent, int v) noexcept nogil:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


cdef inline void precondition(const Curvature* c, const double* gradient,
                              double* step) noexcept nogil:
    """step = inverse(Hessian) @ gradient, on the free entries."""
    cdef int k
    cdef Py_ssize_t i, j
    cdef const double* inverse_root = c.standardised
    cdef double r, inflation, slope, first, second, mean, turn, pull, shared, apart
    for k in range(c.p):
        step[k] = gradient[k] * inverse_root[k] * inverse_root[k]
    for k in range(c.p, c.size):
        step[k] = 0
        if not c.free[k]:
            continue
        i, j, r = c.rows[k - c.p], c.columns[k - c.p], c.standardised[k]
        inflation = 1 / (1 - r * r)
        slope = c.in_forest[k] * r * inflation
        # Read as a change of W, the gradient moves each log standard deviation, and turns r.
        first = gradient[i] * inverse_root[i] * inverse_root[i]
        second = gradient[j] * inverse_root[j] * inverse_root[j]
        mean = first + second
        turn = gradient[k] * inverse_root[i] * inverse_root[j] - r * mean
        pull = (1 + r * r) * inflation * inflation * turn - slope * mean
        step[k] = pull * inverse_root[i] * inverse_root[j]
        shared, apart = (pull * r + slope * turn) / 2, slope * r * (first - second) / 2
        step[i] += apart - shared
        step[j] -= apart + shared
    for k in range(c.p):
        step[k] *= 2 * inverse_root[k] * inverse_root[k]
