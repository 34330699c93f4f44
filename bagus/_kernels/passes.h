/* The dual sweep's passes over rows of W. working.h includes this once for each REAL, whose bits
 * are a BITS. Rows are padded with zeros to whole chunks. */

/* W[j] = factors[j] * source * factors. With no source, that is the row itself. */
DISPATCHED void NAME(load)(const Working *w, int j, const double *source, const double *factors) {
    REAL *__restrict row = (REAL *)w->entries + j * w->stride;
    double factor = factors[j];
    for (ptrdiff_t i = 0, p = w->p; i < p; i++) {
        REAL entry = (REAL)((source ? source[i] : row[i]) * (factor * factors[i]));
        row[i] = ABS(entry) < (REAL)NEGLIGIBLE ? 0 : entry;
    }
}

/* out = W[j] */
DISPATCHED void NAME(store)(const Working *w, int j, double *__restrict out) {
    const REAL *row = (REAL *)w->entries + j * w->stride;
    for (ptrdiff_t i = 0, p = w->p; i < p; i++) out[i] = row[i];
}

/* matrix[j] = source. A weight too large for a REAL becomes infinite, which is as good. */
DISPATCHED void NAME(copy)(const Working *w, const double *source, void *matrix, int j) {
    REAL *__restrict row = (REAL *)matrix + j * w->stride;
    for (ptrdiff_t i = 0, p = w->p; i < p; i++) row[i] = (REAL)source[i];
    for (ptrdiff_t i = w->p; i < w->stride; i++) row[i] = 0;
}

/* W[j] = S[j] + kept * (W[j] - S[j]) */
DISPATCHED void NAME(pull)(const Working *w, int j, double kept) {
    REAL *__restrict row = (REAL *)w->entries + j * w->stride, share = (REAL)kept;
    const REAL *sample = (REAL *)w->emp_cov + j * w->stride;
    for (ptrdiff_t i = 0, p = w->p; i < p; i++) row[i] = sample[i] + share * (row[i] - sample[i]);
}

/* max(abs(W - S) / limits) in a row, over the limits that are not zero. */
DISPATCHED double NAME(overshoot)(const Working *w, int j) {
    const REAL *row = (REAL *)w->entries + j * w->stride;
    const REAL *sample = (REAL *)w->emp_cov + j * w->stride;
    const REAL *limits = (REAL *)w->limits + j * w->limit_stride;
    union { REAL value; BITS bits; } ratio, limit;
    BITS largest = 0;
    for (ptrdiff_t i = 0, p = w->p; i < p; i++) {
        limit.value = limits[i];
        ratio.value = ABS((row[i] - sample[i]) / limit.value);
        BITS bits = ratio.bits & (limit.bits != 0 ? -1 : 0);
        largest = bits > largest ? bits : largest;
    }
    ratio.bits = largest;
    return ratio.value;
}

/* Bring a row up to date with the new rows that are not yet mirrored. */
static inline void NAME(freshen)(const Working *w, int j) {
    REAL *entries = (REAL *)w->entries, *row = entries + j * w->stride;
    for (int k = 0; k < w->pending; k++)
        row[w->waiting[k]] = entries[w->waiting[k] * w->stride + j];
}

/* block = W[members][:, members] */
static void NAME(gather)(const Working *w, ptrdiff_t size, const int *members, double *block) {
    for (ptrdiff_t a = 0; a < size; a++) {
        const REAL *row = (REAL *)w->entries + members[a] * w->stride;
        for (ptrdiff_t b = 0; b <= a; b++)
            block[a * size + b] = block[b * size + a] = row[members[b]];
    }
}

/* x = solve(W[members][:, members], x), for FEW members at most; false if that is not definite. */
static int NAME(solve)(const Working *w, int size, const int *members, double *x) {
    ALIGNED Row rows[FEW];
    const REAL *entries = (REAL *)w->entries;
    if (size <= WRITTEN_OUT) {
        UNROLLED for (int a = 0; a < WRITTEN_OUT; a++) {
            if (a == size) break;
            const REAL *row = entries + members[a] * w->stride;
            UNROLLED for (int b = 0; b <= a; b++) rows[a][b] = row[members[b]];
        }
    } else {
        int padded[FEW + 3];
        for (int b = 0; b < size + 3; b++) padded[b] = members[b < size ? b : 0];
        for (int a = 0; a < size; a++) {
            const REAL *row = entries + members[a] * w->stride;
            for (int b = 0; b <= a; b += 4)
                for (int c = b; c < b + 4; c++) rows[a][c] = row[padded[c]];
        }
    }
    return solve_few(size, rows, x);
}

/* fitted = beta @ W[members]. Sets `change` to its weighted distance from the row, lists in `found`
 * where it passes the limits, and returns how many. The diagonal is left as it is. */
DISPATCHED int NAME(fit)(const Working *w, int size, const int *members, const double *slopes,
                         int *__restrict found, double *change) {
    ptrdiff_t p = w->p, stride = w->stride, j = w->column;
    const REAL *entries = (REAL *)w->entries, *row = entries + j * stride;
    const REAL *sample = (REAL *)w->emp_cov + j * stride;
    const REAL *limits = (REAL *)w->limits + j * w->limit_stride;
    const REAL *inverse_root = (REAL *)w->inverse_root;
    REAL *__restrict fitted = (REAL *)w->fitted;
    int count = 0, is_far = p > MOST_CACHED;
    enum { LANES = sizeof(NAME(lanes)) / sizeof(REAL), GROUPS = CHUNK / LANES };
    for (ptrdiff_t first = 0; first < p; first += CHUNK) {
        NAME(lanes) sums[GROUPS] = {0}, *out = (NAME(lanes) *)(fitted + first);
        for (int k = 0; k < size; k++) {
            const NAME(lanes) *other = (const NAME(lanes) *)(entries + members[k] * stride + first);
            REAL beta = (REAL)slopes[k];
            for (int g = 0; g < GROUPS; g++) sums[g] += beta * other[g];
            for (int g = 0; is_far && g < GROUPS; g += 2)
                PREFETCH((char *)(other + g) + FETCH_AHEAD);
        }
        for (int c = 0; is_far && c < CHUNK; c += 2 * LANES) PREFETCH(sample + first + c);
        for (int g = 0; g < GROUPS; g++) out[g] = sums[g];
    }
    fitted[j] = row[j];
    /* Non-negative numbers order as their bits do, and an integer maximum vectorises. */
    union { REAL value; BITS bits; } gap;
    BITS largest = 0, hit = 0;
    for (ptrdiff_t i = 0, stop = (p + 7) / 8 * 8; i < stop; i++) {
        hit |= ABS(fitted[i] - sample[i]) > limits[i] ? -1 : 0;
        gap.value = ABS((fitted[i] - row[i]) * inverse_root[i]);
        largest = gap.bits > largest ? gap.bits : largest;
    }
    gap.bits = largest;
    *change = gap.value * inverse_root[j];
    for (ptrdiff_t first = 0; hit && first < p; first += CHUNK) {
        BITS here = 0;
        for (ptrdiff_t i = first; i < first + CHUNK; i++)
            here |= ABS(fitted[i] - sample[i]) > limits[i] ? -1 : 0;
        for (ptrdiff_t i = first; here && i < first + CHUNK; i++) {
            found[count] = (int)i;
            count += ABS(fitted[i] - sample[i]) > limits[i];
        }
    }
    return count;
}

/* Copy the waiting rows into their columns. */
DISPATCHED void NAME(mirror)(Working *w) {
    REAL *entries = (REAL *)w->entries;
    ptrdiff_t stride = w->stride;
    int first = w->waiting[0], stop = w->p;
    int in_line = w->pending == TILE_SIDE;
    for (int k = 0; k < w->pending; k++) in_line &= w->waiting[k] == first + k;
    for (int i = 0; i < stop; i += TILE_SIDE) {
        int end = i + TILE_SIDE < stop ? i + TILE_SIDE : stop;
        if (in_line && end - i == TILE_SIDE && (end <= first || i >= first + TILE_SIDE)) {
            for (int ahead = end; ahead < end + TILE_SIDE && ahead < stop; ahead++)
                PREFETCH(entries + ahead * stride + first);
            TRANSPOSE(entries + first * stride + i, entries + i * stride + first, stride);
            continue;
        }
        for (int k = 0; k < w->pending; k++) {
            const REAL *from = entries + w->waiting[k] * stride;
            REAL *to = entries + w->waiting[k];
            if (stop > MOST_CACHED) {
                const REAL *next = entries + w->waiting[k + 2 < w->pending ? k + 2 : k];
                PREFETCH(from + end);
                for (int j = i; j < end; j++) PREFETCH(next + j * stride);
            }
            for (int j = i; j < end; j++) to[j * stride] = from[j];
        }
    }
    w->pending = 0;
}

/* row = fitted + over_relaxation * (fitted - row), but plain `fitted` at the members. */
DISPATCHED void NAME(step)(Working *w, double over_relaxation, int size, const int *members) {
    ptrdiff_t p = w->p, stride = w->stride, j = w->column;
    REAL *entries = (REAL *)w->entries, *row = entries + j * stride, share = (REAL)over_relaxation;
    const REAL *__restrict fitted = (REAL *)w->fitted;
    for (ptrdiff_t i = 0, stop = (p + 7) / 8 * 8; i < stop; i++) {
        REAL entry = fitted[i] + share * (fitted[i] - row[i]);
        row[i] = ABS(entry) < (REAL)NEGLIGIBLE ? 0 : entry;
    }
    for (int k = 0; share && k < size; k++) row[members[k]] = fitted[members[k]];
    if (w->mirrors_at_once) {
        UNROLLED for (ptrdiff_t i = 0; i < p; i++) entries[i * stride + j] = row[i];
        return;
    }
    int is_new = 1;
    for (int k = 0; k < w->pending; k++) {
        entries[w->waiting[k] * stride + j] = row[w->waiting[k]];
        is_new &= w->waiting[k] != j;
    }
    if (is_new) w->waiting[w->pending++] = (int)j;
    if (w->pending >= w->most_pending) NAME(mirror)(w);
}

#undef REAL
#undef BITS
#undef ABS
#undef NAME
#undef NEGLIGIBLE
#undef TRANSPOSE
