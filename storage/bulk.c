#include "storage/bulk.h"

#include "storage/catalog/catalog.h"
#include "storage/draft.h"
#include "storage/run/builder.h"
#include "storage/run/graft.h"

#include <sodium.h>
#include <stdlib.h>

struct bulk {
    struct store *store;
    struct arena arena;
    struct layer_spec spec;
    struct bulk_options options;
    struct box frame;
    struct hold hold;
    int64_t began;    /* of the oldest value that the run refers to */
    uint64_t lineage; /* of the layer that it appends to */
    struct builder builder;
    struct buffer parts; /* adopted runs */

    bool built;
    struct run run; /* if it has a row */
    int64_t id_shift, next_id;
};

struct bulk_feed {
    struct feed feed;
};

/* Whether the load may go ahead, given the layer of its name, or NULL. */
static enum status check_mode(const struct bulk *bulk, const struct layer *existing,
                              struct error *err)
{
    const char *name = bulk->spec.name;
    if (bulk->options.mode == BULK_CREATE && existing)
        return fail(err, ST_EXISTS,
                    "layer '%s' exists: add --replace or --append, or choose another name", name);
    if (bulk->options.mode != BULK_APPEND)
        return ST_OK;
    if (!existing)
        return fail(err, ST_NOT_FOUND, "there is no layer '%s' to append to", name);
    if (bulk->lineage && bulk->lineage != existing->lineage)
        return fail(err, ST_CONFLICT, "layer '%s' was replaced meanwhile; append again", name);
    if (!bulk->lineage && !layer_spec_matches(&existing->spec, &bulk->spec))
        return fail(err, ST_INVALID, "layer '%s' has other fields or another CRS", name);
    return ST_OK;
}

static enum status start(struct bulk *bulk, const struct layer_spec *spec, struct error *err)
{
    const char *change = bulk->options.change;
    bulk->options.change = arena_string(&bulk->arena, change ? change : "import");
    if (!bulk->options.change)
        return fail_memory(err);
    if (bulk->options.frame) {
        bulk->frame = *bulk->options.frame;
        bulk->options.frame = &bulk->frame;
    }
    TRY(layer_spec_copy(spec, &bulk->arena, &bulk->spec, err));

    struct snapshot *snapshot;
    TRY(snapshot_begin_fresh(bulk->store, &snapshot, err));
    const struct layer *existing = snapshot_find(snapshot, spec->name);
    enum status st = check_mode(bulk, existing, err);
    if (st == ST_OK && existing && bulk->options.mode == BULK_APPEND) {
        bulk->lineage = existing->lineage;
        /* The layer's schema also says which field is its time, and which have indexes. */
        st = schema_copy(&existing->spec.schema, &bulk->arena, &bulk->spec.schema, err);
    }
    snapshot_end(snapshot);
    TRY(st);

    TRY(hold_begin(bulk->store, true, &bulk->hold, err));
    bulk->began = bulk->hold.since;
    return builder_begin(&bulk->builder, &bulk->spec, bulk->options.memory_bytes, err);
}

enum status bulk_begin(struct store *store, const struct layer_spec *spec,
                       const struct bulk_options *options, struct bulk **out, struct error *err)
{
    struct bulk *bulk = *out = calloc(1, sizeof *bulk);
    if (!bulk)
        return fail_memory(err);
    bulk->store = store;
    bulk->options = *options;
    enum status st = start(bulk, spec, err);
    if (st != ST_OK) {
        bulk_end(bulk);
        *out = NULL;
    }
    return st;
}

void bulk_end(struct bulk *bulk)
{
    if (!bulk)
        return;
    hold_end(bulk->store, &bulk->hold);
    builder_end(&bulk->builder);
    buffer_free(&bulk->parts);
    arena_release(&bulk->arena);
    free(bulk);
}

struct bulk_feed *bulk_feed_open(struct bulk *bulk)
{
    /* On cache lines of its own, as each thread writes to its feed all the time. */
    struct bulk_feed *feed = aligned_alloc(64, (sizeof *feed + 63) / 64 * 64);
    if (feed)
        feed->feed = feed_open(&bulk->builder);
    return feed;
}

enum status bulk_add(struct bulk_feed *feed, const struct feature *feature, struct error *err)
{
    return feed_add(&feed->feed, feature, err);
}

enum status bulk_feed_close(struct bulk_feed *feed, struct error *err)
{
    enum status st = feed ? feed_close(&feed->feed, ST_OK, err) : ST_OK;
    free(feed);
    return st;
}

enum status bulk_add_layer(struct bulk *bulk, const struct layer *layer, struct error *err)
{
    struct feed feed = feed_open(&bulk->builder);
    struct work work = {0};
    enum status st = ST_OK;
    for (size_t i = 0; i < layer->run_count && st == ST_OK; i++)
        st = feed_add_run(&feed, layer, &layer->runs[i], &work, err);
    bulk->next_id = layer->next_id;
    return feed_close(&feed, st, err);
}

/* Takes the ids before any block is written, so that other writers can go on meanwhile. */
static enum status reserve_ids(void *context, struct draft *draft, struct error *err)
{
    struct bulk *bulk = context;
    const struct intake *intake = &bulk->builder.intake;
    struct layer *layer;
    TRY(draft_revise(draft, bulk->spec.name, NULL, &layer, err));
    bulk->id_shift = layer->next_id - intake->min_id;
    if (intake->max_id - intake->min_id >= INT64_MAX - layer->next_id)
        return fail(err, ST_LIMIT, "layer '%s' has no ids left for these features",
                    bulk->spec.name);
    layer->next_id = intake->max_id + bulk->id_shift + 1;
    return ST_OK;
}

enum status bulk_reserve(struct bulk *bulk, int64_t min_id, int64_t max_id, int64_t *shift,
                         struct error *err)
{
    bulk->builder.intake.min_id = min_id;
    bulk->builder.intake.max_id = max_id;
    if (bulk->options.mode == BULK_APPEND)
        TRY(store_commit(bulk->store, reserve_ids, bulk, err));
    *shift = bulk->id_shift;
    return ST_OK;
}

static enum status build_run(struct bulk *bulk, struct writer *writer, struct error *err)
{
    if (bulk->parts.size) {
        const struct layer parts = {.spec = bulk->spec,
                                    .store = bulk->store,
                                    .runs = BUFFER_ITEMS(&bulk->parts, struct run),
                                    .run_count = BUFFER_COUNT(&bulk->parts, struct run)};
        return runs_graft(&parts, writer, &bulk->arena, &bulk->run, err);
    }
    if (!bulk->builder.intake.count)
        return ST_OK;
    if (bulk->options.mode == BULK_APPEND)
        TRY(store_commit(bulk->store, reserve_ids, bulk, err));
    const struct build_options options = {.id_shift = bulk->id_shift,
                                          .frame = bulk->options.frame,
                                          .always_indexed = bulk->options.frame != NULL,
                                          .progress = bulk->options.progress,
                                          .context = bulk->options.context};
    return builder_finish(&bulk->builder, &options, writer, &bulk->arena, &bulk->run, err);
}

enum status bulk_build(struct bulk *bulk, struct error *err)
{
    struct writer writer = {.values = &bulk->store->values, .began = bulk->hold.since};
    enum status st = build_run(bulk, &writer, err);
    if (st == ST_OK)
        st = writer_flush(&writer, err);
    writer_free(&writer);
    bulk->built = st == ST_OK;
    return st;
}

static enum status add_to_draft(const struct bulk *bulk, struct draft *draft, struct error *err)
{
    if (!bulk->built)
        return fail(err, ST_INTERNAL, "layer '%s' is committed before it is built",
                    bulk->spec.name);
    TRY(draft_accept(draft, bulk->began, err));
    const struct layer *existing;
    draft_find(draft, bulk->spec.name, &existing, err);
    TRY(check_mode(bulk, existing, err));

    const struct entry *root = &bulk->run.root;
    struct layer *layer;
    if (bulk->options.mode == BULK_APPEND) {
        TRY(draft_revise(draft, bulk->spec.name, bulk->options.change, &layer, err));
    } else {
        TRY(draft_create(draft, &bulk->spec, bulk->options.change, &layer, err));
    }
    layer->next_id = bulk->next_id > layer->next_id ? bulk->next_id : layer->next_id;
    if (!root->count)
        return ST_OK;
    layer->next_id = root->max_id >= layer->next_id ? root->max_id + 1 : layer->next_id;
    intake_apply(&bulk->builder.intake, layer);
    return draft_splice(draft, layer, layer->run_count, 0, &bulk->run, err);
}

struct bulk_list {
    struct bulk *const *bulks;
    size_t count;
};

static enum status add_all(void *context, struct draft *draft, struct error *err)
{
    const struct bulk_list *list = context;
    for (size_t i = 0; i < list->count; i++)
        TRY(add_to_draft(list->bulks[i], draft, err));
    return ST_OK;
}

enum status bulk_commit(struct bulk *const *bulks, size_t count, struct error *err)
{
    struct bulk_list list = {bulks, count};
    return count ? store_commit(bulks[0]->store, add_all, &list, err) : ST_OK;
}

enum status bulk_receipt(struct bulk *bulk, struct buffer *out, struct error *err)
{
    struct buffer bytes = {0};
    wire_put(&bytes, (uint64_t)bulk->began);
    wire_put(&bytes, bulk->builder.intake.geometry_types);
    wire_put(&bytes, bulk->builder.intake.has_z);
    if (bulk->run.root.count)
        run_write(&bulk->run, &bytes);
    char *text = bytes.failed ? NULL : buffer_reserve(out, 2 * bytes.size + 1);
    if (text) {
        sodium_bin2hex(text, 2 * bytes.size + 1, (const void *)bytes.data, bytes.size);
        buffer_commit(out, text + 2 * bytes.size);
    }
    buffer_free(&bytes);
    return text ? ST_OK : fail_memory(err);
}

enum status bulk_adopt(struct bulk *bulk, struct slice receipt, struct error *err)
{
    size_t size = receipt.size / 2;
    unsigned char *bytes = arena_alloc(&bulk->arena, size, 1);
    if (!bytes)
        return fail_memory(err);
    if (sodium_hex2bin(bytes, size, receipt.data, receipt.size, NULL, NULL, NULL) != 0)
        return fail(err, ST_INVALID, "'%.*s' is not a part's receipt", SLICE_ARGS(receipt));

    struct wire wire = wire_over((struct slice){(const char *)bytes, size});
    int64_t began = (int64_t)wire_get(&wire);
    bulk->began = began < bulk->began ? began : bulk->began;
    bulk->builder.intake.geometry_types |= (unsigned)wire_get(&wire);
    bulk->builder.intake.has_z |= wire_get(&wire) != 0;
    if (wire.left) {
        struct run run;
        run_read(&wire, &bulk->spec.schema, &run);
        buffer_append(&bulk->parts, &run, sizeof run);
    }
    TRY(wire_end(&wire, "receipt", err));
    return buffer_status(&bulk->parts, err);
}
