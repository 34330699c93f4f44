"""Random numbers from a NumPy generator, without the GIL."""

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport log, sqrt


# NumPy's bitgen_t, a public layout. Spelling it out spares the build NumPy's headers.
cdef struct BitGenerator:
    void* state
    void* next_uint64
    void* next_uint32
    double (*next_double)(void* state) noexcept nogil


@cython.final
cdef class Random:
    cdef object generator
    cdef BitGenerator* bits
    cdef double spare
    cdef bint has_spare

    def __init__(self, generator):
        self.generator = generator
        self.bits = <BitGenerator*> PyCapsule_GetPointer(
            generator.bit_generator.capsule, "BitGenerator"
        )

    cdef inline double uniform(self) noexcept nogil:
        return self.bits.next_double(self.bits.state)

    cdef inline int below(self, int count) noexcept nogil:
        return <int> (self.uniform() * count)

    cdef inline bint accepts(self, double log_ratio) noexcept nogil:
        """Do Metropolis's test, which a ratio of NaN fails."""
        return log_ratio >= 0 or log(1 - self.uniform()) < log_ratio

    cdef int pick(self, int count, const double* weights, double total) noexcept nogil:
        """Choose a place in proportion to weights of that total."""
        cdef int i, chosen = 0
        total *= self.uniform()
        for i in range(count):
            if weights[i] > 0:
                chosen = i
                total -= weights[i]
                if total < 0:
                    break
        return chosen

    cdef double normal(self) noexcept nogil:
        """Marsaglia's polar method, which gives two at a time."""
        cdef double x = 0, y = 0, square = 0
        self.has_spare = not self.has_spare
        if not self.has_spare:
            return self.spare
        while not 0 < square < 1:
            x, y = 2 * self.uniform() - 1, 2 * self.uniform() - 1
            square = x * x + y * y
        square = sqrt(-2 * log(square) / square)
        self.spare = y * square
        return x * square
