#include "storage/block/encode.h"

#include "base/escape.h"
#include "base/sort.h"
#include "storage/block/block.h"
#include "storage/block/format.h"

#include <stdlib.h>
#include <xxhash.h>

enum { LONG_PATH_VERTICES = 256, DICTIONARY_SLOTS = 2 * BLOCK_MAX_ROWS };

struct block_encoder {
    const struct schema *schema;
    size_t count, vertex_count;
    struct buffer doubles, scaled; /* grow with the vertices */

    struct geometry geometries[BLOCK_MAX_ROWS];
    const char *next_values[BLOCK_MAX_ROWS];
    int64_t integers[BLOCK_MAX_ROWS + 1];
    union {
        struct box boxes[BLOCK_MAX_ROWS];
        struct sort_item times[2 * BLOCK_MAX_ROWS];
        struct {
            struct value values[BLOCK_MAX_ROWS];
            double reals[BLOCK_MAX_ROWS];
            struct slice strings[BLOCK_MAX_ROWS];
            uint16_t slots[DICTIONARY_SLOTS]; /* 1 + an index into `strings`, or 0 */
        };
    };
};

struct block_encoder *block_encoder_open(const struct schema *schema)
{
    struct block_encoder *encoder = malloc(sizeof *encoder);
    if (encoder) {
        encoder->schema = schema;
        encoder->doubles = encoder->scaled = (struct buffer){0};
    }
    return encoder;
}

void block_encoder_close(struct block_encoder *encoder)
{
    if (!encoder)
        return;
    buffer_free(&encoder->doubles);
    buffer_free(&encoder->scaled);
    free(encoder);
}

static void write_rtree(const struct box *boxes, size_t count, struct buffer *out)
{
    struct rtree_node *nodes = wire_room(out, rtree_node_count(count) * sizeof *nodes);
    if (nodes)
        rtree_build(boxes, count, nodes);
}

static void write_rows(const struct block_encoder *encoder, const struct rowset *rows,
                       struct buffer *out)
{
    wire_put_array(out, rows->words, (encoder->count + 63) / 64 * sizeof *rows->words);
}

static void write_time_order(struct block_encoder *encoder, const struct record *const *records,
                             struct buffer *out)
{
    size_t count = encoder->count;
    for (size_t row = 0; row < count; row++)
        encoder->times[row] = (struct sort_item){integer_rank(records[row]->time), row, NULL};
    sort_items(encoder->times, encoder->times + count, count);
    uint16_t *order = wire_room(out, count * sizeof *order);
    for (size_t i = 0; order && i < count; i++)
        order[i] = (uint16_t)encoder->times[i].tie;
}

static enum geometry_type simple_form(const struct geometry *geometry)
{
    enum geometry_type type = geometry_type(geometry);
    bool simple = type == GEOMETRY_POLYGON ? geometry->part_count == 2
                                           : type == GEOMETRY_POINT || type == GEOMETRY_LINESTRING;
    return simple && geometry->vertex_count ? type : GEOMETRY_NONE;
}

static void write_shapes(struct block_encoder *encoder, struct buffer *out)
{
    const struct geometry *geometries = encoder->geometries;
    size_t count = encoder->count;
    int64_t *starts = encoder->integers;
    enum geometry_type form = simple_form(&geometries[0]);
    for (size_t row = 1; row < count && form; row++)
        if (simple_form(&geometries[row]) != form)
            form = GEOMETRY_NONE;
    wire_put(out, form);

    starts[0] = 0;
    if (form != GEOMETRY_POINT) {
        for (size_t row = 0; row < count; row++)
            starts[row + 1] = starts[row] + geometries[row].vertex_count;
        packed_write(out, starts, count + 1);
    }
    if (form != GEOMETRY_NONE)
        return;
    for (size_t row = 0; row < count; row++)
        starts[row + 1] = starts[row] + geometries[row].part_count;
    packed_write(out, starts, count + 1);
    uint32_t *parts = wire_room(out, (size_t)starts[count] * sizeof *parts);
    for (size_t row = 0; parts && row < count; row++)
        memcpy(parts + starts[row], geometries[row].parts,
               geometries[row].part_count * sizeof *parts);
}

/* False, with nothing written, unless every coordinate is a short decimal near the others. */
static bool write_scaled_xy(const double *xy, size_t count, int64_t *scaled, struct buffer *out)
{
    unsigned decimals;
    if (!count || !reals_scale(xy, 2 * count, scaled, &decimals))
        return false;
    int64_t min[2] = {scaled[0], scaled[1]}, max[2] = {scaled[0], scaled[1]};
    for (size_t i = 0; i < count; i++) {
        for (size_t axis = 0; axis < 2; axis++) {
            int64_t item = scaled[2 * i + axis];
            min[axis] = item < min[axis] ? item : min[axis];
            max[axis] = item > max[axis] ? item : max[axis];
        }
    }
    if (max[0] - min[0] > UINT32_MAX || max[1] - min[1] > UINT32_MAX)
        return false;
    wire_put(out, decimals);
    wire_put_array(out, min, sizeof min);
    uint32_t *offsets = wire_room(out, 2 * count * sizeof *offsets);
    for (size_t i = 0; offsets && i < count; i++) {
        offsets[2 * i] = (uint32_t)(scaled[2 * i] - min[0]);
        offsets[2 * i + 1] = (uint32_t)(scaled[2 * i + 1] - min[1]);
    }
    return true;
}

static void write_spans(const double *xy, size_t vertex_count, struct box *boxes,
                        struct buffer *out)
{
    size_t count = 0;
    for (size_t first = 0; first < vertex_count; first += SPAN_VERTICES) {
        size_t left = vertex_count - first;
        struct geometry span = {.xy = xy + 2 * first,
                                .vertex_count = left > SPAN_VERTICES ? SPAN_VERTICES + 1 : left};
        boxes[count++] = geometry_box(&span);
    }
    write_rtree(boxes, count, out);
}

static void write_heights(struct block_encoder *encoder, double *z, int64_t *spare,
                          struct buffer *out)
{
    struct rowset rows = {0};
    double *at = z;
    for (size_t row = 0; row < encoder->count; row++) {
        const struct geometry *geometry = &encoder->geometries[row];
        if (geometry->z) {
            rowset_add(&rows, row);
            memcpy(at, geometry->z, geometry->vertex_count * sizeof *at);
        } else {
            memset(at, 0, geometry->vertex_count * sizeof *at);
        }
        at += geometry->vertex_count;
    }
    write_rows(encoder, &rows, out);
    reals_write(out, z, encoder->vertex_count, spare);
}

static enum status write_coordinates(struct block_encoder *encoder, struct buffer *out,
                                     struct error *err)
{
    size_t count = encoder->vertex_count, bytes = 2 * count * sizeof(double);
    double *xy = (void *)buffer_reserve(&encoder->doubles, bytes);
    void *spare = buffer_reserve(&encoder->scaled, bytes);
    size_t flags_at = out->size;
    if (!xy || !spare || !wire_room(out, sizeof(uint64_t)))
        return fail_memory(err);

    uint64_t flags = count ? BLOCK_LOCATED : 0;
    double *at = xy;
    for (size_t row = 0; row < encoder->count; row++) {
        const struct geometry *geometry = &encoder->geometries[row];
        memcpy(at, geometry->xy, 2 * sizeof *at * geometry->vertex_count);
        at += 2 * (size_t)geometry->vertex_count;
        flags |= geometry->z ? BLOCK_HAS_Z : 0;
        flags |= geometry->vertex_count > LONG_PATH_VERTICES ? BLOCK_HAS_SPANS : 0;
    }
    if (write_scaled_xy(xy, count, spare, out))
        flags |= BLOCK_SCALED;
    else
        wire_put_array(out, xy, bytes);
    if (flags & BLOCK_HAS_SPANS)
        write_spans(xy, count, spare, out);
    if (flags & BLOCK_HAS_Z)
        write_heights(encoder, xy, spare, out);
    memcpy(out->data + flags_at, &flags, sizeof flags);
    return ST_OK;
}

/* Leaves the distinct strings in `strings`, and each row's index in `integers`. */
static size_t find_distinct(struct block_encoder *encoder)
{
    size_t slot_count = 16, distinct = 0;
    while (slot_count < 2 * encoder->count)
        slot_count *= 2;
    memset(encoder->slots, 0, slot_count * sizeof *encoder->slots);
    for (size_t row = 0; row < encoder->count; row++) {
        struct slice text = encoder->values[row].text;
        size_t slot = XXH3_64bits(text.data, text.size) & (slot_count - 1);
        while (encoder->slots[slot] &&
               !slice_equal(encoder->strings[encoder->slots[slot] - 1], text))
            slot = (slot + 1) & (slot_count - 1);
        if (!encoder->slots[slot]) {
            encoder->strings[distinct++] = text;
            encoder->slots[slot] = (uint16_t)distinct;
        }
        encoder->integers[row] = encoder->slots[slot] - 1;
    }
    return distinct;
}

/* Returns whether the strings are plain. */
static bool write_strings(struct block_encoder *encoder, enum value_type type, struct buffer *out)
{
    size_t distinct = find_distinct(encoder);
    packed_write(out, encoder->integers, encoder->count);
    wire_put(out, distinct);

    int64_t *starts = encoder->integers;
    starts[0] = 0;
    for (size_t i = 0; i < distinct; i++)
        starts[i + 1] = starts[i] + (int64_t)encoder->strings[i].size;
    packed_write(out, starts, distinct + 1);
    char *bytes = wire_room(out, (size_t)starts[distinct]);
    bool plain = type == VALUE_TEXT;
    for (size_t i = 0; bytes && i < distinct; i++) {
        if (encoder->strings[i].size)
            memcpy(bytes + starts[i], encoder->strings[i].data, encoder->strings[i].size);
        plain = plain && escape_is_needless(encoder->strings[i]);
    }
    return plain;
}

static void write_numbers(struct block_encoder *encoder, enum value_type type, struct buffer *out)
{
    size_t count = encoder->count;
    if (type == VALUE_REAL) {
        for (size_t row = 0; row < count; row++)
            encoder->reals[row] = encoder->values[row].real;
        reals_write(out, encoder->reals, count, encoder->integers);
        return;
    }
    for (size_t row = 0; row < count; row++)
        encoder->integers[row] = encoder->values[row].integer;
    packed_write(out, encoder->integers, count);
    if (type != VALUE_DATETIME)
        return;
    for (size_t row = 0; row < count; row++)
        encoder->integers[row] = encoder->values[row].zone;
    packed_write(out, encoder->integers, count);
}

/* Reads every record's next value. A null takes another row's, so that it widens nothing. */
static struct bounds read_values(struct block_encoder *encoder, enum value_type type,
                                 struct rowset *nulls)
{
    struct bounds bounds = BOUNDS_EMPTY;
    struct value filler = {.text = {"", 0}};
    if (!value_type_has_bytes(type))
        filler.integer = 0;
    for (size_t row = 0; row < encoder->count; row++) {
        struct value *value = &encoder->values[row];
        encoder->next_values[row] = record_next_value(encoder->next_values[row], type, value);
        bounds_add(&bounds, value);
        if (value->type == VALUE_NULL)
            rowset_add(nulls, row);
        else if (!filler.type)
            filler = *value;
    }
    for (size_t row = 0; bounds.nulls && row < encoder->count; row++)
        if (encoder->values[row].type == VALUE_NULL)
            encoder->values[row] = filler;
    return bounds;
}

static struct bounds write_column(struct block_encoder *encoder, enum value_type type,
                                  struct buffer *out)
{
    struct rowset nulls = {0};
    struct bounds bounds = read_values(encoder, type, &nulls);
    bool plain = false;
    if (value_type_has_bytes(type))
        plain = write_strings(encoder, type, out);
    else
        write_numbers(encoder, type, out);
    wire_put(out, (bounds.nulls ? COLUMN_HAS_NULLS : 0) | (plain ? COLUMN_PLAIN : 0));
    if (bounds.nulls)
        write_rows(encoder, &nulls, out);
    return bounds;
}

static void read_records(struct block_encoder *encoder, const struct record *const *records,
                         int64_t id_shift, struct entry *entry)
{
    entry->box = BOX_EMPTY;
    entry->min_id = INT64_MAX;
    entry->max_id = 0;
    encoder->vertex_count = 0;
    for (size_t row = 0; row < encoder->count; row++) {
        struct geometry *geometry = &encoder->geometries[row];
        *geometry = record_geometry(records[row]);
        encoder->next_values[row] = record_values(geometry);
        encoder->vertex_count += geometry->vertex_count;
        encoder->boxes[row] = geometry_box(geometry);
        entry->box = box_union(entry->box, encoder->boxes[row]);

        int64_t id = encoder->integers[row] = records[row]->id + id_shift;
        entry->min_id = id < entry->min_id ? id : entry->min_id;
        entry->max_id = id > entry->max_id ? id : entry->max_id;
    }
    entry->count = entry->row_count = encoder->count;
    entry->unlocated = encoder->vertex_count ? 0 : encoder->count;
}

enum status block_encode(struct block_encoder *encoder, const struct record *const *records,
                         size_t count, int64_t id_shift, struct buffer *out, struct entry *entry,
                         struct bounds *bounds, struct error *err)
{
    const struct schema *schema = encoder->schema;
    encoder->count = count;
    read_records(encoder, records, id_shift, entry);

    wire_put(out, count);
    write_rtree(encoder->boxes, count, out);
    packed_write(out, encoder->integers, count);
    if (schema->time_field != FIELD_NONE)
        write_time_order(encoder, records, out);
    write_shapes(encoder, out);
    TRY(write_coordinates(encoder, out, err));
    wire_put(out, schema->field_count);
    entry->bound_count = schema_bound_count(schema);
    for (size_t i = 0; i < schema->field_count; i++) {
        struct bounds found = write_column(encoder, schema->fields[i].type, out);
        int slot = schema_bound_slot(schema, (int)i);
        if (slot != FIELD_NONE)
            bounds[slot] = found;
    }
    return buffer_status(out, err);
}
