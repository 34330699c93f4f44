/* Short vector loops, for which a BLAS call costs more than the arithmetic, and fused loops that
 * BLAS lacks. Where the platform allows, each is compiled twice and the loader picks by CPU. */
#ifndef BAGUS_VECTORS_H
#define BAGUS_VECTORS_H

#include <math.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#if __GNUC__ >= 12 /* This level adds fused multiplication and addition. */
#define DISPATCHED __attribute__((target_clones("arch=x86-64-v3", "default"), unused)) static
#else
#define DISPATCHED __attribute__((target_clones("avx2", "default"), unused)) static
#endif
#else
#define DISPATCHED static inline
#endif

/* The scans test this many entries without a branch, and look closer only on a hit. */
#define SCAN_WIDTH 32

/* x @ y. Separate partial sums vectorise without -ffast-math. */
DISPATCHED double dot(int n, const double *x, const double *y) {
    double sums[8] = {0}, total = 0;
    int i = 0;
    for (; i + 8 <= n; i += 8)
        for (int lane = 0; lane < 8; lane++) sums[lane] += x[i + lane] * y[i + lane];
    for (; i < n; i++) total += x[i] * y[i];
    return total + ((sums[0] + sums[4]) + (sums[1] + sums[5]))
                 + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

/* y += a * x */
DISPATCHED void axpy(int n, double a, const double *__restrict x, double *__restrict y) {
    for (int i = 0; i < n; i++) y[i] += a * x[i];
}

/* sums += x * y */
DISPATCHED void add_products(int n, const double *x, const double *y, double *__restrict sums) {
    for (int i = 0; i < n; i++) sums[i] += x[i] * y[i];
}

/* out = y - a * x * x, where out may be y. */
DISPATCHED void subtract_squares(int n, double a, const double *x, const double *y, double *out) {
    for (int i = 0; i < n; i++) out[i] = y[i] - a * x[i] * x[i];
}

/* y = a * x. Entries decay along a chain, and become zero before their products are subnormal. */
DISPATCHED void trim_into(int n, double a, const double *x, double *__restrict y) {
    for (int i = 0; i < n; i++) y[i] = a * (fabs(x[i]) < 1e-100 ? 0 : x[i]);
}

/* Add `share` of each to the other, and scale both. `last` is read backwards. */
DISPATCHED void mix_ends(int n, double scale, double share, double *__restrict first,
                         double *__restrict last) {
    for (long i = 0; i < n; i++) {
        double low = first[i], high = last[-i];
        first[i] = (low + share * high) * scale;
        last[-i] = (high + share * low) * scale;
    }
}

/* sums += nan_to_num(x); counts += ~isnan(x) */
DISPATCHED void add_known(long n, const double *x, double *__restrict sums,
                          double *__restrict counts) {
    for (long i = 0; i < n; i++) {
        sums[i] += x[i] == x[i] ? x[i] : 0;
        counts[i] += x[i] == x[i] ? 1 : 0;
    }
}

/* The mean of the entries that are not NaN, or zero. */
DISPATCHED double known_mean(long n, const double *x) {
    double sums[8] = {0}, counts[8] = {0}, sum = 0, count = 0;
    long i = 0;
    for (; i + 8 <= n; i += 8)
        for (int lane = 0; lane < 8; lane++) {
            sums[lane] += x[i + lane] == x[i + lane] ? x[i + lane] : 0;
            counts[lane] += x[i + lane] == x[i + lane] ? 1 : 0;
        }
    for (; i < n; i++)
        if (x[i] == x[i]) sum += x[i], count++;
    for (int lane = 0; lane < 8; lane++) sum += sums[lane], count += counts[lane];
    return count ? sum / count : 0;
}

/* out = weights @ rows, four rows to each pass over out. */
DISPATCHED void combine(int n, int count, const double *weights, const double **rows,
                        double *__restrict out) {
    for (int i = 0; i < n; i++) out[i] = 0;
    for (int k = 0; k < count; k += 4) {
        /* A short last group repeats its first row with no weight. */
        const double *r[4];
        double w[4];
        for (int m = 0; m < 4; m++) {
            r[m] = rows[k + m < count ? k + m : k];
            w[m] = k + m < count ? weights[k + m] : 0;
        }
        for (int i = 0; i < n; i++)
            out[i] += (w[0] * r[0][i] + w[1] * r[1][i]) + (w[2] * r[2][i] + w[3] * r[3][i]);
    }
}

/* found = flatnonzero(abs(x - y) > limit); returns how many. */
DISPATCHED int find_beyond(int n, const double *x, const double *y, const double *limit,
                           int *found) {
    int count = 0;
    for (int start = 0; start < n; start += SCAN_WIDTH) {
        int stop = start + SCAN_WIDTH < n ? start + SCAN_WIDTH : n;
        long long hit = 0;
        for (int i = start; i < stop; i++) hit |= fabs(x[i] - y[i]) > limit[i] ? -1LL : 0;
        if (!hit) continue;
        for (int i = start; i < stop; i++) {
            found[count] = i;
            count += fabs(x[i] - y[i]) > limit[i];
        }
    }
    return count;
}

/* found = flatnonzero(x); returns how many. */
DISPATCHED int find_nonzero(int n, const double *x, int *found) {
    int count = 0;
    for (int start = 0; start < n; start += SCAN_WIDTH) {
        int stop = start + SCAN_WIDTH < n ? start + SCAN_WIDTH : n;
        long long hit = 0;
        for (int i = start; i < stop; i++) hit |= x[i] != 0 ? -1LL : 0;
        if (!hit) continue;
        for (int i = start; i < stop; i++) {
            found[count] = i;
            count += x[i] != 0;
        }
    }
    return count;
}

/* max(abs(x - y) * weights) */
DISPATCHED double largest_gap(int n, const double *x, const double *y, const double *weights) {
    /* Non-negative doubles order as their bits do, and an integer maximum vectorises. */
    union { double value; long long bits; } gap, largest = {0};
    long long bits = 0;
    for (int i = 0; i < n; i++) {
        gap.value = fabs((x[i] - y[i]) * weights[i]);
        bits = gap.bits > bits ? gap.bits : bits;
    }
    largest.bits = bits;
    return largest.value;
}

/* argmax(x), if any entry is non-negative. */
DISPATCHED int first_largest(int n, const double *x) {
    union { double value; long long bits; } entry, largest;
    long long bits = -1;
    int i;
    for (i = 0; i < n; i++) {
        entry.value = x[i];
        bits = entry.bits > bits ? entry.bits : bits;
    }
    largest.bits = bits;
    for (i = 0; i < n - 1 && x[i] != largest.value; i++) {}
    return i;
}

#endif
