/* The two loops in which the published schedule spends its time. Both are bound by the reading of
 * a matrix, so they do as much as they can with each entry read. */
#ifndef BAGUS_PUBLISHED_H
#define BAGUS_PUBLISHED_H

#include <math.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define FUSED __attribute__((target_clones("fma", "default"), unused)) static
#else
#define FUSED static inline
#endif

/* Rows and vectors are padded with zeros to a multiple of this many entries. */
#define GROUP 8

/* matrix += a * outer(x, x) + b * outer(y, y) */
FUSED void add_two_outers(int p, int width, double *__restrict matrix, double a,
                          const double *__restrict x, double b, const double *__restrict y) {
    for (int i = 0; i < p; i++) {
        double *row = matrix + (size_t)i * width, ax = a * x[i], by = b * y[i];
        for (int k = 0; k < width; k++) row[k] = row[k] + ax * x[k] + by * y[k];
    }
}

/* One pass of cyclic descent; returns the largest step. Coordinate i goes to the soft threshold,
 * at limit[i], of theta[i] + reach[i] * fitted[i] - shift[i], and fitted stays -gram @ theta. The
 * steps of a group reach the other groups' entries of fitted together. */
FUSED double cyclic_pass(int width, const double *__restrict gram, const double *__restrict reach,
                         const double *__restrict shift, const double *__restrict limit,
                         double *__restrict theta, double *__restrict fitted) {
    double largest = 0;
    for (int first = 0; first < width; first += GROUP) {
        const double *r[GROUP];
        double s[GROUP], near[GROUP];
        int count = 0, done = 0;
        for (int m = 0; m < GROUP; m++) near[m] = fitted[first + m];
#pragma GCC unroll 8
        for (int m = 0; m < GROUP; m++) {
            int i = first + m;
            double free = (theta[i] - shift[i]) + reach[i] * near[m];
            if (theta[i] == 0 && fabs(free) <= limit[i]) continue;
            double held = free < limit[i] ? free : limit[i];
            held = held > -limit[i] ? held : -limit[i];
            double step = (free - theta[i]) - held;
            const double *row = gram + (size_t)i * width;
            theta[i] = free - held;
            for (int k = m + 1; k < GROUP; k++) near[k] -= step * row[first + k];
            largest = fabs(step) > largest ? fabs(step) : largest;
            r[count] = row;
            s[count++] = step;
        }
        if (count == 8) {
            for (int k = 0; k < width; k++)
                fitted[k] = fitted[k] - s[0] * r[0][k] - s[1] * r[1][k] - s[2] * r[2][k]
                            - s[3] * r[3][k] - s[4] * r[4][k] - s[5] * r[5][k] - s[6] * r[6][k]
                            - s[7] * r[7][k];
            continue;
        }
        if (count & 4) {
            for (int k = 0; k < width; k++)
                fitted[k] = fitted[k] - s[0] * r[0][k] - s[1] * r[1][k] - s[2] * r[2][k]
                            - s[3] * r[3][k];
            done = 4;
        }
        if (count & 2) {
            for (int k = 0; k < width; k++)
                fitted[k] = fitted[k] - s[done] * r[done][k] - s[done + 1] * r[done + 1][k];
            done += 2;
        }
        if (count & 1)
            for (int k = 0; k < width; k++) fitted[k] -= s[done] * r[done][k];
    }
    return largest;
}

#endif
