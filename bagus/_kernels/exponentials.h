/* Exponentials that vectorise. A call to the library's costs more than the rest of an E-step. */
#ifndef BAGUS_EXPONENTIALS_H
#define BAGUS_EXPONENTIALS_H

#include <stdint.h>

#include "lanes.h"
#include "vectors.h"

/* The lesser of two that are not negative. They order as their bits do, which vectorises. */
ALWAYS_INLINE double at_most(double x, double most) {
    union { double value; int64_t bits; } a = {x}, b = {most};
    a.bits = a.bits < b.bits ? a.bits : b.bits;
    return a.value;
}

/* exp(x) = above / below, to a few roundings, by a Pade approximant after taking out a power of
 * two. An x beyond 700 either way counts as that. */
ALWAYS_INLINE void exp_as_ratio(double x, double *above, double *below) {
    /* Adding this leaves the nearest whole number in the last bits. */
    const double shift = 6755399441055744.0;
    union { double value; uint64_t bits; } power;
    x = copysign(at_most(fabs(x), 700), x);
    power.value = x * 1.4426950408889634 + shift;
    double r = x - (power.value - shift) * 0.6931471805599453, square = r * r;
    double even = 1 + square * (1. / 9 + square * (1. / 1008));
    double odd = r * (0.5 + square * (1. / 72 + square * (1. / 30240)));
    power.bits = (power.bits + 1023) << 52;
    *above = power.value * (even + odd), *below = even - odd;
}

/* 1 / (1 + exp(x)) */
ALWAYS_INLINE double logistic_tail(double x) {
    double above, below;
    exp_as_ratio(x, &above, &below);
    return below / (below + above);
}

/* x = logistic_tail(x), four at a time, so x needs room for three more. */
DISPATCHED void logistic_tails(int n, double *x) {
    for (int first = 0; first < n; first += 4, x += 4) {
        ROLLED for (int k = 0; k < 4; k++) x[k] = logistic_tail(x[k]);
    }
}

/* sqrt(2 pi) times the weighted densities of n normals, and then of their mirrors, at a value seen
 * with some noise. Returns their sum. n is a multiple of four. */
DISPATCHED double mirrored_normals(int n, const double *weights, const double *means,
                                   const double *variances, double value, double noise,
                                   double *__restrict terms, double *__restrict mirrors) {
    double sums[4] = {0};
    for (int m = 0; m < n; m++) {
        double precision = 1 / (variances[m] + noise), height = weights[m] * sqrt(precision);
        double gap = value - means[m], across = value + means[m], a, b, c, d;
        exp_as_ratio(-at_most(0.5 * gap * gap * precision, 400), &a, &b);
        exp_as_ratio(-at_most(0.5 * across * across * precision, 400), &c, &d);
        height /= b * d;
        terms[m] = height * a * d, mirrors[m] = height * c * b;
    }
    for (int m = 0; m < n; m += 4)
        for (int k = 0; k < 4; k++) sums[k] += terms[m + k] + mirrors[m + k];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/* bounds >= odds * exp(linear^2 / quadratic / 2), within 7%. Returns their sum. A chord of 2^x lies
 * above it, and is what the bits of a number make of x. n is a multiple of four. */
DISPATCHED double bound_odds(int n, const double *odds, const double *linear,
                             const double *quadratic, double *__restrict bounds) {
    double sums[4] = {0};
    for (int k = 0; k < n; k++) {
        union { double value; uint64_t bits; } power;
        double exponent = at_most(fabs(linear[k] * linear[k] / quadratic[k]) * 0.7213476, 800);
        power.value = exponent + (4096 + 1023);
        power.bits <<= 12;
        bounds[k] = odds[k] * power.value;
    }
    for (int k = 0; k < n; k += 4)
        for (int lane = 0; lane < 4; lane++) sums[lane] += bounds[k + lane];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

#endif
