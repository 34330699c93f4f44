/* The loops in which the published schedule spends its time. They are bound by the reading of a
 * matrix, so they do as much as they can with each entry read. */
#ifndef BAGUS_PUBLISHED_H
#define BAGUS_PUBLISHED_H

#include <math.h>
#include <stddef.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define FUSED __attribute__((target_clones("fma", "default"), unused)) static
#else
#define FUSED static inline
#endif

/* Rows and vectors are padded with zeros to a multiple of this many entries. */
#define GROUP 8
/* The width of a low-rank factor, which is padded likewise. */
#define RANK 32

/* matrix += a * outer(x, x) + b * outer(y, y) */
FUSED void add_two_outers(int p, int width, double *__restrict matrix, double a,
                          const double *__restrict x, double b, const double *__restrict y) {
    for (ptrdiff_t i = 0; i < p; i++) {
        double *row = matrix + i * width, ax = a * x[i], by = b * y[i];
        for (ptrdiff_t k = 0; k < width; k++) row[k] = row[k] + ax * x[k] + by * y[k];
    }
}

/* One pass of cyclic descent; returns the largest step. Coordinate i goes to the soft threshold,
 * at limit[i], of theta[i] + reach[i] * fitted[i] - shift[i], and fitted stays -gram @ theta. The
 * steps of a group reach the other groups' entries of fitted together. */
FUSED double cyclic_pass(int width, const double *__restrict gram, const double *__restrict reach,
                         const double *__restrict shift, const double *__restrict limit,
                         double *__restrict theta, double *__restrict fitted) {
    double largest = 0;
    for (ptrdiff_t first = 0; first < width; first += GROUP) {
        const double *r[GROUP];
        double s[GROUP], ahead[GROUP];
        int count = 0, done = 0;
        for (ptrdiff_t m = 0; m < GROUP; m++) ahead[m] = fitted[first + m];
#pragma GCC unroll 8
        for (ptrdiff_t m = 0; m < GROUP; m++) {
            ptrdiff_t i = first + m;
            double free = (theta[i] - shift[i]) + reach[i] * ahead[m];
            if (theta[i] == 0 && fabs(free) <= limit[i]) continue;
            double held = free < limit[i] ? free : limit[i];
            held = held > -limit[i] ? held : -limit[i];
            double step = (free - theta[i]) - held;
            const double *row = gram + i * width;
            theta[i] = free - held;
            for (ptrdiff_t k = m + 1; k < GROUP; k++) ahead[k] -= step * row[first + k];
            largest = fabs(step) > largest ? fabs(step) : largest;
            r[count] = row;
            s[count++] = step;
        }
        if (count == 8) {
            for (ptrdiff_t k = 0; k < width; k++)
                fitted[k] = fitted[k] - s[0] * r[0][k] - s[1] * r[1][k] - s[2] * r[2][k]
                            - s[3] * r[3][k] - s[4] * r[4][k] - s[5] * r[5][k] - s[6] * r[6][k]
                            - s[7] * r[7][k];
            continue;
        }
        if (count & 4) {
            for (ptrdiff_t k = 0; k < width; k++)
                fitted[k] = fitted[k] - s[0] * r[0][k] - s[1] * r[1][k] - s[2] * r[2][k]
                            - s[3] * r[3][k];
            done = 4;
        }
        if (count & 2) {
            for (ptrdiff_t k = 0; k < width; k++)
                fitted[k] = fitted[k] - s[done] * r[done][k] - s[done + 1] * r[done + 1][k];
            done += 2;
        }
        if (count & 1)
            for (ptrdiff_t k = 0; k < width; k++) fitted[k] -= s[done] * r[done][k];
    }
    return largest;
}

/* The same pass where gram = diag(unit) + tall @ tall.T, and tall has RANK columns. It keeps
 * state = tall.T @ theta in place of fitted. wide holds each group of tall's rows,
 * transposed. */
FUSED double low_rank_pass(int width, const double *__restrict gram, const double *__restrict unit,
                           const double *__restrict tall, const double *__restrict wide,
                           const double *__restrict reach, const double *__restrict shift,
                           const double *__restrict limit, double *__restrict theta,
                           double *__restrict state) {
    double largest = 0;
    for (ptrdiff_t first = 0; first < width; first += GROUP) {
        const double *columns = wide + first * RANK, *rows = tall + first * RANK;
        double s[GROUP], ahead[GROUP];
#pragma GCC unroll 1
        for (ptrdiff_t m = 0; m < GROUP; m++) {
            double even = unit[first + m] * theta[first + m], odd = 0;
#pragma GCC unroll 16
            for (ptrdiff_t k = 0; k < RANK; k += 2) {
                even += state[k] * columns[k * GROUP + m];
                odd += state[k + 1] * columns[(k + 1) * GROUP + m];
            }
            ahead[m] = (theta[first + m] - shift[first + m]) - reach[first + m] * (even + odd);
        }
#pragma GCC unroll 8
        for (ptrdiff_t m = 0; m < GROUP; m++) {
            ptrdiff_t i = first + m;
            double held = ahead[m] < limit[i] ? ahead[m] : limit[i];
            held = held > -limit[i] ? held : -limit[i];
            s[m] = (ahead[m] - theta[i]) - held;
            theta[i] = ahead[m] - held;
            for (ptrdiff_t k = m + 1; k < GROUP; k++)
                ahead[k] -= s[m] * (reach[first + k] * gram[i * width + first + k]);
            largest = fabs(s[m]) > largest ? fabs(s[m]) : largest;
        }
#pragma GCC unroll 1
        for (ptrdiff_t k = 0; k < RANK; k++)
            for (ptrdiff_t m = 0; m < GROUP; m++) state[k] += s[m] * rows[m * RANK + k];
    }
    return largest;
}

#endif
