/* The dual sweep's passes over rows of W. working.h includes this once for each REAL, whose bits
 * are a BITS. Rows are padded with zeros to whole chunks, and `start` and `stop` bound chunks. */

/* row = factor * source * factors */
DISPATCHED void NAME(load)(const Working *w, int j, const double *source, const double *factors) {
    REAL *__restrict row = (REAL *)w->entries + j * w->stride;
    double factor = factors[j];
    for (ptrdiff_t i = 0, p = w->p; i < p; i++) {
        REAL entry = (REAL)(source[i] * (factor * factors[i]));
        row[i] = ABS(entry) < (REAL)NEGLIGIBLE ? 0 : entry;
    }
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

/* Bring a row up to date with the new rows that are not yet mirrored, and return it. */
static inline REAL *NAME(fresh_row)(const Working *w, int j) {
    REAL *entries = (REAL *)w->entries, *row = entries + j * w->stride;
    for (int k = 0; k < w->pending; k++) row[w->waiting[k]] = entries[w->waiting[k] * w->stride + j];
    return row;
}

/* block = W[members][:, members] */
static void NAME(gather)(const Working *w, ptrdiff_t size, const int *members, double *block) {
    for (ptrdiff_t a = 0; a < size; a++) {
        const REAL *row = NAME(fresh_row)(w, members[a]);
        for (ptrdiff_t b = 0; b <= a; b++) block[a * size + b] = block[b * size + a] = row[members[b]];
    }
}

/* fitted = beta @ W[members]. Note where it passes the limits, and how far it is from the row. */
DISPATCHED void NAME(fit)(const Working *w, Piece *piece) {
    const REAL *entries = (REAL *)w->entries, *row = entries + w->column * w->stride;
    const REAL *sample = (REAL *)w->emp_cov + w->column * w->stride;
    const REAL *limits = (REAL *)w->limits + w->column * w->limit_stride;
    const REAL *inverse_root = (REAL *)w->inverse_root;
    REAL *__restrict fitted = (REAL *)w->fitted;
    int *found = w->found + piece->start, count = 0;
    /* Non-negative numbers order as their bits do, and an integer maximum vectorises. */
    union { REAL value; BITS bits; } gap;
    BITS largest = 0;
    ptrdiff_t start = piece->start, stop = piece->stop, stride = w->stride;
    enum { GROUPS = CHUNK * sizeof(REAL) / sizeof(NAME(lanes)) };
    for (ptrdiff_t first = start; first < stop; first += CHUNK) {
        NAME(lanes) sums[GROUPS] = {0}, *out = (NAME(lanes) *)(fitted + first);
        for (int k = 0; k < w->size; k++) {
            const NAME(lanes) *other = (const NAME(lanes) *)(entries + w->members[k] * stride + first);
            REAL beta = (REAL)w->beta[k];
            for (int g = 0; g < GROUPS; g++) sums[g] += beta * other[g];
        }
        for (int g = 0; g < GROUPS; g++) out[g] = sums[g];
        BITS hit = 0;
        for (ptrdiff_t c = 0; c < CHUNK; c++)
            hit |= ABS(fitted[first + c] - sample[first + c]) > limits[first + c] ? -1 : 0;
        for (ptrdiff_t i = first; hit && i < first + CHUNK; i++) {
            found[count] = (int)i;
            count += ABS(fitted[i] - sample[i]) > limits[i];
        }
    }
    for (ptrdiff_t i = start; i < stop; i++) {
        gap.value = ABS((fitted[i] - row[i]) * inverse_root[i]);
        largest = gap.bits > largest ? gap.bits : largest;
    }
    gap.bits = largest;
    piece->count = count;
    piece->change = gap.value;
}

/* row = fitted + over_relaxation * (fitted - row) */
DISPATCHED void NAME(step)(const Working *w, Piece *piece) {
    REAL *__restrict row = (REAL *)w->entries + w->column * w->stride;
    const REAL *__restrict fitted = (REAL *)w->fitted;
    REAL share = (REAL)w->over_relaxation;
    for (ptrdiff_t i = piece->start, stop = piece->stop; i < stop; i++) {
        REAL entry = fitted[i] + share * (fitted[i] - row[i]);
        row[i] = ABS(entry) < (REAL)NEGLIGIBLE ? 0 : entry;
    }
}

/* Copy the waiting rows into their columns. */
DISPATCHED void NAME(mirror)(const Working *w, Piece *piece) {
    REAL *entries = (REAL *)w->entries;
    ptrdiff_t stride = w->stride;
    int first = w->waiting[0], stop = piece->stop < w->p ? piece->stop : w->p;
    int in_line = w->pending == MOST_PENDING;
    for (int k = 0; k < w->pending; k++) in_line &= w->waiting[k] == first + k;
    for (int i = piece->start; i < stop; i += MOST_PENDING) {
        int end = i + MOST_PENDING < stop ? i + MOST_PENDING : stop;
        /* The waiting rows agree with each other already, and another thread may be reading them. */
        if (in_line && end - i == MOST_PENDING && (end <= first || i >= first + MOST_PENDING)) {
            for (int ahead = end; ahead < end + MOST_PENDING && ahead < stop; ahead++)
                PREFETCH(entries + ahead * stride + first);
            TRANSPOSE(entries + first * stride + i, entries + i * stride + first, stride);
            continue;
        }
        for (int k = 0; k < w->pending; k++) {
            const REAL *from = entries + w->waiting[k] * stride;
            REAL *to = entries + w->waiting[k];
            for (int j = i; j < end; j++) to[j * stride] = from[j];
        }
    }
}

#undef REAL
#undef BITS
#undef ABS
#undef NAME
#undef NEGLIGIBLE
#undef TRANSPOSE
