/* The first half of a builder: taking features in. */
#include "storage/run/builder.h"
#include "storage/run/layout.h"
#include "storage/run/tree.h"

#include <stdlib.h>

enum { DEFAULT_MEMORY_BYTES = 384 << 20 };

enum status builder_begin(struct builder *builder, const struct layer_spec *spec,
                          size_t memory_bytes, struct error *err)
{
    *builder = (struct builder){
        .spec = spec,
        .features = spool_open(sizeof(struct placed), false,
                               memory_bytes ? memory_bytes : DEFAULT_MEMORY_BYTES),
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .intake = {.min_id = INT64_MAX, .centres = BOX_EMPTY},
    };
    return builder->features ? ST_OK : fail_memory(err);
}

void builder_end(struct builder *builder)
{
    spool_close(builder->features);
    builder->features = NULL;
}

struct feed feed_open(struct builder *builder)
{
    return (struct feed){
        builder, {.spool = builder->features}, {.min_id = INT64_MAX, .centres = BOX_EMPTY}};
}

enum status feed_add(struct feed *feed, const struct feature *feature, struct error *err)
{
    struct intake *intake = &feed->intake;
    struct buffer *out = spool_begin(&feed->writer);
    size_t start = out->size;
    TRY(placed_write(&feed->builder->spec->schema, feature, out, err));
    const struct placed *placed = (const void *)(out->data + start);
    bool located = feature->geometry.vertex_count > 0;

    intake->count++;
    intake->bytes += out->size - start;
    intake->min_id = feature->id < intake->min_id ? feature->id : intake->min_id;
    intake->max_id = feature->id > intake->max_id ? feature->id : intake->max_id;
    if (located)
        intake->centres = box_add_point(intake->centres, placed->x, placed->y);
    if (feature->geometry.part_count)
        intake->geometry_types |= 1U << geometry_type(&feature->geometry);
    intake->has_z |= located && feature->geometry.z;
    return spool_keep(&feed->writer, err);
}

struct copying {
    struct feed *feed;
    struct geometry_buffer scratch;
    struct value *values;
};

static enum status add_block(void *context, const struct entry *entry, const struct block *block,
                             struct error *err)
{
    struct copying *copying = context;
    for (size_t row = 0; row < block->row_count; row++) {
        struct feature feature;
        if (entry->deleted && rowset_has(entry->deleted, row))
            continue;
        TRY(block_feature(block, row, &copying->scratch, copying->values, &feature, err));
        TRY(feed_add(copying->feed, &feature, err));
    }
    return ST_OK;
}

enum status feed_add_run(struct feed *feed, const struct layer *layer, const struct run *run,
                         struct work *work, struct error *err)
{
    if (!run->root.count)
        return ST_OK;
    struct copying copying = {
        .feed = feed, .values = calloc(layer->spec.schema.field_count + 1, sizeof(struct value))};
    if (!copying.values)
        return fail_memory(err);
    enum status st = tree_read(layer, &run->root, work, add_block, &copying, err);
    geometry_buffer_free(&copying.scratch);
    free(copying.values);
    return st;
}

enum status feed_close(struct feed *feed, enum status st, struct error *err)
{
    if (st != ST_OK) {
        buffer_free(&feed->writer.chunk);
        return st;
    }
    const struct intake *own = &feed->intake;
    struct intake *all = &feed->builder->intake;
    pthread_mutex_lock(&feed->builder->lock);
    all->count += own->count;
    all->bytes += own->bytes;
    all->min_id = own->min_id < all->min_id ? own->min_id : all->min_id;
    all->max_id = own->max_id > all->max_id ? own->max_id : all->max_id;
    all->centres = box_union(all->centres, own->centres);
    all->geometry_types |= own->geometry_types;
    all->has_z |= own->has_z;
    pthread_mutex_unlock(&feed->builder->lock);
    return spool_flush(&feed->writer, err);
}

void intake_apply(const struct intake *intake, struct layer *layer)
{
    layer->spec.geometry_types |= intake->geometry_types;
    layer->spec.has_z |= intake->has_z;
}
