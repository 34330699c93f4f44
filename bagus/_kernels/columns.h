/* Loops over a block of columns of an inverse. A row of the block is WIDTH numbers. */
#ifndef BAGUS_COLUMNS_H
#define BAGUS_COLUMNS_H

#include <stddef.h>

#include "vectors.h"

#define WIDTH 32
/* Entries decay along a chain. Past this they become zero, before they are subnormal and slow. */
#define NEGLIGIBLE 1e-150

/* block[:head] = solve(L.T, block), where a row that is not marked stands for zeros. */
DISPATCHED void substitute_back(int head, const ptrdiff_t *starts, const int *below,
                                const double *entries, const unsigned char *marked,
                                double *block) {
    for (ptrdiff_t j = head - 1; j >= 0; j--) {
        double sums[WIDTH] = {0}, *row = block + j * WIDTH;
        for (ptrdiff_t a = starts[j]; a < starts[j + 1]; a++) {
            const double *other = block + (ptrdiff_t)below[a] * WIDTH, entry = entries[a];
            for (int c = 0; c < WIDTH; c++) sums[c] -= entry * other[c];
        }
        if (marked[j])
            for (int c = 0; c < WIDTH; c++) sums[c] += row[c];
        for (int c = 0; c < WIDTH; c++) row[c] = fabs(sums[c]) < NEGLIGIBLE ? 0 : sums[c];
    }
}

/* The rows i at which any(abs(block[place[i]] - other[i]) > limit); returns how many. */
DISPATCHED int rows_apart(int p, int width, const double *block, const int *place,
                          const double *other, ptrdiff_t stride, double limit, int *found) {
    int count = 0;
    for (int i = 0; i < p; i++) {
        const double *x = block + (ptrdiff_t)place[i] * WIDTH, *y = other + i * stride;
        long long hit = 0;
        for (int c = 0; c < width; c++) hit |= fabs(x[c] - y[c]) > limit ? -1LL : 0;
        found[count] = i;
        count += hit != 0;
    }
    return count;
}

/* The rows i = order[j] at which any(abs(block[j]) + down[i] * across > limit). */
DISPATCHED int rows_in_doubt(int p, const double *block, const int *order, const double *down,
                             const double *across, double limit, int *found) {
    int count = 0;
    for (int j = 0; j < p; j++) {
        const double *x = block + (ptrdiff_t)j * WIDTH, factor = down[order[j]];
        long long hit = 0;
        for (int c = 0; c < WIDTH; c++) hit |= fabs(x[c]) + factor * across[c] > limit ? -1LL : 0;
        found[count] = order[j];
        count += hit != 0;
    }
    return count;
}

#endif
