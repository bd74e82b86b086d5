/* catalog.h - the inside of a store, for the files under storage/ alone. */
#pragma once

#include "storage/catalog/root.h"
#include "storage/catalog/state.h"
#include "storage/store.h"
#include "storage/value/values.h"

#include <pthread.h>

/* Keeps what was current at `since`, and what writers begun from then on store, from collection. */
struct hold {
    struct hold *previous, *next;
    int64_t since;
    bool announced; /* to other processes at once, not only when it has grown old */
};

struct snapshot {
    struct store *store;
    struct buffer value; /* the root as stored */
    struct arena arena;
    struct root root;
    const struct state **states; /* of the layers that exist */
    size_t state_count;

    size_t users; /* this and the hold are guarded by the store's lock */
    struct hold hold;
};

/* The layout on which clients began to page through one version of a layer. */
struct paging {
    uint64_t tag;
    int64_t committed_at;
};

/* Runs that a thread is compacting. */
struct claim {
    struct claim *next;
    const struct run **runs;
    size_t count;
};

struct store {
    struct values values;
    int64_t retention, grace; /* microseconds */
    uint64_t id;              /* among the root's members */

    pthread_mutex_t commit_lock;  /* taken first; one commit at a time */
    pthread_mutex_t refresh_lock; /* one read of the root at a time */
    pthread_mutex_t lock;         /* taken last; guards the rest */

    struct snapshot *current;
    uint64_t generation;  /* of the kv, when `current` was last found to be so */
    int64_t verified_at;  /* when that was, on clock_steady() */
    int64_t committed_at; /* this process's last commit, likewise */
    int64_t failed_at;    /* the last read of the root that failed, likewise */
    struct error failure;

    struct hold *holds;
    int64_t leased; /* the hold in this process's last commit */
    struct paging pagings[256];

    struct shared_change *waiting; /* for the next shared commit, newest first */
    bool leading;                  /* one of them is making a commit */
    pthread_cond_t led;

    struct chore *chores;
    struct claim *claims;
    pthread_cond_t committed, closed;
    atomic_bool closing;

    _Atomic uint64_t commits, conflicts, compactions, values_collected;
};

/* As snapshot_begin(), but with every commit that any process has finished. */
enum status snapshot_begin_fresh(struct store *store, struct snapshot **out, struct error *err);
void snapshot_free(struct snapshot *snapshot);

enum status no_such_layer(const char *name, struct error *err);

/* Reads the root as stored into an empty buffer, which stays empty for a new store. */
enum status root_fetch(struct store *store, struct buffer *out, struct error *err);

/* The caller has the store's lock. */
void hold_link(struct store *store, struct hold *hold);
void hold_unlink(struct store *store, struct hold *hold);

/* Holds from now, for a writer that takes its `began` from hold->since. */
enum status hold_begin(struct store *store, bool announced, struct hold *hold, struct error *err);
void hold_end(struct store *store, struct hold *hold);

/* The hold that this process's next commit should announce. */
int64_t lease_wanted(struct store *store);

/* Commits, if that is what it takes to announce, renew or withdraw this process's hold. */
enum status lease_renew(struct store *store, struct error *err);

/* The oldest hold of this process or, by the root, of any other; HOLD_NOTHING if none. */
int64_t lease_oldest(struct store *store, const struct root *root);

/* How long a background thread waits before its next step. */
struct rest {
    int64_t micros;
    bool until_commit; /* if one comes sooner */
};

/* Rests, then runs step(), and so on, on a thread of its own until the store closes. */
enum status chore_start(struct store *store, struct rest (*step)(struct store *store),
                        struct rest first, struct error *err);
void chores_stop(struct store *store);

/* For a work's `abandoned`. */
bool store_is_closing(void *store);
