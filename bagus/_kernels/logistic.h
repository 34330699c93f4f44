/* The E-step's one function. A call to the library's exp costs more than the rest of an entry. */
#ifndef BAGUS_LOGISTIC_H
#define BAGUS_LOGISTIC_H

#include <stdint.h>

#include "lanes.h"
#include "vectors.h"

/* The lesser of two that are not negative. Such numbers order as their bits do, which vectorises. */
ALWAYS_INLINE double at_most(double x, double most) {
    union { double value; int64_t bits; } a = {x}, b = {most};
    a.bits = a.bits < b.bits ? a.bits : b.bits;
    return a.value;
}

/* 1 / (1 + exp(x)), to a few roundings, by a Pade approximant after taking out a power of two. */
ALWAYS_INLINE double logistic_tail(double x) {
    /* Adding this leaves the nearest whole number in the last bits. */
    const double shift = 6755399441055744.0;
    union { double value; uint64_t bits; } power;
    x = copysign(at_most(fabs(x), 700), x);
    power.value = x * 1.4426950408889634 + shift;
    double r = x - (power.value - shift) * 0.6931471805599453, square = r * r;
    double even = 30240 + square * (3360 + square * 30);
    double odd = r * (15120 + square * (420 + square));
    power.bits = (power.bits + 1023) << 52;
    return (even - odd) / ((even - odd) + power.value * (even + odd));
}

/* x = logistic_tail(x), four at a time, so x needs room for three more. */
DISPATCHED void logistic_tails(int n, double *x) {
    for (int first = 0; first < n; first += 4, x += 4) {
        ROLLED for (int k = 0; k < 4; k++) x[k] = logistic_tail(x[k]);
    }
}

#endif
