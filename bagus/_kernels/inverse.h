/* The inverse of a small positive definite matrix, where LAPACK's set-up is most of its time. */
#ifndef BAGUS_INVERSE_H
#define BAGUS_INVERSE_H

#include <math.h>
#include <stddef.h>

#include "lanes.h"
#include "vectors.h"

#define SMALL_ORDER 32

/* Gauss-Jordan elimination on rows of `groups` vectors. Returns the log determinant, or NaN. */
ALWAYS_INLINE double gauss_jordan(int n, int groups, lanes_double *rows) {
    double product = 1, log_determinant = 0;
    for (int k = 0; k < n; k++) {
        lanes_double scaled[SMALL_ORDER / DOUBLE_LANES], kept[SMALL_ORDER / DOUBLE_LANES];
        double *top = (double *)(rows + k * groups), pivot = top[k], reciprocal = 1 / pivot;
        if (!(pivot > 0)) return NAN;
        if (product < 1e-100 || product > 1e100) log_determinant += log(product), product = 1;
        product *= pivot;
        for (int g = 0; g < groups; g++) scaled[g] = kept[g] = rows[k * groups + g] * reciprocal;
        for (int i = 0; i < n; i++) {
            double *row = (double *)(rows + i * groups), share = row[k];
            for (int g = 0; g < groups; g++) rows[i * groups + g] -= share * scaled[g];
            row[k] = -share * reciprocal;
        }
        for (int g = 0; g < groups; g++) rows[k * groups + g] = kept[g];
        top[k] = reciprocal;
    }
    return log_determinant + log(product);
}

/* a = inv(a), for n <= SMALL_ORDER. Returns the log determinant that it had, or NaN. */
DISPATCHED double invert_small(int n, double *a, ptrdiff_t stride) {
    ALIGNED lanes_double rows[SMALL_ORDER * SMALL_ORDER / DOUBLE_LANES];
    double *cells = (double *)rows, result;
    int width = (n + 7) / 8 * 8;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < width; j++) cells[i * width + j] = j < n ? a[i * stride + j] : 0;
    /* With a constant width the pivot's row stays in registers. */
    switch (width) {
        case 8: result = gauss_jordan(n, 8 / DOUBLE_LANES, rows); break;
        case 16: result = gauss_jordan(n, 16 / DOUBLE_LANES, rows); break;
        case 24: result = gauss_jordan(n, 24 / DOUBLE_LANES, rows); break;
        default: result = gauss_jordan(n, 32 / DOUBLE_LANES, rows);
    }
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) a[i * stride + j] = a[j * stride + i] = cells[i * width + j];
    return result;
}

#endif
