/* clock.h - the two clocks, in microseconds. */
#pragma once

#include <stdint.h>
#include <time.h>

static inline int64_t clock_read(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

/* From 1970 in UTC. */
static inline int64_t clock_wall(void)
{
    return clock_read(CLOCK_REALTIME);
}

/* For deadlines and durations. */
static inline int64_t clock_steady(void)
{
    return clock_read(CLOCK_MONOTONIC);
}

static inline void clock_sleep(int64_t micros)
{
    nanosleep(&(struct timespec){micros / 1000000, micros % 1000000 * 1000}, NULL);
}
