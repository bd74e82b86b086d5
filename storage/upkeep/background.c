/* When a server compacts and collects. */
#include "base/clock.h"
#include "base/instant.h"
#include "base/log.h"
#include "storage/catalog/catalog.h"
#include "storage/upkeep.h"
#include "storage/upkeep/compact.h"

#include <sys/resource.h>
#include <unistd.h>

enum {
    MERGING_THREADS = 2,   /* so that small merges go on beside a long one */
    MERGING_NICENESS = 10, /* queries go first; writers merge for themselves if this falls behind */
    REST_FACTOR = 20,      /* collecting takes at most one part in this many of the time */
};

/* A store that this process may only read is no news. */
static void report(const char *job, const struct error *err)
{
    bool expected = err->status == ST_CANCELLED || err->status == ST_FORBIDDEN;
    log_write(expected ? LOG_LEVEL_DEBUG : LOG_LEVEL_WARNING, "cannot %s for now: %s", job,
              err->message);
}

static struct rest compact_step(struct store *store)
{
    struct error err;
    setpriority(PRIO_PROCESS, (id_t)gettid(),
                MERGING_NICENESS); /* on Linux, of this thread alone */
    enum status st = compact_due(store, &err);
    if (st == ST_OK || st == ST_MORE)
        return (struct rest){st == ST_OK ? 5 * MICROS_PER_SECOND : 0, true};
    report("compact", &err);
    return (struct rest){30 * MICROS_PER_SECOND, false};
}

static int64_t collect_interval(const struct store *store)
{
    return store->grace > MICROS_PER_SECOND ? store->grace : MICROS_PER_SECOND;
}

static struct rest collect_step(struct store *store)
{
    struct error err;
    uint64_t removed;
    int64_t started = clock_steady();
    if (store_collect(store, &removed, &err) != ST_OK)
        report("collect garbage", &err);
    int64_t rest = REST_FACTOR * (clock_steady() - started);
    return (struct rest){rest > collect_interval(store) ? rest : collect_interval(store), false};
}

enum status store_start_upkeep(struct store *store, struct error *err)
{
    for (int i = 0; i < MERGING_THREADS; i++)
        TRY(chore_start(store, compact_step, (struct rest){MICROS_PER_SECOND, true}, err));
    return chore_start(store, collect_step, (struct rest){collect_interval(store), false}, err);
}
