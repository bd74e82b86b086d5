#include "storage/value/values.h"

#include "base/prefetch.h"

#include <stdlib.h>

enum { HEAD_BYTES = 1024 }; /* of an object: as much as its user is sure to read soon */

/* One row of the kv, and where its bytes go. */
struct piece {
    char *into;
    size_t size;
    bool arrived;
};

struct fetch {
    struct kv_key *keys;
    struct piece *pieces;
    size_t count;
};

/* A value is placed so that its body, after the seal, is aligned to 64. */
static size_t value_offset(const struct loading *loading)
{
    return (loading->object_bytes + SEAL_BYTES + 63) / 64 * 64 - SEAL_BYTES;
}

/* A value's own key names its first piece, so the piece's number is free to hold the variant. */
static struct kv_key cache_key(const struct loading *loading, const struct ref *ref)
{
    struct kv_key key = ref->key;
    memcpy(key.bytes + KV_KEY_BYTES - sizeof loading->variant, &loading->variant,
           sizeof loading->variant);
    return key;
}

static enum status receive(void *context, size_t index, struct slice value, struct error *err)
{
    struct fetch *fetch = context;
    struct piece *piece = &fetch->pieces[index];
    char name[KEY_TEXT_BYTES];
    if (value.size != piece->size)
        return fail(err, ST_CORRUPT,
                    "stored value %s has %zu bytes, not %zu; restore the store from a copy",
                    key_text(&fetch->keys[index], name), value.size, piece->size);
    memcpy(piece->into, value.data, value.size);
    piece->arrived = true;
    return ST_OK;
}

static void ask_for(struct fetch *fetch, const struct ref *ref, char *into)
{
    for (size_t i = 0; i < ref_pieces(ref); i++) {
        fetch->keys[fetch->count] = i ? key_piece(&ref->key, i) : ref->key;
        fetch->pieces[fetch->count++] =
            (struct piece){into + i * VALUE_PIECE_BYTES, ref_piece_bytes(ref, i), false};
    }
}

static enum status run_fetch(struct values *values, struct fetch *fetch, struct error *err)
{
    struct kv *kv = values->kv;
    TRY(values_count(values, &values->gets,
                     kv->get(kv, fetch->keys, fetch->count, receive, fetch, err)));
    char name[KEY_TEXT_BYTES];
    for (size_t i = 0; i < fetch->count; i++) {
        if (!fetch->pieces[i].arrived)
            return fail(
                err, ST_CORRUPT,
                "stored value %s is missing; run 'meander check' to see whether it was lost "
                "or collected under this request",
                key_text(&fetch->keys[i], name));
        work_add(&values->bytes_read, fetch->pieces[i].size);
    }
    return ST_OK;
}

/* Allocates the objects that `out` lacks into `fresh`, and fetches their bytes. */
static enum status fetch_missing(struct values *values, const struct loading *loading,
                                 const struct ref *refs, size_t count, const void **out,
                                 char **fresh, struct error *err)
{
    size_t piece_count = 0, offset = value_offset(loading);
    for (size_t i = 0; i < count; i++) {
        if (out[i])
            continue;
        if (refs[i].bytes < SEAL_BYTES || refs[i].bytes > VALUE_MAX_BYTES)
            return fail(err, ST_CORRUPT, "the index gives a value an impossible size");
        out[i] = fresh[i] =
            counted_new(offset + refs[i].bytes + VALUE_SLACK_BYTES, loading->destroy);
        if (!fresh[i])
            return fail_memory(err);
        memset(fresh[i], 0, loading->object_bytes);
        memset(fresh[i] + offset + refs[i].bytes, 0, VALUE_SLACK_BYTES);
        piece_count += ref_pieces(&refs[i]);
    }
    if (!piece_count)
        return ST_OK;

    struct fetch fetch = {calloc(piece_count, sizeof *fetch.keys),
                          calloc(piece_count, sizeof *fetch.pieces), 0};
    enum status st = fetch.keys && fetch.pieces ? ST_OK : fail_memory(err);
    for (size_t i = 0; i < count && st == ST_OK; i++)
        if (fresh[i])
            ask_for(&fetch, &refs[i], fresh[i] + offset);
    if (st == ST_OK)
        st = run_fetch(values, &fetch, err);
    if (loading->work)
        work_add(&loading->work->store_reads, 1);
    free(fetch.keys);
    free(fetch.pieces);
    return st;
}

static enum status load_missing(struct values *values, const struct loading *loading,
                                const struct ref *refs, size_t count, const void **out,
                                struct error *err)
{
    char *fresh[VALUES_MAX_LOAD] = {0};
    TRY(fetch_missing(values, loading, refs, count, out, fresh, err));
    for (size_t i = 0; i < count; i++) {
        if (!fresh[i])
            continue;
        struct slice body, value = {fresh[i] + value_offset(loading), refs[i].bytes};
        TRY(value_unseal(&refs[i].key, value, &body, err));
        TRY(loading->parse(loading->context, &refs[i], body, fresh[i], err));
        struct kv_key key = cache_key(loading, &refs[i]);
        if (loading->cache && !loading->bypass)
            cache_add(loading->cache, &key, fresh[i]);
    }
    return ST_OK;
}

enum status values_load(struct values *values, const struct loading *loading,
                        const struct ref *refs, size_t count, const void **out, struct error *err)
{
    for (size_t i = 0; loading->cache && count > 1 && i < count; i++)
        cache_prefetch(loading->cache, &refs[i].key);
    bool complete = true;
    for (size_t i = 0; i < count; i++) {
        struct kv_key key = cache_key(loading, &refs[i]);
        out[i] = loading->cache ? cache_find(loading->cache, &key) : NULL;
        complete = complete && out[i];
        if (out[i] && count > 1)
            prefetch_bytes(out[i],
                           loading->object_bytes < HEAD_BYTES ? loading->object_bytes : HEAD_BYTES);
    }
    enum status st = complete ? ST_OK : load_missing(values, loading, refs, count, out, err);
    for (size_t i = 0; i < count && st != ST_OK; i++) {
        counted_release(out[i]);
        out[i] = NULL;
    }
    return st;
}
