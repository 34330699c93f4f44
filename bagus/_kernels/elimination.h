/* Solving a column's few equations. A loop of a few turns ends in a mispredicted branch, which
 * costs more than its arithmetic, so the first rows are written out in full by the compiler. */
#ifndef BAGUS_ELIMINATION_H
#define BAGUS_ELIMINATION_H

#include "lanes.h"
#include "vectors.h"

#define FEW 32
#define WRITTEN_OUT 10

typedef double Row[FEW];

/* Take variable k out of the equations before it; false if its pivot is not positive. */
ALWAYS_INLINE int eliminate_written_out(int k, Row *rows, double *x) {
    if (!(rows[k][k] > 0)) return 0;
    double reciprocal = rows[k][k] = 1 / rows[k][k];
    UNROLLED for (int a = 0; a < k; a++) {
        double share = rows[k][a] * reciprocal;
        x[a] -= share * x[k];
        UNROLLED for (int b = 0; b <= a; b++) rows[a][b] -= share * rows[k][b];
    }
    return 1;
}

/* The same by whole vectors, `width` entries to a row. Those past the diagonal are not used. */
ALWAYS_INLINE int eliminate_by_lanes(int k, int width, Row *rows, double *x) {
    lanes_double top[FEW / DOUBLE_LANES];
    if (!(rows[k][k] > 0)) return 0;
    double reciprocal = 1 / rows[k][k], known = x[k] * reciprocal;
    for (int g = 0; g < width / DOUBLE_LANES; g++)
        top[g] = ((lanes_double *)rows[k])[g] * reciprocal;
    UNROLLED for (int first = width - 4; first >= 0; first -= 4)
        for (int a = first; a < first + 4 && (first < width - 4 || a < k); a++) {
            double share = rows[k][a];
            x[a] -= share * known;
            for (int g = 0; g < (first + 4) / DOUBLE_LANES; g++)
                ((lanes_double *)rows[a])[g] -= share * top[g];
        }
    rows[k][k] = reciprocal;
    return 1;
}

/* Leave WRITTEN_OUT equations of the n. Rows must be finite up to a multiple of four entries. */
DISPATCHED int eliminate_last(int n, Row *rows, double *x) {
    int definite = 1;
    for (int k = n - 1; k >= WRITTEN_OUT && definite; k--) switch ((k + 3) / 4) {
        case 3: definite = eliminate_by_lanes(k, 12, rows, x); break;
        case 4: definite = eliminate_by_lanes(k, 16, rows, x); break;
        case 5: definite = eliminate_by_lanes(k, 20, rows, x); break;
        case 6: definite = eliminate_by_lanes(k, 24, rows, x); break;
        case 7: definite = eliminate_by_lanes(k, 28, rows, x); break;
        default: definite = eliminate_by_lanes(k, 32, rows, x);
    }
    return definite;
}

/* x = solve(rows, x), from the lower triangle, which is lost. False if it is not definite. */
DISPATCHED int solve_few(int n, Row *__restrict rows, double *__restrict x) {
    if (n > WRITTEN_OUT && !eliminate_last(n, rows, x)) return 0;
    UNROLLED for (int k = WRITTEN_OUT - 1; k >= 0; k--)
        if (k < n && !eliminate_written_out(k, rows, x)) return 0;
    UNROLLED for (int k = 0; k < WRITTEN_OUT; k++) {
        if (k == n) return 1;
        UNROLLED for (int a = 0; a < k; a++) x[k] -= rows[k][a] * x[a];
        x[k] *= rows[k][k];
    }
    for (int k = WRITTEN_OUT; k < n; k++) {
        double left = x[k];
        for (int a = 0; a < k; a++) left -= rows[k][a] * x[a];
        x[k] = left * rows[k][k];
    }
    return 1;
}

#endif
