#include "storage/layer.h"

#include "storage/catalog/catalog.h"

_Static_assert((int)BLOCKS_MAX_LOAD <= VALUES_MAX_LOAD &&
                   (int)BLOCK_SLACK_BYTES <= VALUE_SLACK_BYTES,
               "blocks are loaded as values");

void layer_sum(struct layer *layer)
{
    const struct schema *schema = &layer->spec.schema;
    layer->count = layer->unlocated = layer->bytes = 0;
    layer->extent = BOX_EMPTY;
    layer->min_time = INT64_MAX;
    layer->max_time = INT64_MIN;
    for (const struct run *run = layer->runs; run && run < layer->runs + layer->run_count; run++) {
        layer->bytes += run->bytes;
        if (!run->root.count)
            continue;
        layer->count += run->root.count;
        layer->unlocated += run->root.unlocated;
        layer->extent = box_union(layer->extent, run->root.box);
        const struct bounds *times = entry_bounds(&run->root, schema, schema->time_field);
        if (times && integer_of_rank(times->min) < layer->min_time)
            layer->min_time = integer_of_rank(times->min);
        if (times && integer_of_rank(times->max) > layer->max_time)
            layer->max_time = integer_of_rank(times->max);
    }
}

bool layer_spec_matches(const struct layer_spec *a, const struct layer_spec *b)
{
    return a->kind == b->kind && strcmp(a->crs, b->crs) == 0 &&
           schema_matches(&a->schema, &b->schema);
}

enum status layer_spec_copy(const struct layer_spec *spec, struct arena *arena,
                            struct layer_spec *out, struct error *err)
{
    if (!name_is_legal(spec->name) || strlen(spec->name) > LAYER_MAX_NAME)
        return fail(err, ST_INVALID,
                    "'%.200s' cannot name a layer: start with a letter or '_', go on with those, "
                    "digits, '-' and '.', and keep to %d bytes",
                    spec->name, LAYER_MAX_NAME);
    struct layer_spec copy = *spec;
    TRY(schema_copy(&spec->schema, arena, &copy.schema, err));
    copy.name = arena_string(arena, spec->name);
    copy.crs = arena_string(arena, spec->crs);
    copy.meta = spec->meta ? arena_string(arena, spec->meta) : NULL;
    if (!copy.name || !copy.crs || (spec->meta && !copy.meta))
        return fail_memory(err);
    *out = copy;
    return ST_OK;
}

enum geometry_type layer_geometry_type(const struct layer *layer)
{
    unsigned types = layer->spec.geometry_types;
    for (enum geometry_type single = GEOMETRY_POINT; single <= GEOMETRY_POLYGON; single++) {
        enum geometry_type multi = single + GEOMETRY_MULTIPOINT - GEOMETRY_POINT;
        if (types == 1U << single)
            return single;
        if ((types & ~(1U << single)) == 1U << multi)
            return multi;
    }
    return types == 1U << GEOMETRY_COLLECTION ? GEOMETRY_COLLECTION : GEOMETRY_NONE;
}

/* `out` holds NULLs after a failure. */
static enum status load_entries(const struct layer *layer, const struct loading *loading,
                                const struct entry *const *entries, size_t count, const void **out,
                                struct error *err)
{
    struct ref refs[BLOCKS_MAX_LOAD];
    for (size_t i = 0; i < count; i++) {
        refs[i] = (struct ref){entries[i]->key, entries[i]->bytes};
        out[i] = NULL;
    }
    TRY(work_check(loading->work, err));
    return count ? values_load(&layer->store->values, loading, refs, count, out, err) : ST_OK;
}

struct loaded_page {
    struct page page;
    struct entry entries[PAGE_MAX_ENTRIES];
};

static enum status parse_page(const void *schema, const struct ref *ref, struct slice bytes,
                              void *object, struct error *err)
{
    (void)ref;
    struct loaded_page *loaded = object;
    return page_parse(bytes, schema, loaded->entries, &loaded->page, err);
}

enum status pages_load(const struct layer *layer, const struct entry *const *entries, size_t count,
                       struct work *work, const struct page **out, struct error *err)
{
    const struct loading loading = {.cache = layer->store->values.pages,
                                    .object_bytes = sizeof(struct loaded_page),
                                    .parse = parse_page,
                                    .context = &layer->spec.schema,
                                    .work = work};
    const void *pages[BLOCKS_MAX_LOAD];
    enum status st = load_entries(layer, &loading, entries, count, pages, err);
    for (size_t i = 0; i < count; i++)
        out[i] = pages[i];
    return st;
}

enum status page_load(const struct layer *layer, const struct entry *entry, struct work *work,
                      const struct page **out, struct error *err)
{
    return pages_load(layer, &entry, 1, work, out, err);
}

void page_retain(const struct page *page)
{
    counted_retain(page);
}

void page_release(const struct page *page)
{
    counted_release(page);
}

static enum status parse_block(const void *schema, const struct ref *ref, struct slice bytes,
                               void *object, struct error *err)
{
    (void)ref;
    return block_parse(bytes, schema, object, err);
}

enum status blocks_load(const struct layer *layer, const struct entry *const *entries, size_t count,
                        enum load_mode mode, struct work *work, const struct block **out,
                        struct error *err)
{
    const struct loading loading = {.cache = layer->store->values.blocks,
                                    .bypass = mode == LOAD_BYPASS,
                                    .variant = (uint16_t)layer->spec.schema.field_count,
                                    .object_bytes = block_size(&layer->spec.schema),
                                    .parse = parse_block,
                                    .context = &layer->spec.schema,
                                    .work = work};
    const void *blocks[BLOCKS_MAX_LOAD];
    enum status st = load_entries(layer, &loading, entries, count, blocks, err);
    for (size_t i = 0; i < count; i++)
        out[i] = blocks[i];
    work_add(&work->blocks_read, st == ST_OK ? count : 0);
    return st;
}

void block_retain(const struct block *block)
{
    counted_retain(block);
}

void block_release(const struct block *block)
{
    counted_release(block);
}
