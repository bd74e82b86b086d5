/* Where a layer's bytes are, from its index and the store's list of regions. */
#include "storage/catalog/catalog.h"
#include "storage/run/postings.h"
#include "storage/run/tree.h"
#include "storage/upkeep.h"

struct region {
    struct slice first;
    const char *server;
    uint64_t bytes;
};

struct census {
    struct arena arena;
    struct buffer regions;
    struct work work;
};

static enum status add_region(void *context, struct slice first, const char *server,
                              struct error *err)
{
    struct census *census = context;
    struct region region = {{arena_copy(&census->arena, first.data, first.size), first.size},
                            arena_string(&census->arena, server),
                            0};
    if (!region.first.data || !region.server)
        return fail_memory(err);
    buffer_append(&census->regions, &region, sizeof region);
    return buffer_status(&census->regions, err);
}

static void count_value(struct census *census, struct ref ref)
{
    struct region *regions = BUFFER_ITEMS(&census->regions, struct region);
    for (size_t piece = 0; piece < ref_pieces(&ref); piece++) {
        struct kv_key key = key_piece(&ref.key, piece);
        struct slice bytes = {(const char *)key.bytes, sizeof key.bytes};
        size_t low = 0, high = BUFFER_COUNT(&census->regions, struct region);
        while (high - low > 1) {
            size_t middle = low + (high - low) / 2;
            *(slice_compare(regions[middle].first, bytes) <= 0 ? &low : &high) = middle;
        }
        uint64_t left = ref.bytes - piece * VALUE_PIECE_BYTES;
        regions[low].bytes += left < VALUE_PIECE_BYTES ? left : VALUE_PIECE_BYTES;
    }
}

static enum status count_entry(void *context, const struct entry *entry, struct error *err)
{
    (void)err;
    count_value(context, (struct ref){entry->key, entry->bytes});
    return ST_MORE;
}

static enum status count_run(struct census *census, const struct layer *layer,
                             const struct run *run, struct error *err)
{
    const struct postings *postings;
    TRY(tree_walk(layer, &run->root, &census->work, count_entry, census, err));
    TRY(postings_open(layer, run, &census->work, &postings, err));
    count_value(census, run->indexes);
    for (int field = POSTINGS_OF_IDS; postings && field < (int)layer->spec.schema.field_count;
         field++) {
        size_t count;
        const struct posting_page *pages = postings_pages(postings, field, &count);
        for (size_t i = 0; i < count; i++)
            count_value(census, pages[i].ref);
    }
    postings_close(postings);
    return ST_OK;
}

static enum status take_census(struct census *census, const struct layer *layer,
                               server_visitor *visit, void *context, struct error *err)
{
    struct kv *kv = layer->store->values.kv;
    if (kv->regions)
        TRY(kv->regions(kv, add_region, census, err));
    struct region *regions = BUFFER_ITEMS(&census->regions, struct region);
    size_t count = BUFFER_COUNT(&census->regions, struct region);
    for (size_t i = 0; count && i < layer->run_count; i++)
        TRY(count_run(census, layer, &layer->runs[i], err));

    for (size_t i = 0; i < count; i++) {
        if (!regions[i].server)
            continue;
        for (size_t later = i + 1; later < count; later++) {
            if (regions[later].server && strcmp(regions[later].server, regions[i].server) == 0) {
                regions[i].bytes += regions[later].bytes;
                regions[later].server = NULL;
            }
        }
        TRY(visit(context, regions[i].server, regions[i].bytes, err));
    }
    return ST_OK;
}

enum status layer_servers(const struct layer *layer, server_visitor *visit, void *context,
                          struct error *err)
{
    struct census census = {.regions = {0}};
    enum status st = take_census(&census, layer, visit, context, err);
    buffer_free(&census.regions);
    arena_release(&census.arena);
    return st;
}
