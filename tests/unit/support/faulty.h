/* faulty.h - a real LMDB store behind doors that can be made to fail. Each door stands for one
 * process, with a `struct store` of its own. */
#pragma once

#include "storage/store.h"

#include <pthread.h>

enum fault {
    FAULT_REFUSE,         /* an error, and nothing is done */
    FAULT_LOSE_REQUEST,   /* no answer, and nothing is done */
    FAULT_LOSE_REPLY,     /* no answer, but it is done */
    FAULT_FALSE_CONFLICT, /* a swap is done, and reported as beaten */
    FAULT_KINDS,
};

struct door {
    struct kv kv;
    struct kv *inner;
    struct store *store;
    pthread_t thread; /* only this thread's calls fail, so that runs repeat */
    long countdown;   /* the call that makes it 0 fails */
    enum fault fault;

    /* Runs once, before the swap that makes `swaps_left` 0. */
    void (*before_swap)(void *context);
    void *context;
    long swaps_left;
};

/* An empty store in a directory of the running case. */
struct kv *faulty_backing(void);

void door_wrap(struct door *door, struct kv *inner);

/* The same, and opens door->store. End it with store_close(), which leaves `inner` open. */
void door_open(struct door *door, struct kv *inner, int64_t retention_seconds,
               int64_t grace_seconds);

size_t kv_count_keys(struct kv *kv);
