#include "storage/kv/hbase.h"

#include "storage/kv/hbase_table.h"
#include "storage/kv/hbase_wire.h"

#include <stdlib.h>

/* A request holds this much, and more goes into others beside it. A multiget's URL stays under
 * 1 KB, which any proxy takes, and a put near 1 MB. */
enum { GET_KEYS = 16, PUT_BYTES = 1000000, ROW_OVERHEAD = 64 };

struct hbase {
    struct kv kv;
    struct hbase_table table;
};

static struct hbase_table *table_of(struct kv *kv)
{
    return &((struct hbase *)kv)->table;
}

struct reading {
    struct gateways *gateways;
    const struct kv_key *keys;
    size_t count;
    bool *received;
    kv_receiver *receive;
    void *context;
    enum status refusal; /* the receiver's, which no retry may pass over */
};

static size_t group_end(const struct reading *reading, size_t group)
{
    size_t end = (group + 1) * GET_KEYS;
    return end < reading->count ? end : reading->count;
}

/* Always a multiget: a plain GET answers 404 for most failures as well. */
static void write_get(void *context, size_t group, struct exchange *exchange)
{
    const struct reading *reading = context;
    hbase_multiget_begin(&exchange->path);
    for (size_t i = group * GET_KEYS; i < group_end(reading, group); i++)
        if (!reading->received[i])
            hbase_multiget_add(&reading->keys[i], &exchange->path);
}

/* The place of a key that the group still waits for, or the group's end. */
static size_t find_awaited(const struct reading *reading, size_t group, const struct slice *key)
{
    size_t i = group * GET_KEYS;
    for (; i < group_end(reading, group); i++) {
        struct slice candidate = {(const char *)reading->keys[i].bytes, KV_KEY_BYTES};
        if (!reading->received[i] && (!key || slice_equal(*key, candidate)))
            break;
    }
    return i;
}

/* A reply that a proxy has cut between two rows looks whole. So a row that it leaves out is asked
 * for again, and is absent only when the gateway says so in words. */
static enum status read_get(void *context, size_t group, const struct exchange *exchange,
                            struct error *err)
{
    struct reading *reading = context;
    if (hbase_multiget_found_nothing(exchange))
        return ST_OK;
    if (exchange->code != 200)
        return gateways_refusal(reading->gateways, exchange, err);

    struct slice message = buffer_slice(&exchange->reply);
    struct hbase_row row;
    size_t end = group_end(reading, group), rows = 0;
    for (; hbase_read_row(&message, &row) == ST_MORE; rows++) {
        size_t i = find_awaited(reading, group, &row.key);
        if (i == end)
            break;
        reading->received[i] = true;
        if (row.value.size)
            reading->refusal = reading->receive(reading->context, i, row.value, err);
        if (reading->refusal != ST_OK)
            return ST_CANCELLED;
    }
    if (!rows)
        return fail(err, ST_UNAVAILABLE, "its reply is cut short or malformed");
    return find_awaited(reading, group, NULL) == end ? ST_OK : ST_MORE;
}

static enum status hbase_get(struct kv *kv, const struct kv_key *keys, size_t count,
                             kv_receiver *receive, void *context, struct error *err)
{
    struct reading reading = {table_of(kv)->gateways, keys, count, NULL, receive, context, ST_OK};
    reading.received = calloc(count + 1, sizeof(bool));
    if (!reading.received)
        return fail_memory(err);
    size_t groups = (count + GET_KEYS - 1) / GET_KEYS;
    struct requests requests = {groups, TRY_BRIEFLY, NULL, &reading, write_get, read_get};
    enum status st = gateways_call(reading.gateways, &requests, err);
    free(reading.received);
    return reading.refusal != ST_OK ? reading.refusal : st;
}

struct writing {
    struct gateways *gateways;
    const struct kv_pair *pairs;
    const size_t *bounds;         /* of each request's pairs */
    const struct slice *expected; /* makes it a swap */
    const struct kv_key *keys;    /* to remove */
};

/* The keys are in the body, so the row in the path is only a placeholder. */
static void write_put(void *context, size_t index, struct exchange *exchange)
{
    const struct writing *writing = context;
    exchange->method = "PUT";
    buffer_text(&exchange->path, writing->expected ? "/root?check=put" : "/rows");
    for (size_t i = writing->bounds[index]; i < writing->bounds[index + 1]; i++)
        hbase_write_row(&writing->pairs[i], writing->expected, &exchange->body);
}

static enum status read_written(void *context, size_t index, const struct exchange *exchange,
                                struct error *err)
{
    (void)index;
    const struct writing *writing = context;
    if (exchange->code == 304 && writing->expected)
        return fail(err, ST_CONFLICT, "another writer changed the store first");
    if (exchange->code == 200 && !exchange->reply.size)
        return ST_OK;
    return gateways_refusal(writing->gateways, exchange, err);
}

static enum status hbase_put(struct kv *kv, const struct kv_pair *pairs, size_t count,
                             struct error *err)
{
    size_t *bounds = calloc(count + 1, sizeof *bounds);
    if (!bounds)
        return fail_memory(err);
    size_t groups = 0, bytes = 0;
    for (size_t i = 0; i < count; i++) {
        size_t size = pairs[i].value.size + ROW_OVERHEAD;
        if (i == 0 || bytes + size > PUT_BYTES) {
            bounds[groups++] = i;
            bytes = 0;
        }
        bytes += size;
    }
    bounds[groups] = count;

    struct writing writing = {.gateways = table_of(kv)->gateways, .pairs = pairs, .bounds = bounds};
    struct requests requests = {groups, TRY_LONG, NULL, &writing, write_put, read_written};
    enum status st = gateways_call(writing.gateways, &requests, err);
    free(bounds);
    return st;
}

static enum status note_found(void *context, size_t index, struct slice value, struct error *err)
{
    (void)index, (void)value, (void)err;
    *(bool *)context = true;
    return ST_OK;
}

/* A gateway older than 2.6.1 takes the base64 in a URL for the key itself, and so finds nothing. */
static bool is_unreadable(struct kv *kv, const struct kv_key *stored)
{
    bool found = false;
    struct error ignored;
    return hbase_get(kv, stored, 1, note_found, &found, &ignored) == ST_OK && !found;
}

/* Repeating a swap is safe, and settles it: whichever attempt lands, the others then fail. */
static enum status hbase_swap(struct kv *kv, const struct kv_pair *root, struct slice expected,
                              const struct kv_pair *first, size_t count, struct error *err)
{
    TRY(hbase_put(kv, first, count, err));
    const size_t bounds[] = {0, 1};
    struct writing writing = {table_of(kv)->gateways, root, bounds, &expected, NULL};
    struct requests requests = {1, TRY_LONG, NULL, &writing, write_put, read_written};
    enum status st = gateways_call(writing.gateways, &requests, err);
    if (!expected.size && (st == ST_OK || st == ST_CONFLICT) && is_unreadable(kv, &root->key))
        return fail(err, ST_UNSUPPORTED,
                    "the HBase gateway cannot read binary keys: it must be 2.6.1 or newer");
    return st;
}

static void write_remove(void *context, size_t index, struct exchange *exchange)
{
    const struct writing *writing = context;
    exchange->method = "DELETE";
    buffer_char(&exchange->path, '/');
    hbase_write_key(&writing->keys[index], &exchange->path);
    buffer_text(&exchange->path, "?e=b64");
}

static enum status hbase_remove(struct kv *kv, const struct kv_key *keys, size_t count,
                                struct error *err)
{
    struct writing writing = {.gateways = table_of(kv)->gateways, .keys = keys};
    struct requests requests = {count, TRY_BRIEFLY, NULL, &writing, write_remove, read_written};
    return gateways_call(writing.gateways, &requests, err);
}

static enum status hbase_list(struct kv *kv, kv_visitor *visit, void *context, struct error *err)
{
    return hbase_table_list(table_of(kv), visit, context, err);
}

static enum status hbase_regions(struct kv *kv, kv_region_visitor *visit, void *context,
                                 struct error *err)
{
    return hbase_table_regions(table_of(kv), visit, context, err);
}

static void hbase_close(struct kv *kv)
{
    hbase_table_close(table_of(kv));
    free(kv);
}

enum status hbase_open(const char *address, const struct kv_options *options, struct kv **out,
                       struct error *err)
{
    struct hbase *hbase = calloc(1, sizeof *hbase);
    *out = NULL;
    if (!hbase)
        return fail_memory(err);
    hbase->kv = (struct kv){.get = hbase_get,
                            .put = hbase_put,
                            .swap = hbase_swap,
                            .remove = hbase_remove,
                            .list = hbase_list,
                            .regions = hbase_regions,
                            .close = hbase_close};
    enum status st = hbase_table_open(&hbase->table, address, options, err);
    if (st == ST_OK)
        *out = &hbase->kv;
    else
        hbase_close(&hbase->kv);
    return st;
}
