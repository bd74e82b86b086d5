/* Where a layer's bytes are, from its index and the store's list of regions. */
#include "base/bisect.h"
#include "storage/catalog/catalog.h"
#include "storage/run/inventory.h"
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

static bool count_value(void *context, struct ref ref)
{
    struct census *census = context;
    struct region *regions = BUFFER_ITEMS(&census->regions, struct region);
    size_t count = BUFFER_COUNT(&census->regions, struct region), at;
    for (size_t piece = 0; piece < ref_pieces(&ref); piece++) {
        struct kv_key key = key_piece(&ref.key, piece);
        struct slice bytes = {(const char *)key.bytes, sizeof key.bytes};
        BISECT(at, count - 1, i, slice_compare(regions[i + 1].first, bytes) <= 0);
        regions[at].bytes += ref_piece_bytes(&ref, piece);
    }
    return true;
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
        TRY(run_inventory(layer, &layer->runs[i], &census->work, count_value, census, err));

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
