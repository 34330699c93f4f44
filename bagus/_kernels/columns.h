/* Loops over a block of columns of an inverse. A row of the block is WIDTH numbers. */
#ifndef BAGUS_COLUMNS_H
#define BAGUS_COLUMNS_H

#include <stddef.h>
#include <string.h>

#include "lanes.h"
#include "vectors.h"

#define WIDTH 32
/* Entries decay along a chain. Past this they become zero, before they are subnormal and slow. */
#define NEGLIGIBLE 1e-150

/* A block of a p x p matrix has its rows far apart, so they are asked for this many ahead. */
#define AHEAD 16
#define LINE 8

static inline void prefetch_row(const double *row) {
    for (int c = 0; c < WIDTH; c += LINE) PREFETCH(row + c);
    PREFETCH(row + WIDTH - 1);
}

/* out[start:, first:first + WIDTH] = block[place[start:]], and its mirror image. */
DISPATCHED void store_block(ptrdiff_t p, ptrdiff_t first, ptrdiff_t start, const double *block,
                            const int *place, double *out) {
    for (ptrdiff_t top = start; top < p; top += LINE) {
        ptrdiff_t height = p - top < LINE ? p - top : LINE;
        const double *rows[LINE];
        for (ptrdiff_t k = 0; k < height; k++) {
            double *target = out + (top + k) * p + first;
            if (top + k + AHEAD < p) prefetch_row(target + AHEAD * p);
            rows[k] = block + (ptrdiff_t)place[top + k] * WIDTH;
            memcpy(target, rows[k], WIDTH * sizeof(double));
        }
        for (ptrdiff_t c = 0; c < WIDTH; c++) {
            double *target = out + (first + c) * p + top;
            if (top + AHEAD < p) PREFETCH(target + AHEAD);
            for (ptrdiff_t k = 0; k < height; k++) target[k] = rows[k][c];
        }
    }
}

/* block[:head] = solve(L.T, block), where a row that is not marked stands for zeros. */
DISPATCHED void substitute_back(int head, const ptrdiff_t *starts, const int *below,
                                const double *entries, const unsigned char *marked,
                                double *block) {
    enum { GROUPS = WIDTH * sizeof(double) / sizeof(lanes_double) };
    for (ptrdiff_t j = head - 1; j >= 0; j--) {
        double *row = block + j * WIDTH;
        lanes_double sums[GROUPS] = {0}, *out = (lanes_double *)row;
        if (marked[j])
            for (int g = 0; g < GROUPS; g++) sums[g] = out[g];
        for (ptrdiff_t a = starts[j]; a < starts[j + 1]; a++) {
            const lanes_double *other = (const lanes_double *)(block + (ptrdiff_t)below[a] * WIDTH);
            for (int g = 0; g < GROUPS; g++) sums[g] -= entries[a] * other[g];
        }
        for (int g = 0; g < GROUPS; g++) out[g] = sums[g];
        for (ptrdiff_t c = 0; c < WIDTH; c++) row[c] = fabs(row[c]) < NEGLIGIBLE ? 0 : row[c];
    }
}

/* The rows i at which any(abs(block[place[i]] - other[i]) > limit); returns how many. */
DISPATCHED int rows_apart(int p, int width, const double *block, const int *place,
                          const double *other, ptrdiff_t stride, double limit, int *found) {
    int count = 0;
    for (int i = 0; i < p; i++) {
        const double *x = block + (ptrdiff_t)place[i] * WIDTH, *y = other + i * stride;
        long long hit = 0;
        if (i + AHEAD < p) prefetch_row(y + AHEAD * stride);
        for (ptrdiff_t c = 0; c < width; c++) hit |= fabs(x[c] - y[c]) > limit ? -1LL : 0;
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
