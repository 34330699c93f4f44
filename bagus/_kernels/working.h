/* The dual sweep's copy of W, in single or double precision. */
#ifndef BAGUS_WORKING_H
#define BAGUS_WORKING_H

#include <stddef.h>
#include <stdint.h>

#include "elimination.h"
#include "lanes.h"
#include "vectors.h"

#define CHUNK 32
/* New rows wait to be mirrored until there are enough to fill whole cache lines. Those that are
 * visited again and again wait longer, for a column is far slower to write than a row. */
#define TILE_SIDE 16
#define MOST_PENDING 256
/* With more variables than this, rows are fetched so many bytes ahead of their use. */
#define MOST_CACHED 500
#define FETCH_AHEAD 512

typedef struct {
    int p, single, mirrors_at_once;
    ptrdiff_t stride, limit_stride;
    void *entries, *emp_cov, *limits, *inverse_root, *fitted;
    int column, pending, most_pending, waiting[MOST_PENDING];
} Working;

/* to = from.T, for squares of side TILE_SIDE. */
#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
static inline void transpose_single(const float *from, float *to, ptrdiff_t stride) {
    for (int j = 0; j < TILE_SIDE; j += 4)
        for (int i = 0; i < TILE_SIDE; i += 4) {
            __m128 r[4];
            for (int k = 0; k < 4; k++) r[k] = _mm_loadu_ps(from + (i + k) * stride + j);
            _MM_TRANSPOSE4_PS(r[0], r[1], r[2], r[3]);
            for (int k = 0; k < 4; k++) _mm_storeu_ps(to + (j + k) * stride + i, r[k]);
        }
}
#else
static inline void transpose_single(const float *from, float *to, ptrdiff_t stride) {
    for (int j = 0; j < TILE_SIDE; j++)
        for (int i = 0; i < TILE_SIDE; i++) to[j * stride + i] = from[i * stride + j];
}
#endif

static inline void transpose_double(const double *from, double *to, ptrdiff_t stride) {
    for (int j = 0; j < TILE_SIDE; j++)
        for (int i = 0; i < TILE_SIDE; i++) to[j * stride + i] = from[i * stride + j];
}

/* Entries decay along a chain. Past NEGLIGIBLE they become zero, before they are subnormal. */
#define REAL float
#define BITS int32_t
#define ABS fabsf
#define NAME(name) name##_single
#define NEGLIGIBLE 1e-25
#define TRANSPOSE transpose_single
#include "passes.h"

#define REAL double
#define BITS int64_t
#define ABS fabs
#define NAME(name) name##_double
#define NEGLIGIBLE 1e-300
#define TRANSPOSE transpose_double
#include "passes.h"

#define EITHER(w, name) ((w)->single ? name##_single : name##_double)

static inline double get(const Working *w, const void *array, ptrdiff_t i) {
    return w->single ? ((const float *)array)[i] : ((const double *)array)[i];
}

static inline void put(const Working *w, void *array, ptrdiff_t i, double value) {
    if (w->single) ((float *)array)[i] = (float)value;
    else ((double *)array)[i] = value;
}

static inline void load_row(const Working *w, int j, const double *source, const double *factors) {
    EITHER(w, load)(w, j, source, factors);
}

static inline void store_row(const Working *w, int j, double *out) { EITHER(w, store)(w, j, out); }

static inline void copy_row(const Working *w, const double *source, void *matrix, int j) {
    EITHER(w, copy)(w, source, matrix, j);
}

static inline void pull_row(const Working *w, int j, double kept) { EITHER(w, pull)(w, j, kept); }

static inline double row_overshoot(const Working *w, int j) { return EITHER(w, overshoot)(w, j); }

static inline void freshen_row(const Working *w, int j) { EITHER(w, freshen)(w, j); }

static inline void gather_block(const Working *w, int size, const int *members, double *block) {
    EITHER(w, gather)(w, size, members, block);
}

static inline int solve_members(const Working *w, int size, const int *members, double *x) {
    return EITHER(w, solve)(w, size, members, x);
}

static inline int fit_row(const Working *w, int size, const int *members, const double *beta,
                          int *found, double *change) {
    return EITHER(w, fit)(w, size, members, beta, found, change);
}

static inline void step_row(Working *w, double over_relaxation, int size, const int *members) {
    EITHER(w, step)(w, over_relaxation, size, members);
}

static inline void mirror_rows(Working *w) {
    if (w->pending) EITHER(w, mirror)(w);
}

#endif
