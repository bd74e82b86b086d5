/* prefetch.h - asks for memory early, so that several waits for it overlap. It never faults. */
#pragma once

#include <stddef.h>

enum { CACHE_LINE_BYTES = 64 };

static inline void prefetch(const void *address)
{
    __builtin_prefetch(address);
    __asm__ volatile(""); /* or GCC drops a function that only prefetches, as having no effect */
}

static inline void prefetch_bytes(const void *start, size_t size)
{
    for (size_t done = 0; done < size; done += CACHE_LINE_BYTES)
        prefetch((const char *)start + done);
}
