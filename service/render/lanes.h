/* lanes.h - four numbers at once, in whatever vector instructions the processor has. */
#pragma once

#include <stdint.h>

typedef float float4 __attribute__((vector_size(16)));
typedef int32_t int4 __attribute__((vector_size(16)));

static inline float4 float4_all(float value)
{
    return (float4){value, value, value, value};
}

static inline float4 float4_min(float4 a, float4 b)
{
    int4 less = a < b;
    return (float4)(((int4)a & less) | ((int4)b & ~less));
}

static inline float4 float4_max(float4 a, float4 b)
{
    int4 more = a > b;
    return (float4)(((int4)a & more) | ((int4)b & ~more));
}

static inline float4 float4_of(int4 integers)
{
    return __builtin_convertvector(integers, float4);
}

/* The nearest integers to values that are not negative. */
static inline int4 int4_round(float4 values)
{
    return __builtin_convertvector(values + 0.5F, int4);
}
