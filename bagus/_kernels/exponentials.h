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

/* exp(-x) for an x that is not negative, in single precision; zero beyond 60. */
ALWAYS_INLINE float decay(float x) {
    /* Adding this leaves the nearest whole number in the last bits. */
    const float shift = 12582912.0f;
    union { float value; int32_t bits; uint32_t raw; } given = {x}, most = {60}, power;
    uint32_t kept = given.bits < most.bits ? ~0u : 0;
    given.raw &= kept;
    power.value = shift - given.value * 1.44269504f;
    float r = (shift - power.value) * 0.693147181f - given.value;
    power.raw = (power.raw + 127) << 23 & kept;
    return power.value * (1 + r * (1 + r * (0.5f + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120
                          + r * (1.f / 720)))))));
}

/* sqrt(2 pi) times the weighted densities of n normals at a value seen with some noise, each to
 * about one part in a million, and never zero. Returns their sum. n is a multiple of eight. */
DISPATCHED double weigh_normals(int n, const double *weights, const float *means,
                                const float *variances, float value, float noise,
                                double *__restrict terms) {
    double sums[4] = {0};
    for (int m = 0; m < n; m++) {
        float height = 1 / sqrtf(variances[m] + noise), gap = (value - means[m]) * height;
        terms[m] = weights[m] * (height * decay(0.5f * gap * gap) + 1e-170);
    }
    for (int m = 0; m < n; m += 4)
        for (int k = 0; k < 4; k++) sums[k] += terms[m + k];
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
