#include "storage/run/inventory.h"

#include "storage/run/postings.h"
#include "storage/run/tree.h"

struct inventory {
    value_visitor *visit;
    void *context;
};

static enum status visit_entry(void *context, const struct entry *entry, struct error *err)
{
    (void)err;
    const struct inventory *inventory = context;
    bool deeper = inventory->visit(inventory->context, (struct ref){entry->key, entry->bytes});
    return deeper ? ST_MORE : ST_OK;
}

enum status run_inventory(const struct layer *layer, const struct run *run, struct work *work,
                          value_visitor *visit, void *context, struct error *err)
{
    TRY(tree_walk(layer, &run->root, work, visit_entry, &(struct inventory){visit, context}, err));
    if (!run->indexes.bytes || !visit(context, run->indexes))
        return ST_OK;

    const struct postings *postings;
    TRY(postings_open(layer, run, work, &postings, err));
    for (int field = POSTINGS_OF_IDS; field < (int)layer->spec.schema.field_count; field++) {
        size_t count;
        const struct posting_page *pages = postings_pages(postings, field, &count);
        for (size_t i = 0; i < count; i++)
            visit(context, pages[i].ref);
    }
    postings_close(postings);
    return ST_OK;
}
