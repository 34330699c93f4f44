"""Work space that costs far less to get than NumPy's arrays, for objects that small fits make."""

from libc.stdlib cimport calloc, free

cdef enum:
    MOST_BLOCKS = 16


cdef class Arena:
    """Hands out zeroed blocks, which last as long as it does."""

    cdef void* blocks[MOST_BLOCKS]
    cdef int n_blocks

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL:
        cdef void* block = calloc(count + 1, item_size) if self.n_blocks < MOST_BLOCKS else NULL
        if block == NULL:
            raise MemoryError
        self.blocks[self.n_blocks] = block
        self.n_blocks += 1
        return block

    cdef double* doubles(self, Py_ssize_t count) except NULL:
        return <double*> self.take(count, sizeof(double))

    cdef int* ints(self, Py_ssize_t count) except NULL:
        return <int*> self.take(count, sizeof(int))

    def __dealloc__(self):
        for k in range(self.n_blocks):
            free(self.blocks[k])
