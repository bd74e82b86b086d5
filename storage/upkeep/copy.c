/* Copies layers by loading them afresh, so that the copy is compact and has keys of its own. */
#include "storage/bulk.h"
#include "storage/upkeep.h"

#include <stdlib.h>

enum status store_copy(const struct snapshot *from, struct store *to, bool replace,
                       struct error *err)
{
    size_t count = snapshot_layer_count(from);
    struct bulk **bulks = (struct bulk **)calloc(count + 1, sizeof(struct bulk *));
    if (!bulks)
        return fail_memory(err);
    const struct bulk_options options = {.mode = replace ? BULK_REPLACE : BULK_CREATE,
                                         .change = "copy"};
    enum status st = ST_OK;
    for (size_t i = 0; i < count && st == ST_OK; i++)
        st = bulk_begin(to, &snapshot_layer(from, i)->spec, &options, &bulks[i], err);
    for (size_t i = 0; i < count && st == ST_OK; i++) {
        st = bulk_add_layer(bulks[i], snapshot_layer(from, i), err);
        if (st == ST_OK)
            st = bulk_build(bulks[i], err);
    }
    if (st == ST_OK)
        st = bulk_commit(bulks, count, err);
    for (size_t i = 0; i < count; i++)
        bulk_end(bulks[i]);
    free((void *)bulks);
    return st;
}
