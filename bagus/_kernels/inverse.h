/* The inverse of a small positive definite matrix, where LAPACK's set-up is most of its time. */
#ifndef BAGUS_INVERSE_H
#define BAGUS_INVERSE_H

#include <math.h>
#include <stddef.h>

#include "lanes.h"
#include "vectors.h"

#define SMALL_ORDER 32

/* Gauss-Jordan elimination on an even number of rows, of `groups` vectors each. Its time goes in
 * storing them, so it takes two pivots at once. Returns the log determinant, or NaN. */
ALWAYS_INLINE double gauss_jordan(int n, int groups, lanes_double *rows) {
    double product = 1, log_determinant = 0;
    for (int k = 0; k < n; k += 2) {
        lanes_double first[SMALL_ORDER / DOUBLE_LANES], second[SMALL_ORDER / DOUBLE_LANES];
        lanes_double *top = rows + k * groups, *next = top + groups;
        double *upper = (double *)top + k, *lower = (double *)next + k;
        double ratio = upper[1] / upper[0], schur = lower[1] - ratio * upper[1];
        if (!(upper[0] > 0 && schur > 0)) return NAN;
        for (int half = 0; half < 2; half++) {
            if (product < 1e-100 || product > 1e100) log_determinant += log(product), product = 1;
            product *= half ? schur : upper[0];
        }
        /* The pivots' block has the inverse [[a, b], [b, c]]. */
        double c = 1 / schur, b = -ratio * c, a = 1 / upper[0] - ratio * b;
        for (int g = 0; g < groups; g++)
            first[g] = a * top[g] + b * next[g], second[g] = b * top[g] + c * next[g];
        for (int i = 0; i < n; i++) {
            double *row = (double *)(rows + i * groups), x = row[k], y = row[k + 1];
            for (int g = 0; g < groups; g++)
                rows[i * groups + g] = rows[i * groups + g] - x * first[g] - y * second[g];
            row[k] = -(a * x + b * y), row[k + 1] = -(b * x + c * y);
        }
        for (int g = 0; g < groups; g++) top[g] = first[g], next[g] = second[g];
        upper[0] = a, upper[1] = lower[0] = b, lower[1] = c;
    }
    return log_determinant + log(product);
}

/* a = inv(a), for n <= SMALL_ORDER. Returns the log determinant that it had, or NaN. */
DISPATCHED double invert_small(int n, double *a, ptrdiff_t stride) {
    ALIGNED lanes_double rows[SMALL_ORDER * SMALL_ORDER / DOUBLE_LANES];
    double *cells = (double *)rows, result;
    int width = (n + 3) / 4 * 4, even = n + n % 2;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < width; j++) cells[i * width + j] = j < n ? a[i * stride + j] : 0;
    for (int j = 0; n < even && j < width; j++) cells[n * width + j] = j == n;
    /* With a constant width the pivots' rows stay in registers. */
    switch (width) {
        case 4: result = gauss_jordan(even, 4 / DOUBLE_LANES, rows); break;
        case 8: result = gauss_jordan(even, 8 / DOUBLE_LANES, rows); break;
        case 12: result = gauss_jordan(even, 12 / DOUBLE_LANES, rows); break;
        case 16: result = gauss_jordan(even, 16 / DOUBLE_LANES, rows); break;
        case 20: result = gauss_jordan(even, 20 / DOUBLE_LANES, rows); break;
        case 24: result = gauss_jordan(even, 24 / DOUBLE_LANES, rows); break;
        case 28: result = gauss_jordan(even, 28 / DOUBLE_LANES, rows); break;
        default: result = gauss_jordan(even, 32 / DOUBLE_LANES, rows);
    }
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) a[i * stride + j] = a[j * stride + i] = cells[i * width + j];
    return result;
}

#endif
