"""The dual sweep's copy of W, laid out for speed."""

import numpy as np

cdef enum:
    CACHE_LINE = 64

MOST_THREADS = MOST_PIECES if CAN_SHARE else 1


cdef object _padded(int rows, Py_ssize_t stride, int p, dtype):
    """Return rows that start on cache lines, and that are zero past column p."""
    itemsize = np.dtype(dtype).itemsize
    memory = np.empty(rows * stride * itemsize + CACHE_LINE, np.uint8)
    cdef unsigned char[::1] view = memory
    cdef size_t offset = -<size_t> &view[0] % CACHE_LINE
    result = memory[offset:offset + rows * stride * itemsize].view(dtype).reshape(rows, stride)
    result[:, p:] = 0
    return result


cdef void* _address(array):
    cdef unsigned char[:, ::1] view = array.view(np.uint8)
    return &view[0, 0]


cdef class WorkingCovariance(Gram):
    """A symmetric matrix with the given ``diagonal``, beside copies of S and the weights at zero.

    It is the first p columns of ``entries``. A sweep's time goes in reading its rows, so ``single``
    precision halves it. A new row is mirrored into its column later, with a few others. Up to
    ``threads`` threads share each pass: see `assist`.
    """

    def __init__(self, emp_cov, diagonal, at_zero, *, bint single, int threads):
        cdef int k, chunks = (len(emp_cov) + CHUNK - 1) // CHUNK
        self.sources, self.diagonal = (emp_cov, at_zero), diagonal
        self.w.p, self.w.n_pieces = len(emp_cov), min(threads, MOST_THREADS, chunks)
        # An odd number of cache lines keeps a column's entries out of each other's cache sets.
        self.w.stride = chunks * CHUNK + CHUNK // 2
        self.w.limit_stride = self.w.stride if len(at_zero) > 1 else 0
        for k in range(self.w.n_pieces):
            self.w.pieces[k].start = CHUNK * (chunks * k // self.w.n_pieces)
            self.w.pieces[k].stop = CHUNK * (chunks * (k + 1) // self.w.n_pieces)
        self.found = np.empty(self.w.stride, np.intc)
        self.w.found = &self.found[0]
        self._allocate(single)

    def _allocate(self, bint single):
        cdef int p = self.w.p
        emp_cov, at_zero = self.sources
        self.w.single = single
        self.entries, self.emp_cov, self.limits, self.vectors = [
            _padded(rows, self.w.stride, p, np.float32 if single else np.float64)
            for rows in (p, p, len(at_zero), 2)
        ]
        self.emp_cov[:, :p] = emp_cov
        np.fill_diagonal(self.emp_cov, self.diagonal)
        self.limits[:, :p] = np.minimum(at_zero, np.finfo(np.float32).max) if single else at_zero
        self.vectors[0, :p] = 1 / np.sqrt(self.diagonal)
        self.w.entries, self.w.emp_cov = _address(self.entries), _address(self.emp_cov)
        self.w.limits = _address(self.limits)
        self.w.inverse_root, self.w.fitted = _address(self.vectors), _address(self.vectors[1:])

    @property
    def single(self):
        return self.w.single != 0

    @property
    def threads(self):
        return self.w.n_pieces

    def use_double(self):
        """Go on in double precision."""
        entries = self.entries
        self._allocate(False)
        self.entries[:] = entries
        np.fill_diagonal(self.entries, self.diagonal)

    def load(self, const double[:, ::1] covariance, const double[::1] factors):
        """W = covariance * outer(factors, factors)"""
        cdef int j
        with nogil:
            for j in range(self.w.p):
                load_row(&self.w, j, &covariance[j, 0], &factors[0])
        np.fill_diagonal(self.entries, self.diagonal)

    def clear(self):
        """Keep only the diagonal."""
        self.entries[:] = 0
        np.fill_diagonal(self.entries, self.diagonal)

    def overshoot(self):
        """Return ``max(abs(W - S) / at_zero)``, over the weights that are not zero."""
        cdef int j
        cdef double largest = 0
        with nogil:
            for j in range(self.w.p):
                largest = max(largest, row_overshoot(&self.w, j))
        return largest

    def pull(self, double kept):
        """W = S + kept * (W - S)"""
        self.entries -= self.emp_cov
        self.entries *= kept
        self.entries += self.emp_cov

    def share(self, bint shared):
        """Say whether the calls of `assist` are to go on."""
        set_shared(&self.w, shared)

    def assist(self, int piece):
        """Take this piece of each pass off the sweeping thread. Piece 0 is that thread's own."""
        with nogil:
            help(&self.w, piece)

    cdef double entry(self, int j, int i) noexcept nogil:
        return get(&self.w, self.w.entries, j * self.w.stride + i)

    cdef void open_column(self, int j) noexcept nogil:
        """Start work on a column. Its entry on the diagonal takes no part in `change`."""
        freshen_row(&self.w, j)
        self.w.column = j
        self.own_inverse_root = get(&self.w, self.w.inverse_root, j)

    cdef void gather(self, ColumnLasso lasso) noexcept nogil:
        gather_block(&self.w, lasso.size, &lasso.members[0], lasso.block)

    cdef int fit(self, ColumnLasso lasso, const double* target) noexcept nogil:
        """Only the entries of ``lasso.fitted`` at the members and at ``found`` are set."""
        cdef int k, a, i, count = 0
        self.w.size, self.w.members, self.w.beta = lasso.size, &lasso.members[0], &lasso.beta[0]
        put(&self.w, self.w.inverse_root, self.w.column, 0)
        run_pass(&self.w, FIT)
        put(&self.w, self.w.inverse_root, self.w.column, self.own_inverse_root)
        for k in range(self.w.n_pieces):
            for a in range(self.w.pieces[k].count):
                lasso.found[count] = self.w.found[self.w.pieces[k].start + a]
                count += 1
        # The pass knew only the weights at zero, and a member that has left has a lower one.
        for k in range(lasso.started):
            i = lasso.first_members[k]
            if not lasso.is_member[i]:
                a = 0
                while a < count and lasso.found[a] != i:
                    a += 1
                lasso.found[a] = i
                count += a == count
        for k in range(count):
            lasso.fitted[lasso.found[k]] = get(&self.w, self.w.fitted, lasso.found[k])
        for k in range(lasso.size):
            lasso.fitted[lasso.members[k]] = get(&self.w, self.w.fitted, lasso.members[k])
        return count

    cdef double change(self) noexcept nogil:
        """Return how far the last fit is from the column, relative to sqrt(w_ii * w_jj)."""
        cdef int k
        cdef double largest = 0
        for k in range(self.w.n_pieces):
            largest = max(largest, self.w.pieces[k].change)
        return largest * self.own_inverse_root

    cdef void close_column(self, ColumnLasso lasso, double over_relaxation) noexcept nogil:
        """Move the column to the last fit, and further where the precision is zero."""
        cdef Working* w = &self.w
        cdef int k, j = w.column
        cdef double variance = self.entry(j, j)
        w.over_relaxation = over_relaxation
        run_pass(w, STEP)
        put(w, w.entries, j * w.stride + j, variance)
        for k in range(lasso.size):
            put(w, w.entries, j * w.stride + lasso.members[k], lasso.fitted[lasso.members[k]])
        for k in range(w.pending):
            put(w, w.entries, w.waiting[k] * w.stride + j, self.entry(j, w.waiting[k]))
        w.waiting[w.pending] = j
        w.pending += 1
        if w.pending == MOST_PENDING:
            self.mirror()

    cdef void mirror(self) noexcept nogil:
        if self.w.pending:
            run_pass(&self.w, MIRROR)
        self.w.pending = 0
