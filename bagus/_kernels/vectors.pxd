cdef extern from "vectors.h" nogil:
    double dot(int n, const double* x, const double* y)
    void axpy(int n, double a, const double* x, double* y)
    void mix_ends(int n, double scale, double share, double* first, double* last)
    void combine(int n, int count, const double* weights, const double** rows, double* out)
    int find_beyond(int n, const double* x, const double* y, const double* limit, int* found)
    int find_nonzero(int n, const double* x, int* found)
    double largest_gap(int n, const double* x, const double* y, const double* weights)
    int first_largest(int n, const double* x)
