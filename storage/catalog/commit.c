/* Installs drafts by compare-and-set, and finds out what became of a swap that gave no answer. */
#include "base/clock.h"
#include "storage/catalog/draft.h"

enum {
    GIVE_UP_MICROS = 30000000, /* when other processes keep winning */
    MEMBER_MICROS = 600000000, /* a silent member stays this long, and for */
    MEMBER_COMMITS = 64,       /* this many commits, in case the clocks disagree */
    MAX_RESENDS = 2,
};

/* Puts this process in the root with a new token, and leaves out those long gone. */
static enum status sign(struct store *store, struct draft *draft, struct member *own,
                        struct error *err)
{
    struct root *root = &draft->root;
    struct member *members = ARENA_NEW(&draft->arena, struct member, root->member_count + 1);
    if (!members)
        return fail_memory(err);
    *own = (struct member){store->id, store->values.next_unique++, ++root->sequence, clock_wall(),
                           lease_wanted(store)};
    size_t count = 0;
    members[count++] = *own;
    for (size_t i = 0; i < root->member_count; i++) {
        const struct member *other = &root->members[i];
        if (other->id != own->id && (own->seen_at - other->seen_at < MEMBER_MICROS ||
                                     own->sequence - other->sequence < MEMBER_COMMITS))
            members[count++] = *other;
    }
    root->members = members;
    root->member_count = count;
    return ST_OK;
}

enum fate {
    FATE_UNKNOWN, /* the root cannot be read */
    FATE_PENDING, /* the root is as it was, so a swap that is still on its way may yet land */
    FATE_COMMITTED,
    FATE_BEATEN, /* the root has moved on without it, so it never can */
};

static enum fate read_fate(struct store *store, const struct draft *draft, uint64_t token)
{
    struct buffer value = {0};
    struct arena arena = {0};
    struct root root;
    struct error ignored;
    enum fate fate = FATE_UNKNOWN;
    if (root_fetch(store, &value, &ignored) == ST_OK &&
        root_parse(buffer_slice(&value), &arena, &root, &ignored) == ST_OK) {
        const struct member *own = root_member(&root, store->id);
        fate = own && own->token == token                    ? FATE_COMMITTED
               : root.sequence == draft->base->root.sequence ? FATE_PENDING
                                                             : FATE_BEATEN;
    }
    arena_release(&arena);
    buffer_free(&value);
    return fate;
}

/* ST_MORE if another process committed first. */
static enum status swap_root(struct store *store, struct draft *draft, struct slice value,
                             uint64_t token, struct error *err)
{
    struct values *values = &store->values;
    size_t count;
    const struct kv_pair *first = writer_pending(&draft->writer, &count);
    const struct kv_pair root = {ROOT_KEY, value};
    bool in_doubt = false;
    for (int resends = 0;; resends++) {
        enum status st = values->kv->swap(values->kv, &root, buffer_slice(&draft->base->value),
                                          first, count, err);
        if (values_count(values, &values->swaps, st) == ST_OK)
            return ST_OK;
        in_doubt |= st == ST_UNAVAILABLE;
        if (st != ST_CONFLICT && !in_doubt)
            return st;

        enum fate fate = read_fate(store, draft, token);
        if (fate == FATE_COMMITTED || fate == FATE_BEATEN)
            return fate == FATE_COMMITTED ? ST_OK : ST_MORE;
        if (fate == FATE_UNKNOWN || resends == MAX_RESENDS)
            return fail(err, ST_UNAVAILABLE,
                        "the store stopped answering during the commit, so its outcome is unknown: "
                        "read before writing again (%s)",
                        err->message);
    }
}

static enum status install(struct store *store, struct draft *draft, struct error *err)
{
    struct member own;
    struct buffer value = {0};
    TRY(draft_finish(draft, err));
    TRY(sign(store, draft, &own, err));
    enum status st = root_write(&draft->root, &value, err);
    if (st == ST_OK)
        st = swap_root(store, draft, buffer_slice(&value), own.token, err);
    buffer_free(&value);
    store->conflicts += st == ST_MORE;
    TRY(st);

    pthread_mutex_lock(&store->lock);
    store->committed_at = clock_steady();
    store->leased = own.hold;
    store->commits += draft->revisions != NULL;
    pthread_cond_broadcast(&store->committed);
    pthread_mutex_unlock(&store->lock);
    return ST_OK;
}

/* The caller has the commit lock. A change may itself return ST_MORE to get a new draft at once. */
static enum status commit_locked(struct store *store, draft_change *change, void *context,
                                 struct error *err)
{
    int64_t give_up = clock_steady() + GIVE_UP_MICROS;
    for (;;) {
        struct snapshot *base;
        struct draft draft;
        int64_t started = clock_steady();
        TRY(snapshot_begin_fresh(store, &base, err));
        enum status st = draft_begin(base, &draft, err);
        if (st == ST_OK)
            st = change(context, &draft, err);
        bool sent = st == ST_OK && draft.changed;
        if (sent)
            st = install(store, &draft, err);
        draft_end(&draft);
        if (st != ST_MORE)
            return st;
        if (!sent)
            continue;

        int64_t now = clock_steady();
        if (now > give_up)
            return fail(err, ST_UNAVAILABLE,
                        "other processes kept committing first; nothing was changed, so try again");
        /* A random part of one attempt's time takes the rivals out of step. */
        clock_sleep((int64_t)((uint64_t)now * 2654435761U % (uint64_t)(now - started + 1)) % 50000);
    }
}

enum status store_commit(struct store *store, draft_change *change, void *context,
                         struct error *err)
{
    pthread_mutex_lock(&store->commit_lock);
    enum status st = commit_locked(store, change, context, err);
    pthread_mutex_unlock(&store->commit_lock);
    return st;
}

struct group {
    shared_changer *changer;
    struct shared_change *first;
};

static enum status change_group(void *context, struct draft *draft, struct error *err)
{
    const struct group *group = context;
    return group->changer(group->first, draft, err);
}

/* Takes all that wait, oldest first. The caller has the store's lock. */
static struct shared_change *take_waiting(struct store *store)
{
    struct shared_change *first = NULL;
    while (store->waiting) {
        struct shared_change *change = store->waiting;
        store->waiting = change->next;
        change->next = first;
        first = change;
    }
    return first;
}

enum status store_commit_shared(struct store *store, shared_changer *changer, void *context,
                                struct error *err)
{
    pthread_mutex_lock(&store->lock);
    struct shared_change own = {.context = context, .err = err, .next = store->waiting};
    store->waiting = &own;
    while (store->leading && !own.done)
        pthread_cond_wait(&store->led, &store->lock);
    if (!own.done) {
        store->leading = true;
        struct group group = {changer, take_waiting(store)};
        pthread_mutex_unlock(&store->lock);
        struct error shared = {0};
        enum status st = store_commit(store, change_group, &group, &shared);

        pthread_mutex_lock(&store->lock);
        for (struct shared_change *change = group.first; change; change = change->next) {
            if (change->status == ST_OK && st != ST_OK) {
                change->status = st;
                *change->err = shared;
            }
            change->done = true;
        }
        store->leading = false;
        pthread_cond_broadcast(&store->led);
    }
    pthread_mutex_unlock(&store->lock);
    return own.status;
}
