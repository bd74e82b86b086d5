/* Reads the layers' index pages ahead of any query, level by level. */
#include "base/clock.h"
#include "storage/catalog/catalog.h"
#include "storage/upkeep.h"

enum { PRELOAD_MICROS = 500000 };

/* A page to be read. Its parent stays loaded to the end, since that holds the entry. */
struct stop {
    const struct layer *layer;
    const struct entry *entry;
    const struct page *page;
};

static void add_stop(struct buffer *queue, const struct layer *layer, const struct entry *entry)
{
    if (entry->height && entry->count)
        buffer_append(queue, &(struct stop){layer, entry, NULL}, sizeof(struct stop));
}

/* Reads some pages of one layer from *next on, and queues those below them. */
static enum status read_stops(struct buffer *queue, size_t *next, struct work *work,
                              struct error *err)
{
    const struct stop *stops = BUFFER_ITEMS(queue, struct stop) + *next;
    const struct layer *layer = stops->layer;
    const struct entry *entries[BLOCKS_MAX_LOAD];
    const struct page *pages[BLOCKS_MAX_LOAD];
    size_t count = 0, waiting = BUFFER_COUNT(queue, struct stop) - *next;
    for (; count < BLOCKS_MAX_LOAD && count < waiting && stops[count].layer == layer; count++)
        entries[count] = stops[count].entry;
    TRY(pages_load(layer, entries, count, work, pages, err));

    for (size_t i = 0; i < count; i++) {
        BUFFER_ITEMS(queue, struct stop)[(*next)++].page = pages[i];
        for (size_t below = 0; below < pages[i]->entry_count; below++)
            add_stop(queue, layer, &pages[i]->entries[below]);
    }
    return ST_OK;
}

void store_preload(struct store *store)
{
    struct snapshot *snapshot;
    struct error ignored;
    bool local = store->values.kv->generation;
    if (local || snapshot_begin(store, &snapshot, &ignored) != ST_OK)
        return;

    struct buffer queue = {0};
    for (size_t i = 0; i < snapshot_layer_count(snapshot); i++) {
        const struct layer *layer = snapshot_layer(snapshot, i);
        for (size_t run = 0; run < layer->run_count; run++)
            add_stop(&queue, layer, &layer->runs[run].root);
    }
    struct work work = {.deadline = clock_steady() + PRELOAD_MICROS};
    size_t next = 0;
    while (next < BUFFER_COUNT(&queue, struct stop) &&
           read_stops(&queue, &next, &work, &ignored) == ST_OK)
        continue;

    while (next)
        page_release(BUFFER_ITEMS(&queue, struct stop)[--next].page);
    buffer_free(&queue);
    snapshot_end(snapshot);
}
