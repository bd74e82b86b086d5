#include "tests/unit/support/faulty.h"

#include "tests/unit/support/check.h"

struct kv *faulty_backing(void)
{
    struct error err;
    struct kv *kv;
    MUST(kv_open(check_directory(), &(struct kv_options){.create = true}, &kv, &err));
    return kv;
}

static bool is_struck(struct door *door)
{
    return pthread_equal(pthread_self(), door->thread) && --door->countdown == 0;
}

static bool goes_through(const struct door *door, bool struck)
{
    return !struck || door->fault >= FAULT_LOSE_REPLY;
}

static enum status outcome(const struct door *door, bool struck, enum status st, struct error *err)
{
    if (!struck)
        return st;
    return fail(err, door->fault == FAULT_REFUSE ? ST_IO : ST_UNAVAILABLE, "an injected fault");
}

static enum status door_get(struct kv *kv, const struct kv_key *keys, size_t count,
                            kv_receiver *receive, void *context, struct error *err)
{
    struct door *door = (struct door *)kv;
    bool struck = is_struck(door);
    return outcome(door, struck,
                   goes_through(door, struck)
                       ? door->inner->get(door->inner, keys, count, receive, context, err)
                       : ST_OK,
                   err);
}

static enum status door_put(struct kv *kv, const struct kv_pair *pairs, size_t count,
                            struct error *err)
{
    struct door *door = (struct door *)kv;
    bool struck = is_struck(door);
    size_t stored = goes_through(door, struck) ? count : count / 2;
    return outcome(door, struck, door->inner->put(door->inner, pairs, stored, err), err);
}

static enum status door_swap(struct kv *kv, const struct kv_pair *root, struct slice expected,
                             const struct kv_pair *first, size_t count, struct error *err)
{
    struct door *door = (struct door *)kv;
    if (pthread_equal(pthread_self(), door->thread) && door->before_swap && --door->swaps_left == 0)
        door->before_swap(door->context);
    bool struck = is_struck(door);
    enum status st = ST_OK;
    if (goes_through(door, struck))
        st = door->inner->swap(door->inner, root, expected, first, count, err);
    if (struck && door->fault == FAULT_FALSE_CONFLICT)
        return fail(err, ST_CONFLICT, "an injected conflict");
    return outcome(door, struck, st, err);
}

static enum status door_remove(struct kv *kv, const struct kv_key *keys, size_t count,
                               struct error *err)
{
    struct door *door = (struct door *)kv;
    bool struck = is_struck(door);
    size_t removed = goes_through(door, struck) ? count : count / 2;
    return outcome(door, struck, door->inner->remove(door->inner, keys, removed, err), err);
}

static enum status door_list(struct kv *kv, kv_visitor *visit, void *context, struct error *err)
{
    struct door *door = (struct door *)kv;
    return outcome(door, is_struck(door), door->inner->list(door->inner, visit, context, err), err);
}

static uint64_t door_generation(struct kv *kv)
{
    struct kv *inner = ((struct door *)kv)->inner;
    return inner->generation(inner);
}

static void door_close(struct kv *kv)
{
    (void)kv;
}

void door_wrap(struct door *door, struct kv *inner)
{
    *door = (struct door){
        {door_get, door_put, door_swap, door_remove, door_list, door_generation, NULL, door_close},
        inner,
        .thread = pthread_self()};
}

void door_open(struct door *door, struct kv *inner, int64_t retention_seconds,
               int64_t grace_seconds)
{
    struct error err;
    door_wrap(door, inner);
    /* With no block cache, a value that was wrongly collected is missed at once. */
    const struct store_options options = {.retention_seconds = retention_seconds,
                                          .grace_seconds = grace_seconds};
    MUST(store_open_kv(&door->kv, &options, &door->store, &err));
}

static enum status count_key(void *context, const struct kv_key *key, struct error *err)
{
    (void)key, (void)err;
    ++*(size_t *)context;
    return ST_OK;
}

size_t kv_count_keys(struct kv *kv)
{
    struct error err;
    size_t count = 0;
    MUST(kv->list(kv, count_key, &count, &err));
    return count;
}
