/* The store's background threads. */
#include "base/clock.h"
#include "storage/catalog/catalog.h"

#include <signal.h>
#include <stdlib.h>

struct chore {
    struct chore *next;
    struct store *store;
    struct rest (*step)(struct store *store);
    struct rest first;
    pthread_t thread;
};

/* False if the store is closing. `commits` is their number before the last step. */
static bool take_rest(struct store *store, struct rest rest, uint64_t commits)
{
    int64_t until = clock_wall() + rest.micros;
    const struct timespec deadline = {until / 1000000, until % 1000000 * 1000};
    pthread_cond_t *signal = rest.until_commit ? &store->committed : &store->closed;
    pthread_mutex_lock(&store->lock);
    while (!store->closing && !(rest.until_commit && store->commits != commits) &&
           pthread_cond_timedwait(signal, &store->lock, &deadline) == 0)
        continue;
    pthread_mutex_unlock(&store->lock);
    return !store->closing;
}

static void *run_chore(void *argument)
{
    const struct chore *chore = argument;
    struct rest rest = chore->first;
    for (uint64_t commits = chore->store->commits; take_rest(chore->store, rest, commits);) {
        commits = chore->store->commits;
        rest = chore->step(chore->store);
    }
    return NULL;
}

bool store_is_closing(void *store)
{
    return ((struct store *)store)->closing;
}

enum status chore_start(struct store *store, struct rest (*step)(struct store *store),
                        struct rest first, struct error *err)
{
    struct chore *chore = malloc(sizeof *chore);
    if (!chore)
        return fail_memory(err);
    *chore = (struct chore){.next = store->chores, .store = store, .step = step, .first = first};

    sigset_t all, before; /* signals are for the program's own threads */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int code = pthread_create(&chore->thread, NULL, run_chore, chore);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (code != 0) {
        free(chore);
        return fail(err, ST_NO_MEMORY, "cannot start a thread: %s", strerror(code));
    }
    store->chores = chore;
    return ST_OK;
}

void chores_stop(struct store *store)
{
    pthread_mutex_lock(&store->lock);
    store->closing = true;
    pthread_cond_broadcast(&store->committed);
    pthread_cond_broadcast(&store->closed);
    pthread_mutex_unlock(&store->lock);
    while (store->chores) {
        struct chore *chore = store->chores;
        store->chores = chore->next;
        pthread_join(chore->thread, NULL);
        free(chore);
    }
}
