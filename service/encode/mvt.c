#include "service/encode/mvt.h"

#include "base/instant.h"

#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

/* Protocol Buffers' tags: a field's number, then how it is written. */
enum { VARINT = 0, FIXED_64 = 1, SIZED = 2, VARINT_BYTES = 10 };
enum {
    TAG_TILE_LAYER = 3 << 3 | SIZED,
    TAG_LAYER_NAME = 1 << 3 | SIZED,
    TAG_LAYER_FEATURE = 2 << 3 | SIZED,
    TAG_LAYER_KEY = 3 << 3 | SIZED,
    TAG_LAYER_VALUE = 4 << 3 | SIZED,
    TAG_LAYER_EXTENT = 5 << 3 | VARINT,
    TAG_LAYER_VERSION = 15 << 3 | VARINT,
    TAG_FEATURE_ID = 1 << 3 | VARINT,
    TAG_FEATURE_TAGS = 2 << 3 | SIZED,
    TAG_FEATURE_TYPE = 3 << 3 | VARINT,
    TAG_FEATURE_GEOMETRY = 4 << 3 | SIZED,
    TAG_VALUE_STRING = 1 << 3 | SIZED,
    TAG_VALUE_DOUBLE = 3 << 3 | FIXED_64,
    TAG_VALUE_SINT = 6 << 3 | VARINT,
    TAG_VALUE_BOOL = 7 << 3 | VARINT,
};

enum { MOVE_TO = 1, LINE_TO = 2, CLOSE_PATH = 7, FIRST_SLOTS = 1024 };

struct mvt_slot {
    uint64_t key;    /* a number's bits, or a text's hash */
    uint32_t number; /* of the value, from 1; 0 for an empty slot */
    uint32_t start;  /* where its tag is, in `values` */
};

static char *put_varint(char *at, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *at++ = (char)(number | 0x80);
    *at++ = (char)number;
    return at;
}

static size_t varint_size(uint64_t number)
{
    return (size_t)(70 - __builtin_clzll(number | 1)) / 7;
}

static uint64_t zigzag(int64_t number)
{
    return (uint64_t)number << 1 ^ (number < 0 ? UINT64_MAX : 0);
}

/* Leaves one byte for the size, which is nearly always enough. Returns where the content goes. */
static char *open_sized(char *at, char tag)
{
    *at = tag;
    return at + 2;
}

static char *close_sized(char *content, const char *end)
{
    size_t size = (size_t)(end - content);
    if (size >= 0x80)
        memmove(content - 1 + varint_size(size), content, size);
    return put_varint(content - 1, size) + size;
}

static size_t slot_of(uint64_t key, size_t slot_count)
{
    return (size_t)((key ^ key >> 32) * UINT64_C(0x9e3779b97f4a7c15) >> 32) & (slot_count - 1);
}

static bool grow_slots(struct mvt *mvt)
{
    size_t count = mvt->slot_count ? 4 * mvt->slot_count : FIRST_SLOTS;
    struct mvt_slot *slots = calloc(count, sizeof *slots);
    if (!slots)
        return false;
    for (const struct mvt_slot *old = mvt->slots; old && old < mvt->slots + mvt->slot_count;
         old++) {
        if (!old->number)
            continue;
        size_t i = slot_of(old->key, count);
        while (slots[i].number)
            i = (i + 1) & (count - 1);
        slots[i] = *old;
    }
    free(mvt->slots);
    mvt->slots = slots;
    mvt->slot_count = count;
    return true;
}

/* A Value message: its one field's tag, then a number, or a size and that much text. */
struct item {
    char tag;
    uint64_t number;
    const char *text;
};

static bool holds(const struct mvt *mvt, const struct mvt_slot *slot, const struct item *item)
{
    const char *stored = mvt->values.data + slot->start;
    if (*stored != item->tag || !item->text)
        return *stored == item->tag;
    char size[VARINT_BYTES];
    size_t size_bytes = (size_t)(put_varint(size, item->number) - size);
    for (size_t i = 0; i < size_bytes; i++)
        if (stored[1 + i] != size[i])
            return false;
    return memcmp(stored + 1 + size_bytes, item->text, item->number) == 0;
}

static void write_item(struct mvt *mvt, const struct item *item, struct mvt_slot *slot)
{
    size_t text_size = item->text ? item->number : 0;
    size_t number_size = item->tag == TAG_VALUE_DOUBLE ? 8 : varint_size(item->number);
    char *at = buffer_reserve(&mvt->values, 2 + 2 * VARINT_BYTES + text_size);
    if (!at)
        return;
    *at++ = TAG_LAYER_VALUE;
    at = put_varint(at, 1 + number_size + text_size);
    slot->start = (uint32_t)(at - mvt->values.data);
    slot->number = (uint32_t)++mvt->value_count;
    *at++ = item->tag;
    at = item->tag == TAG_VALUE_DOUBLE ? mempcpy(at, &item->number, 8)
                                       : put_varint(at, item->number);
    buffer_commit(&mvt->values, text_size ? mempcpy(at, item->text, text_size) : at);
}

/* The value's number from 1, or 0 when out of memory. */
static uint32_t intern(struct mvt *mvt, const struct item *item)
{
    if (2 * mvt->value_count >= mvt->slot_count && !grow_slots(mvt)) {
        mvt->values.failed = true;
        return 0;
    }
    uint64_t key = item->text ? XXH3_64bits(item->text, item->number) : item->number;
    for (size_t i = slot_of(key, mvt->slot_count);; i = (i + 1) & (mvt->slot_count - 1)) {
        struct mvt_slot *slot = &mvt->slots[i];
        if (!slot->number) {
            slot->key = key;
            write_item(mvt, item, slot);
            return slot->number;
        }
        if (slot->key == key && holds(mvt, slot, item))
            return slot->number;
    }
}

/* 0 for what a tile leaves out: a null, and as in JSON a number that is not finite. */
static uint32_t value_number(struct mvt *mvt, const struct value *value)
{
    char text[INSTANT_MAX_CHARS];
    struct item item = {.tag = TAG_VALUE_STRING};
    switch (value->type) {
    case VALUE_INTEGER:
        item = (struct item){.tag = TAG_VALUE_SINT, .number = zigzag(value->integer)};
        break;
    case VALUE_BOOLEAN:
        item = (struct item){.tag = TAG_VALUE_BOOL, .number = (uint64_t)value->integer};
        break;
    case VALUE_REAL:
        if (!isfinite(value->real))
            return 0;
        item.tag = TAG_VALUE_DOUBLE;
        memcpy(&item.number, &value->real, sizeof item.number);
        break;
    case VALUE_TEXT:
        item.text = value->text.size ? value->text.data : "";
        item.number = value->text.size;
        break;
    case VALUE_DATE:
    case VALUE_TIME:
    case VALUE_DATETIME:
        item.text = text;
        item.number = (uint64_t)(instant_print(text, value) - text);
        break;
    default:
        return 0;
    }
    return intern(mvt, &item);
}

static char *put_tags(struct mvt *mvt, char *at, const struct block *block, size_t row)
{
    char *content = open_sized(at, TAG_FEATURE_TAGS), *end = content;
    for (size_t field = 0, key = 0; field < block->column_count; field++) {
        if (mvt->fields && !mvt->fields[field])
            continue;
        struct value value = column_value(&block->columns[field], row);
        uint32_t number = value_number(mvt, &value);
        if (number)
            end = put_varint(put_varint(end, key), number - 1);
        key++;
    }
    return end == content ? at : close_sized(content, end);
}

/* Each vertex is written as the way from the one before. */
struct pen {
    int32_t x, y;
};

static char *put_vertex(char *at, struct pen *pen, const double *xy)
{
    struct pen from = *pen;
    *pen = (struct pen){(int32_t)xy[0], (int32_t)xy[1]};
    return put_varint(put_varint(at, zigzag(pen->x - from.x)), zigzag(pen->y - from.y));
}

static char *put_command(char *at, unsigned command, size_t count)
{
    return put_varint(at, count << 3 | command);
}

static char *put_line(char *at, struct pen *pen, const double *xy, size_t count, ptrdiff_t step)
{
    at = put_vertex(put_command(at, MOVE_TO, 1), pen, xy);
    at = put_command(at, LINE_TO, count - 1);
    for (size_t i = 1; i < count; i++)
        at = put_vertex(at, pen, xy + step * (ptrdiff_t)i);
    return at;
}

/* With y going down, an outer ring's area is positive and a hole's negative. */
static char *put_ring(char *at, struct pen *pen, const double *xy, size_t count, bool outer)
{
    double area = 0;
    for (size_t i = 0; i + 1 < count; i++)
        area += xy[2 * i] * xy[2 * i + 3] - xy[2 * i + 2] * xy[2 * i + 1];
    if ((area > 0) == outer)
        at = put_line(at, pen, xy, count - 1, 2);
    else
        at = put_line(at, pen, xy + 2 * (count - 1), count - 1, -2);
    return put_command(at, CLOSE_PATH, 1);
}

static char *put_geometry(char *at, const struct geometry *geometry)
{
    struct pen pen = {0, 0};
    const double *xy = geometry->xy;
    char *content = at = open_sized(at, TAG_FEATURE_GEOMETRY);
    if (geometry_type(geometry) == GEOMETRY_POINT)
        at = put_command(at, MOVE_TO, geometry->vertex_count);
    for (const uint32_t *part = geometry->parts; part < geometry->parts + geometry->part_count;
         part++) {
        if (part_type(*part) == GEOMETRY_POLYGON)
            continue;
        if (part_type(*part) == GEOMETRY_RING)
            at = put_ring(at, &pen, xy, part_count(*part), part_type(part[-1]) == GEOMETRY_POLYGON);
        else if (part_type(*part) == GEOMETRY_LINESTRING)
            at = put_line(at, &pen, xy, part_count(*part), 2);
        else
            at = put_vertex(at, &pen, xy);
        xy += 2 * (size_t)part_count(*part);
    }
    return close_sized(content, at);
}

void mvt_add(struct mvt *mvt, const struct block *block, size_t row,
             const struct geometry *geometry)
{
    /* Two numbers of 32 bits, or one of 64, for each thing that is written. */
    size_t things = 8 + block->column_count + geometry->part_count + geometry->vertex_count;
    char *at = buffer_reserve(&mvt->features, things * VARINT_BYTES);
    if (!at)
        return;
    char *content = at = open_sized(at, TAG_LAYER_FEATURE);
    *at++ = TAG_FEATURE_ID;
    at = put_varint(at, (uint64_t)block_id(block, row));
    at = put_tags(mvt, at, block, row);
    *at++ = TAG_FEATURE_TYPE;
    *at++ = (char)geometry_type(geometry); /* the tile's numbers are WKB's */
    buffer_commit(&mvt->features, close_sized(content, put_geometry(at, geometry)));
    mvt->feature_count++;
}

static void append_number(struct buffer *out, char tag, uint64_t number)
{
    char bytes[1 + VARINT_BYTES] = {tag};
    buffer_append(out, bytes, (size_t)(put_varint(bytes + 1, number) - bytes));
}

static void append_text(struct buffer *out, char tag, const char *text)
{
    append_number(out, tag, strlen(text));
    buffer_text(out, text);
}

enum status mvt_finish(const struct mvt *mvt, struct buffer *out, struct error *err)
{
    if (mvt->features.failed || mvt->values.failed)
        return fail_memory(err);
    if (mvt->feature_count == 0)
        return ST_OK;
    const struct schema *schema = &mvt->layer->spec.schema;
    struct buffer heading = {0};
    append_number(&heading, TAG_LAYER_VERSION, 2);
    append_text(&heading, TAG_LAYER_NAME, mvt->layer->spec.name);
    append_number(&heading, TAG_LAYER_EXTENT, MVT_EXTENT);
    for (size_t i = 0; i < schema->field_count; i++)
        if (!mvt->fields || mvt->fields[i])
            append_text(&heading, TAG_LAYER_KEY, schema->fields[i].name);

    buffer_reserve(out, 1 + VARINT_BYTES + heading.size + mvt_size(mvt));
    append_number(out, TAG_TILE_LAYER, heading.size + mvt_size(mvt));
    buffer_append(out, heading.data, heading.size);
    buffer_append(out, mvt->values.data, mvt->values.size);
    buffer_append(out, mvt->features.data, mvt->features.size);
    out->failed |= heading.failed;
    buffer_free(&heading);
    return buffer_status(out, err);
}

void mvt_free(struct mvt *mvt)
{
    buffer_free(&mvt->features);
    buffer_free(&mvt->values);
    free(mvt->slots);
    *mvt = (struct mvt){0};
}
