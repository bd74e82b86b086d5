/* store.c - a store in memory that never changes, so that no input depends on those before it. */
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/fixture.h"

#include <pthread.h>

enum { MANY_ROWS = 2500 };

struct memory {
    struct kv kv;
    pthread_mutex_t lock;
    struct buffer pairs; /* oldest first */
    struct arena values;
    _Atomic bool frozen;
};

static enum status get(struct kv *kv, const struct kv_key *keys, size_t count, kv_receiver *receive,
                       void *context, struct error *err)
{
    struct memory *memory = (struct memory *)kv;
    enum status status = ST_OK;
    pthread_mutex_lock(&memory->lock);
    const struct kv_pair *pairs = BUFFER_ITEMS(&memory->pairs, struct kv_pair);
    for (size_t i = 0; i < count && status == ST_OK; i++) {
        size_t at = BUFFER_COUNT(&memory->pairs, struct kv_pair);
        while (at && !key_equal(&pairs[at - 1].key, &keys[i]))
            at--;
        if (at)
            status = receive(context, i, pairs[at - 1].value, err);
    }
    pthread_mutex_unlock(&memory->lock);
    return status;
}

static enum status put(struct kv *kv, const struct kv_pair *pairs, size_t count, struct error *err)
{
    struct memory *memory = (struct memory *)kv;
    if (memory->frozen)
        return fail(err, ST_FORBIDDEN, "the store takes no writes");
    pthread_mutex_lock(&memory->lock);
    for (size_t i = 0; i < count; i++) {
        struct kv_pair pair = pairs[i];
        pair.value.data = arena_copy(&memory->values, pair.value.data, pair.value.size);
        buffer_append(&memory->pairs, &pair, sizeof pair);
        PROMISE(pair.value.data && !memory->pairs.failed);
    }
    pthread_mutex_unlock(&memory->lock);
    return ST_OK;
}

/* There is one writer, so the root is always as expected. */
static enum status swap(struct kv *kv, const struct kv_pair *root, struct slice expected,
                        const struct kv_pair *first, size_t count, struct error *err)
{
    (void)expected;
    TRY(put(kv, first, count, err));
    return put(kv, root, 1, err);
}

static void load(struct store *store, const char *name, enum sheet_shapes shapes, size_t count)
{
    const struct sheet *sheet = fuzz_sheet(shapes);
    struct arena arena = {0};
    struct geometry_buffer scratch[SHEET_ROWS] = {0};
    struct feature *features = ARENA_NEW(&arena, struct feature, count);
    PROMISE(features);
    for (size_t i = 0; i < count; i++) {
        if (i >= SHEET_ROWS)
            features[i] = features[i % SHEET_ROWS];
        else
            PROMISE(block_feature(sheet->block, i, &scratch[i],
                                  ARENA_NEW(&arena, struct value, SHEET_FIELDS), &features[i],
                                  &(struct error){0}) == ST_OK);
        features[i].id = (int64_t)i + 1;
    }
    struct layer_spec spec = sheet->layer.spec;
    spec.name = name;
    fixture_load(store, &spec, features, count);
    for (size_t i = 0; i < SHEET_ROWS; i++)
        geometry_buffer_free(&scratch[i]);
    arena_release(&arena);
}

struct store *fuzz_store(void)
{
    /* Too slow to make for each input. */
    static struct memory memory = {.kv = {.get = get, .put = put, .swap = swap},
                                   .lock = PTHREAD_MUTEX_INITIALIZER};
    static struct store *store;
    if (!store) {
        struct store_options options = STORE_DEFAULTS;
        PROMISE(store_open_kv(&memory.kv, &options, &store, &(struct error){0}) == ST_OK);
        load(store, "things", SHEET_MIXED, SHEET_ROWS);
        load(store, "many", SHEET_POINTS, MANY_ROWS);
        memory.frozen = true;
    }
    return store;
}
