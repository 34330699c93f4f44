/* The E-step's one function. A call to the library's exp costs more than the rest of an entry. */
#ifndef BAGUS_LOGISTIC_H
#define BAGUS_LOGISTIC_H

#include <stdint.h>

/* 1 / (1 + exp(x)), to a few roundings, by a Pade approximant after taking out a power of two. */
static inline double logistic_tail(double x) {
    /* Adding this leaves the nearest whole number in the last bits. */
    const double shift = 6755399441055744.0;
    union { double value; uint64_t bits; } power;
    x = x > 700 ? 700 : x;
    x = x < -700 ? -700 : x;
    power.value = x * 1.4426950408889634 + shift;
    double r = x - (power.value - shift) * 0.6931471805599453, square = r * r;
    double even = 30240 + square * (3360 + square * 30);
    double odd = r * (15120 + square * (420 + square));
    power.bits = (power.bits + 1023) << 52;
    return (even - odd) / ((even - odd) + power.value * (even + odd));
}

#endif
