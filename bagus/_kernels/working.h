/* The dual sweep's copy of W, in single or double precision, and the threads that share a pass. */
#ifndef BAGUS_WORKING_H
#define BAGUS_WORKING_H

#include <stddef.h>
#include <stdint.h>

#include "lanes.h"
#include "vectors.h"

#define CHUNK 32
/* New rows wait to be mirrored until there are enough to fill whole cache lines. */
#define MOST_PENDING 16
#define MOST_PIECES 4

enum { FIT, STEP, MIRROR };
enum { IDLE, POSTED, TAKEN };

/* One thread's part of every row, and its results. The padding keeps it to its own cache line. */
typedef struct {
    int state, start, stop, count;
    double change;
    char padding[104];
} Piece;

typedef struct {
    int p, single, n_pieces, shared;
    ptrdiff_t stride, limit_stride;
    void *entries, *emp_cov, *limits, *inverse_root, *fitted;
    int *found;
    int pending, waiting[MOST_PENDING];
    /* The pass that is under way, and its arguments. */
    int pass, column, size;
    const int *members;
    const double *beta;
    double over_relaxation;
    char padding[64];
    Piece pieces[MOST_PIECES];
} Working;

#if defined(__GNUC__)
#define CAN_SHARE 1
#define READ(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
#define WRITE(place, value) __atomic_store_n(place, value, __ATOMIC_RELEASE)
#define TAKE(state) __sync_bool_compare_and_swap(state, POSTED, TAKEN)
#else
#define CAN_SHARE 0
#define READ(place) (*(place))
#define WRITE(place, value) (*(place) = (value))
#define TAKE(state) 1
#endif

/* to = from.T, for squares of side MOST_PENDING. */
#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
static inline void transpose_single(const float *from, float *to, ptrdiff_t stride) {
    for (int j = 0; j < MOST_PENDING; j += 4)
        for (int i = 0; i < MOST_PENDING; i += 4) {
            __m128 r[4];
            for (int k = 0; k < 4; k++) r[k] = _mm_loadu_ps(from + (i + k) * stride + j);
            _MM_TRANSPOSE4_PS(r[0], r[1], r[2], r[3]);
            for (int k = 0; k < 4; k++) _mm_storeu_ps(to + (j + k) * stride + i, r[k]);
        }
}
#else
static inline void transpose_single(const float *from, float *to, ptrdiff_t stride) {
    for (int j = 0; j < MOST_PENDING; j++)
        for (int i = 0; i < MOST_PENDING; i++) to[j * stride + i] = from[i * stride + j];
}
#endif

static inline void transpose_double(const double *from, double *to, ptrdiff_t stride) {
    for (int j = 0; j < MOST_PENDING; j++)
        for (int i = 0; i < MOST_PENDING; i++) to[j * stride + i] = from[i * stride + j];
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

static inline double row_overshoot(const Working *w, int j) { return EITHER(w, overshoot)(w, j); }

static inline void freshen_row(const Working *w, int j) {
    if (w->single) fresh_row_single(w, j);
    else fresh_row_double(w, j);
}

static inline void gather_block(const Working *w, int size, const int *members, double *block) {
    EITHER(w, gather)(w, size, members, block);
}

static inline void do_piece(const Working *w, Piece *piece) {
    if (w->pass == FIT) EITHER(w, fit)(w, piece);
    else if (w->pass == STEP) EITHER(w, step)(w, piece);
    else EITHER(w, mirror)(w, piece);
}

/* Do a pass. A piece that its helper has not begun is done here, so a busy machine costs little.
 * Each entry gets the same arithmetic whoever does it. */
static inline void run_pass(Working *w, int pass) {
    w->pass = pass;
    for (int k = 1; k < w->n_pieces; k++) WRITE(&w->pieces[k].state, POSTED);
    do_piece(w, w->pieces);
    for (int k = 1; k < w->n_pieces; k++) {
        if (TAKE(&w->pieces[k].state)) do_piece(w, w->pieces + k);
        else while (READ(&w->pieces[k].state) != IDLE) {}
    }
}

/* Do piece k of each pass, for as long as `shared` is set. Passes are too short to sleep between. */
static inline void help(Working *w, int k) {
    Piece *piece = w->pieces + k;
    while (READ(&w->shared))
        if (READ(&piece->state) == POSTED && TAKE(&piece->state)) {
            do_piece(w, piece);
            WRITE(&piece->state, IDLE);
        }
}

static inline void set_shared(Working *w, int shared) { WRITE(&w->shared, shared); }

#endif
