/* work.h - one request's account: what it has cost, what it may cost, and whether it is still
 * wanted. Its threads share it. Zero is work with the default limits that never stops early. */
#pragma once

#include "base/limits.h"
#include "base/status.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct work {
    _Atomic uint64_t blocks_read; /* from the cache or the store */
    _Atomic uint64_t exact_tests; /* features whose coordinates a predicate had to read */
    _Atomic uint64_t store_reads; /* calls that went past the caches */

    const struct limits *limits;
    _Atomic int64_t deadline;         /* on clock_steady(); 0 for none */
    bool (*abandoned)(void *context); /* may be NULL; any thread may call it */
    void *context;
    _Atomic int64_t next_look; /* when to ask `abandoned` again */
};

static inline void work_add(_Atomic uint64_t *counter, uint64_t amount)
{
    atomic_fetch_add_explicit(counter, amount, memory_order_relaxed);
}

static inline const struct limits *work_limits(const struct work *work)
{
    return work->limits ? work->limits : &default_limits;
}

/* ST_LIMIT past the deadline, ST_CANCELLED once abandoned. Cheap enough to call for each block. */
enum status work_check(struct work *work, struct error *err);
