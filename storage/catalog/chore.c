/* The store's background threads. */
#include "base/clock.h"
#include "storage/catalog/catalog.h"

#include <signal.h>
#include <stdlib.h>

struct chore {
    struct chore *next;
    struct store *store;
    int64_t (*step)(struct store *store);
    bool eager;
    pthread_t thread;
};

static void rest(const struct chore *chore, int64_t micros, uint64_t commits)
{
    struct store *store = chore->store;
    int64_t until = clock_wall() + micros;
    const struct timespec deadline = {until / 1000000, until % 1000000 * 1000};
    pthread_cond_t *signal = chore->eager ? &store->committed : &store->closed;
    pthread_mutex_lock(&store->lock);
    while (!store->closing && !(chore->eager && store->commits != commits) &&
           pthread_cond_timedwait(signal, &store->lock, &deadline) == 0)
        continue;
    pthread_mutex_unlock(&store->lock);
}

static void *run_chore(void *argument)
{
    const struct chore *chore = argument;
    while (!chore->store->closing) {
        uint64_t commits = chore->store->commits;
        rest(chore, chore->step(chore->store), commits);
    }
    return NULL;
}

enum status chore_start(struct store *store, int64_t (*step)(struct store *store), bool eager,
                        struct error *err)
{
    struct chore *chore = malloc(sizeof *chore);
    if (!chore)
        return fail_memory(err);
    *chore = (struct chore){.next = store->chores, .store = store, .step = step, .eager = eager};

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
