/* What compilers do not do unaided: keep sums in vector registers across an inner loop, and fetch
 * ahead down a column. A compiler without these extensions gets one lane. */
#ifndef BAGUS_LANES_H
#define BAGUS_LANES_H

#if defined(__GNUC__)
typedef float lanes_single __attribute__((vector_size(32), aligned(4), may_alias));
typedef double lanes_double __attribute__((vector_size(32), aligned(8), may_alias));
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define ALIGNED __attribute__((aligned(32)))
#define UNROLLED _Pragma("GCC unroll 16")
#define ROLLED _Pragma("GCC unroll 1")
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define ALWAYS_INLINE static inline
#define ALIGNED
#define UNROLLED
#define ROLLED
#define PREFETCH(address)
typedef float lanes_single;
typedef double lanes_double;
#endif

#define DOUBLE_LANES ((int)(sizeof(lanes_double) / sizeof(double)))

#endif
