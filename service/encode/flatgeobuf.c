#include "service/encode/flatgeobuf.h"

#include "base/instant.h"
#include "service/encode/flatbuffer.h"
#include "service/encode/positions.h"

#include <stdlib.h>

/* The numbers of fields and types in FlatGeobuf's header.fbs and feature.fbs. Its geometry types
 * are numbered as ours. */
enum {
    HEADER_NAME,
    HEADER_TYPE = 2,
    HEADER_HAS_Z,
    HEADER_COLUMNS = 7,
    HEADER_NODE_SIZE = 9,
    HEADER_CRS
};
enum { COLUMN_NAME, COLUMN_TYPE };
enum { SYSTEM_ORG, SYSTEM_CODE, SYSTEM_WKT = 4, SYSTEM_CODE_STRING };
enum { FEATURE_GEOMETRY, FEATURE_PROPERTIES };
enum { SHAPE_ENDS, SHAPE_XY, SHAPE_Z, SHAPE_TYPE = 6, SHAPE_PARTS };
enum {
    TYPE_BOOL = 2,
    TYPE_INT = 5,
    TYPE_LONG = 7,
    TYPE_DOUBLE = 10,
    TYPE_STRING,
    TYPE_JSON,
    TYPE_DATETIME
};

#define HAS(field) (1U << (field))

struct flatgeobuf_sink {
    struct sink base;
    const struct layer *layer;
    struct output output;
    struct positions positions;
    struct flatbuffer flat;

    /* What is left to write of the geometry in hand. */
    const uint32_t *part;
    const double *xy;
    size_t vertex;
};

static enum status enter(struct sink *self, const struct result *result, struct error *err)
{
    struct flatgeobuf_sink *sink = (struct flatgeobuf_sink *)self;
    sink->layer = result->layer;
    sink->output = result->output;
    return positions_open(sink->layer, &sink->output, (struct separators){0}, &sink->positions,
                          err);
}

static bool is_chosen(const struct flatgeobuf_sink *sink, size_t field)
{
    return !sink->output.fields || sink->output.fields[field];
}

static unsigned column_type(const struct field *field)
{
    switch (field->type) {
    case VALUE_BOOLEAN:
        return TYPE_BOOL;
    case VALUE_INTEGER:
        return field->narrow ? TYPE_INT : TYPE_LONG;
    case VALUE_REAL:
        return TYPE_DOUBLE;
    case VALUE_DATE:
    case VALUE_DATETIME:
        return TYPE_DATETIME;
    default:
        return field->json ? TYPE_JSON : TYPE_STRING;
    }
}

static void write_columns(const struct flatgeobuf_sink *sink, size_t slot)
{
    const struct flatbuffer *flat = &sink->flat;
    const struct schema *schema = &sink->layer->spec.schema;
    size_t count = 0;
    for (size_t i = 0; i < schema->field_count; i++)
        count += is_chosen(sink, i);
    slot = flatbuffer_slots(flat, slot, count);
    for (size_t i = 0; i < schema->field_count; i++) {
        if (!is_chosen(sink, i))
            continue;
        struct flat_table column =
            flatbuffer_table(flat, slot, HAS(COLUMN_NAME) | HAS(COLUMN_TYPE));
        flatbuffer_set(flat, flatbuffer_slot(column, COLUMN_TYPE), column_type(&schema->fields[i]));
        flatbuffer_string(flat, flatbuffer_slot(column, COLUMN_NAME),
                          slice_of(schema->fields[i].name));
        slot += 4;
    }
}

static void write_crs(const struct flatbuffer *flat, size_t slot, const struct crs *crs)
{
    const char *name = crs_name(crs_equivalent(crs, crs_4326()) ? crs_4326() : crs, CRS_SHORT);
    const char *colon = name ? strchr(name, ':') : NULL;
    if (!colon) {
        struct flat_table table = flatbuffer_table(flat, slot, HAS(SYSTEM_WKT));
        flatbuffer_string(flat, flatbuffer_slot(table, SYSTEM_WKT), slice_of(crs_definition(crs)));
        return;
    }
    int64_t code = 0;
    bool numeric = number_parse_integer(slice_of(colon + 1), &code) && code <= INT32_MAX;
    struct flat_table table = flatbuffer_table(
        flat, slot, HAS(SYSTEM_ORG) | HAS(numeric ? SYSTEM_CODE : SYSTEM_CODE_STRING));
    flatbuffer_string(flat, flatbuffer_slot(table, SYSTEM_ORG),
                      (struct slice){name, (size_t)(colon - name)});
    if (numeric)
        flatbuffer_set(flat, flatbuffer_slot(table, SYSTEM_CODE), (uint32_t)code);
    else
        flatbuffer_string(flat, flatbuffer_slot(table, SYSTEM_CODE_STRING), slice_of(colon + 1));
}

static enum status begin(struct sink *self, struct buffer *out, struct error *err)
{
    struct flatgeobuf_sink *sink = (struct flatgeobuf_sink *)self;
    const struct layer_spec *spec = &sink->layer->spec;
    const struct crs *crs = sink->output.crs;
    if (!crs)
        TRY(crs_defined(spec->crs, &crs, err));
    buffer_append(out, "fgb\3fgb\0", 8);

    struct flatbuffer *flat = &sink->flat;
    size_t root = flatbuffer_begin(flat, out);
    struct flat_table header =
        flatbuffer_table(flat, root,
                         HAS(HEADER_NAME) | HAS(HEADER_TYPE) | HAS(HEADER_HAS_Z) |
                             HAS(HEADER_COLUMNS) | HAS(HEADER_NODE_SIZE) | HAS(HEADER_CRS));
    /* A type in the header is that of every feature, so a mixed layer must leave it unknown. */
    if (__builtin_popcount(spec->geometry_types) == 1)
        flatbuffer_set(flat, flatbuffer_slot(header, HEADER_TYPE),
                       (uint32_t)__builtin_ctz(spec->geometry_types));
    flatbuffer_set(flat, flatbuffer_slot(header, HEADER_HAS_Z), spec->has_z);
    flatbuffer_string(flat, flatbuffer_slot(header, HEADER_NAME), slice_of(spec->name));
    write_columns(sink, flatbuffer_slot(header, HEADER_COLUMNS));
    write_crs(flat, flatbuffer_slot(header, HEADER_CRS), crs);
    flatbuffer_end(flat);
    return buffer_status(out, err);
}

/* Moves *part past a part and its members, and returns their vertices. */
static size_t pass_part(const uint32_t **part)
{
    size_t vertices = 0;
    for (size_t open = 1; open > 0; open--) {
        uint32_t own = *(*part)++;
        if (part_is_path(own))
            vertices += part_count(own);
        else
            open += part_count(own);
    }
    return vertices;
}

/* Where each of a polygon's rings, or a MultiLineString's lines, ends. */
static void write_ends(const struct flatbuffer *flat, size_t slot, const uint32_t *paths,
                       size_t count)
{
    size_t first = flatbuffer_vector(flat, slot, 0);
    uint32_t end = 0;
    for (size_t i = 0; i < count; i++) {
        end += part_count(paths[i]);
        if (part_count(paths[i]))
            buffer_append(flat->out, &end, sizeof end);
    }
    flatbuffer_set(flat, first - 4, (uint32_t)((flat->out->size - first) / sizeof end));
}

/* Heights belong to the whole file, so a feature without any gets zeros. */
static void write_heights(const struct flatgeobuf_sink *sink, size_t slot, size_t count)
{
    const struct positions *positions = &sink->positions;
    flatbuffer_vector(&sink->flat, slot, count);
    for (size_t i = 0; i < count; i++) {
        size_t vertex = positions->shape.first_vertex + sink->vertex + i;
        double z = positions->shape.has_z ? reals_get(&positions->block->z, vertex) : 0;
        buffer_append(sink->flat.out, &z, sizeof z);
    }
}

/* Anything but a MultiPolygon or a collection keeps its vertices in one array. */
static void write_paths(struct flatgeobuf_sink *sink, size_t slot)
{
    const struct flatbuffer *flat = &sink->flat;
    const uint32_t *part = sink->part;
    size_t vertices = pass_part(&sink->part);
    enum geometry_type type = part_type(*part);
    bool ends = !part_is_path(*part) && type != GEOMETRY_MULTIPOINT && part_count(*part) > 1;
    bool heights = sink->layer->spec.has_z;
    struct flat_table table =
        flatbuffer_table(flat, slot,
                         HAS(SHAPE_TYPE) | HAS(SHAPE_XY) | (ends ? HAS(SHAPE_ENDS) : 0) |
                             (heights ? HAS(SHAPE_Z) : 0));
    flatbuffer_set(flat, flatbuffer_slot(table, SHAPE_TYPE), type);
    if (ends)
        write_ends(flat, flatbuffer_slot(table, SHAPE_ENDS), part + 1, part_count(*part));
    flatbuffer_vector(flat, flatbuffer_slot(table, SHAPE_XY), 2 * vertices);
    buffer_append(flat->out, sink->xy + 2 * sink->vertex, 2 * vertices * sizeof(double));
    if (heights)
        write_heights(sink, flatbuffer_slot(table, SHAPE_Z), vertices);
    sink->vertex += vertices;
}

/* The format has no empty geometry, so empty members are left out. */
static void write_geometry(struct flatgeobuf_sink *sink, size_t slot)
{
    const struct flatbuffer *flat = &sink->flat;
    enum geometry_type type = part_type(*sink->part);
    if (type != GEOMETRY_MULTIPOLYGON && type != GEOMETRY_COLLECTION) {
        write_paths(sink, slot);
        return;
    }
    size_t members = part_count(*sink->part++), filled = 0;
    const uint32_t *ahead = sink->part;
    for (size_t i = 0; i < members; i++)
        filled += pass_part(&ahead) > 0;
    struct flat_table table = flatbuffer_table(flat, slot, HAS(SHAPE_TYPE) | HAS(SHAPE_PARTS));
    flatbuffer_set(flat, flatbuffer_slot(table, SHAPE_TYPE), type);
    slot = flatbuffer_slots(flat, flatbuffer_slot(table, SHAPE_PARTS), filled);
    for (size_t i = 0; i < members; i++) {
        ahead = sink->part;
        if (pass_part(&ahead) > 0) {
            write_geometry(sink, slot);
            slot += 4;
        }
        sink->part = ahead;
    }
}

static void write_value(const struct field *field, const struct value *value, struct buffer *out)
{
    static const size_t widths[TYPE_DATETIME + 1] = {
        [TYPE_BOOL] = 1, [TYPE_INT] = 4, [TYPE_LONG] = 8, [TYPE_DOUBLE] = 8};
    size_t width = widths[column_type(field)];
    if (width) {
        buffer_append(out, &value->integer, width); /* which shares its bytes with `real` */
        return;
    }
    char printed[INSTANT_MAX_CHARS];
    struct slice text =
        value_type_has_bytes(value->type)
            ? value->text
            : (struct slice){printed, (size_t)(instant_print(printed, value) - printed)};
    uint32_t size = (uint32_t)text.size;
    buffer_append(out, &size, sizeof size);
    buffer_append(out, text.data, text.size);
}

static enum status write_properties(const struct flatgeobuf_sink *sink, const struct block *block,
                                    size_t row, size_t slot, struct error *err)
{
    const struct schema *schema = &sink->layer->spec.schema;
    struct buffer *out = sink->flat.out;
    size_t first = flatbuffer_vector(&sink->flat, slot, 0);
    uint16_t column = 0;
    for (size_t i = 0; i < schema->field_count; i++) {
        if (!is_chosen(sink, i))
            continue;
        const struct field *field = &schema->fields[i];
        struct value value = column_value(&block->columns[i], row);
        if (value.type == VALUE_INTEGER && field->narrow && value.integer != (int32_t)value.integer)
            return fail(err, ST_UNSUPPORTED,
                        "a value of '%s' is past the 32 bits that the field declares; ask for "
                        "another format",
                        field->name);
        if (value.type != VALUE_NULL) {
            buffer_append(out, &column, sizeof column);
            write_value(field, &value, out);
        }
        column++;
    }
    flatbuffer_set(&sink->flat, first - 4, (uint32_t)(out->size - first));
    return ST_OK;
}

static enum status write_feature(struct flatgeobuf_sink *sink, const struct block *block,
                                 size_t row, struct buffer *out, struct error *err)
{
    struct positions *positions = &sink->positions;
    positions_select(positions, block, row);
    bool located = !sink->output.no_geometry && positions->shape.vertex_count > 0;
    size_t root = flatbuffer_begin(&sink->flat, out);
    struct flat_table feature = flatbuffer_table(
        &sink->flat, root, HAS(FEATURE_PROPERTIES) | (located ? HAS(FEATURE_GEOMETRY) : 0));
    if (located) {
        TRY(positions_doubles(positions, row, &sink->xy, err));
        sink->part = positions->shape.parts;
        sink->vertex = 0;
        write_geometry(sink, flatbuffer_slot(feature, FEATURE_GEOMETRY));
    }
    TRY(write_properties(sink, block, row, flatbuffer_slot(feature, FEATURE_PROPERTIES), err));
    if (!flatbuffer_end(&sink->flat))
        return fail(err, ST_UNSUPPORTED,
                    "a feature is past FlatGeobuf's 2 GB; ask for another format");
    return ST_OK;
}

static enum status write_batch(struct sink *self, const struct batch *batch, struct buffer *out,
                               struct error *err)
{
    for (size_t i = 0; i < batch->count; i++)
        TRY(write_feature((struct flatgeobuf_sink *)self, batch->block, batch->rows[i], out, err));
    return ST_OK;
}

static void close_sink(struct sink *self)
{
    positions_close(&((struct flatgeobuf_sink *)self)->positions);
    free(self);
}

enum status flatgeobuf_stream(const struct result *results, size_t count,
                              const struct envelope *envelope, struct stream **out,
                              struct error *err)
{
    (void)envelope;
    struct flatgeobuf_sink *sink = calloc(1, sizeof *sink);
    if (!sink) {
        results_close(results, count);
        return fail_memory(err);
    }
    sink->base = (struct sink){begin, write_batch, NULL, close_sink, enter};
    return stream_results(results, count, &sink->base, out, err);
}
