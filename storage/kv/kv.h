/* kv.h - all that Meander needs from a store. Threads may share one.
 *
 * Keys are KV_KEY_BYTES long: a byte that spreads them evenly, a letter for the kind of value,
 * then any bytes. Values hold 1 to KV_MAX_VALUE_BYTES. Only the root is ever overwritten, and a
 * removed key is never used again, so any put or remove may safely be repeated.
 *
 * ST_UNAVAILABLE means that the store did not answer within its deadline: a write may then have
 * happened, or may yet. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

enum { KV_KEY_BYTES = 24, KV_MAX_VALUE_BYTES = 4 << 20 };

struct kv_key {
    uint8_t bytes[KV_KEY_BYTES];
};

struct kv_pair {
    struct kv_key key;
    struct slice value;
};

/* Callbacks run on the calling thread, borrow their arguments, and must not call the store. */
typedef enum status kv_receiver(void *context, size_t index, struct slice value, struct error *err);
typedef enum status kv_visitor(void *context, const struct kv_key *key, struct error *err);

/* A stretch of keys from `first` to the next stretch, and the machine that serves it. */
typedef enum status kv_region_visitor(void *context, struct slice first, const char *server,
                                      struct error *err);

struct kv {
    /* Calls receive() once for each of the distinct keys that exists, in any order. */
    enum status (*get)(struct kv *kv, const struct kv_key *keys, size_t count, kv_receiver *receive,
                       void *context, struct error *err);

    /* Durable on ST_OK. After an error any of them may be stored. */
    enum status (*put)(struct kv *kv, const struct kv_pair *pairs, size_t count, struct error *err);

    /* Compare-and-set: makes `first` durable, then stores `root` if its key now holds `expected`
     * (empty for nothing). ST_CONFLICT if not, which on HBase may also follow a swap that
     * succeeded and lost its reply; the caller finds out by reading. */
    enum status (*swap)(struct kv *kv, const struct kv_pair *root, struct slice expected,
                        const struct kv_pair *first, size_t count, struct error *err);

    /* An absent key is no error. */
    enum status (*remove)(struct kv *kv, const struct kv_key *keys, size_t count,
                          struct error *err);

    /* Visits the keys in order. One that is missed only leaves garbage for next time. */
    enum status (*list)(struct kv *kv, kv_visitor *visit, void *context, struct error *err);

    /* A cheap number that changes with any process's write, or 0 if unknown. NULL if remote. */
    uint64_t (*generation)(struct kv *kv);

    /* Visits the regions in order; NULL for a store on one machine. */
    enum status (*regions)(struct kv *kv, kv_region_visitor *visit, void *context,
                           struct error *err);

    void (*close)(struct kv *kv);
};

/* Zero gives the defaults. Strings are copied. */
struct kv_options {
    bool create;                 /* make the directory or table if it is missing */
    unsigned deadline_seconds;   /* for one call to HBase with its retries; 30 */
    const char *user, *password; /* Basic, for a proxy before the gateway */
    bool kerberos;               /* SPNEGO with the process's ticket */
    const char *ca_file;         /* trusted in place of the system's authorities */
};

/* `address` is a directory, or hbase[s]://HOST:PORT[,HOST:PORT...]/TABLE. The caller ends *out
 * with its close(). ST_NOT_FOUND if the store is missing and `create` is not set. */
enum status kv_open(const char *address, const struct kv_options *options, struct kv **out,
                    struct error *err);

/* Gives an LMDB store's free space back to the disk, if there is much of it and no process, this
 * one included, has the store open. Otherwise, and on HBase, it does nothing and *freed is 0. */
enum status kv_shrink(const char *address, uint64_t *freed, struct error *err);
