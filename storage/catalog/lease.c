/* Holds, and the leases in the root that make them known to other processes. A short hold needs no
 * lease: the grace period covers it. A lease lapses when its process dies. */
#include "base/clock.h"
#include "storage/catalog/catalog.h"
#include "storage/draft.h"

enum { LEASE_MICROS = 120000000, RENEW_MICROS = 20000000, LEAST_AGE_MICROS = 1000000 };

void hold_link(struct store *store, struct hold *hold)
{
    hold->previous = NULL;
    hold->next = store->holds;
    if (hold->next)
        hold->next->previous = hold;
    store->holds = hold;
}

void hold_unlink(struct store *store, struct hold *hold)
{
    *(hold->previous ? &hold->previous->next : &store->holds) = hold->next;
    if (hold->next)
        hold->next->previous = hold->previous;
}

enum status hold_begin(struct store *store, bool announced, struct hold *hold, struct error *err)
{
    pthread_mutex_lock(&store->lock);
    *hold = (struct hold){.since = clock_wall(), .announced = announced};
    hold_link(store, hold);
    pthread_mutex_unlock(&store->lock);
    enum status st = announced ? lease_renew(store, err) : ST_OK;
    if (st != ST_OK)
        hold_end(store, hold);
    return st;
}

void hold_end(struct store *store, struct hold *hold)
{
    if (!hold->since)
        return;
    pthread_mutex_lock(&store->lock);
    hold_unlink(store, hold);
    pthread_mutex_unlock(&store->lock);
    hold->since = 0;
}

/* The oldest hold that is announced, or from before `time`. */
static int64_t oldest_hold(struct store *store, int64_t time)
{
    int64_t oldest = HOLD_NOTHING;
    pthread_mutex_lock(&store->lock);
    for (const struct hold *hold = store->holds; hold; hold = hold->next)
        if ((hold->announced || hold->since < time) && hold->since < oldest)
            oldest = hold->since;
    pthread_mutex_unlock(&store->lock);
    return oldest;
}

int64_t lease_wanted(struct store *store)
{
    int64_t age = store->grace / 4 > LEAST_AGE_MICROS ? store->grace / 4 : LEAST_AGE_MICROS;
    return oldest_hold(store, clock_wall() - age);
}

static enum status only_touch(void *context, struct draft *draft, struct error *err)
{
    (void)context, (void)err;
    draft_root(draft);
    return ST_OK;
}

enum status lease_renew(struct store *store, struct error *err)
{
    int64_t wanted = lease_wanted(store);
    pthread_mutex_lock(&store->lock);
    bool aging = clock_steady() - store->committed_at > RENEW_MICROS;
    bool due =
        wanted == HOLD_NOTHING ? store->leased != HOLD_NOTHING : wanted < store->leased || aging;
    pthread_mutex_unlock(&store->lock);
    return due ? store_commit(store, only_touch, NULL, err) : ST_OK;
}

int64_t lease_oldest(struct store *store, const struct root *root)
{
    int64_t oldest = oldest_hold(store, INT64_MAX), now = clock_wall();
    for (size_t i = 0; i < root->member_count; i++) {
        const struct member *member = &root->members[i];
        if (member->id != store->id && now - member->seen_at < LEASE_MICROS &&
            member->hold < oldest)
            oldest = member->hold;
    }
    return oldest;
}
