/* values.h - immutable, sealed values of any size over a kv, read through the caches. */
#pragma once

#include "base/work.h"
#include "storage/value/cache.h"
#include "storage/value/key.h"

struct values {
    struct kv *kv;
    struct cache *blocks, *pages; /* either may be NULL */
    _Atomic uint64_t next_unique; /* starts at random */
    _Atomic uint64_t gets, puts, swaps, removes, errors, bytes_read, bytes_written;
};

/* Counts a call to the kv, and passes its status on. */
static inline enum status values_count(struct values *values, _Atomic uint64_t *calls,
                                       enum status st)
{
    work_add(calls, 1);
    if (st != ST_OK && st != ST_CONFLICT)
        work_add(&values->errors, 1);
    return st;
}

enum { VALUES_MAX_LOAD = 64, VALUE_SLACK_BYTES = 64 };

/* How one kind of value becomes an object. */
struct loading {
    struct cache *cache; /* may be NULL */
    bool bypass;         /* look in the cache, but add nothing */
    uint16_t variant;    /* keeps apart objects that one value is parsed into in different ways */
    size_t object_bytes;

    /* The object is zeroed. The bytes stay beside it, aligned to 64, with slack after them. */
    enum status (*parse)(const void *context, const struct ref *ref, struct slice bytes,
                         void *object, struct error *err);
    void (*destroy)(void *object); /* may be NULL; runs even if parse() failed */
    const void *context;
    struct work *work; /* may be NULL */
};

/* Loads up to VALUES_MAX_LOAD distinct values, all or none. End each with counted_release(). */
enum status values_load(struct values *values, const struct loading *loading,
                        const struct ref *refs, size_t count, const void **out, struct error *err);
