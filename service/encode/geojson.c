#include "service/encode/geojson.h"

#include "base/digits.h"
#include "base/escape.h"
#include "base/prefetch.h"
#include "service/encode/cells.h"
#include "service/encode/positions.h"
#include "service/encode/snippet.h"

#include <stdlib.h>

/* The most markup that one part of a geometry takes, and that a feature takes round its geometry.
 */
enum { PART_ROOM = 64, FEATURE_ROOM = 160 };

struct geojson_writer {
    struct snippet opening; /* up to the id's digits */
    bool quoted_id, no_geometry;
    bool plain_points; /* the block has only points, in degrees */
    const struct block *block;
    struct positions positions;
    struct cells *cells;
    struct arena arena;
};

static void frame_property(const void *context, const struct field *field, size_t place,
                           struct buffer *before, struct buffer *after)
{
    (void)context, (void)after;
    if (place)
        buffer_char(before, ',');
    escape_json(before, slice_of(field->name));
    buffer_char(before, ':');
}

enum status geojson_writer_open(const struct layer *layer, const struct output *output,
                                bool qualified_ids, struct geojson_writer **out, struct error *err)
{
    struct geojson_writer *writer = *out = malloc(sizeof *writer);
    if (!writer)
        return fail_memory(err);
    *writer =
        (struct geojson_writer){.quoted_id = qualified_ids, .no_geometry = output->no_geometry};
    struct buffer opening = {0};
    buffer_text(&opening, "{\"type\":\"Feature\",\"id\":");
    if (qualified_ids) {
        escape_json(&opening, slice_of(layer->spec.name));
        if (!opening.failed)
            opening.data[opening.size - 1] = '.'; /* the closing quote comes after the digits */
    }
    bool made = snippet_take(&opening, &writer->arena, &writer->opening);
    buffer_free(&opening);
    if (!made)
        return fail_memory(err);
    TRY(positions_open(layer, output, (struct separators){',', "],["}, &writer->positions, err));
    return cells_open(&layer->spec.schema, output, DIALECT_JSON, frame_property, NULL,
                      &writer->arena, &writer->cells, err);
}

void geojson_writer_close(struct geojson_writer *writer)
{
    if (!writer)
        return;
    positions_close(&writer->positions);
    arena_release(&writer->arena);
    free(writer);
}

void geojson_writer_bind(struct geojson_writer *writer, const struct block *block)
{
    writer->block = block;
    writer->plain_points = !writer->no_geometry && block->form == GEOMETRY_POINT &&
                           positions_bind_degrees(&writer->positions, block);
    cells_bind(writer->cells, block);
}

/* Ends a list whose items were each followed by a comma. */
static char *close_list(char *at)
{
    at -= at[-1] == ',';
    *at = ']';
    return at + 1;
}

/* Prints the coordinates of the part at *part, and moves that past its members. */
static char *print_coordinates(struct positions *positions, const uint32_t **part, char *at)
{
    uint32_t own = *(*part)++, count = part_count(own);
    *at++ = '[';
    if (part_type(own) == GEOMETRY_POINT || count == 0)
        return PUT_LITERAL(positions_print(positions, at, count), "]");
    if (part_is_path(own))
        return PUT_LITERAL(positions_print(positions, PUT_LITERAL(at, "["), count), "]]");
    for (uint32_t i = 0; i < count; i++) {
        /* A MultiPoint has no way to hold an empty point. */
        if (**part == part_make(GEOMETRY_POINT, 0))
            ++*part;
        else
            at = PUT_LITERAL(print_coordinates(positions, part, at), ",");
    }
    return close_list(at);
}

/* The plain way, for any geometry. */
static char *print_geometry(struct positions *positions, const uint32_t **part, char *at)
{
    enum geometry_type type = part_type(**part);
    at = stpcpy(PUT_LITERAL(at, "{\"type\":\""), geometry_type_name(type));
    if (type != GEOMETRY_COLLECTION) {
        at = print_coordinates(positions, part, PUT_LITERAL(at, "\",\"coordinates\":"));
        return PUT_LITERAL(at, "}");
    }
    at = PUT_LITERAL(at, "\",\"geometries\":[");
    for (uint32_t count = part_count(*(*part)++); count > 0; count--)
        at = PUT_LITERAL(print_geometry(positions, part, at), ",");
    return PUT_LITERAL(close_list(at), "}");
}

/* Most features are one path, whose markup is fixed. */
static inline char *print_shape(struct positions *positions, char *at)
{
    const uint32_t *part = positions->shape.parts;
    const uint32_t count = positions->shape.vertex_count;
    if (positions->shape.part_count == 0)
        return PUT_LITERAL(at, "null");
    if (count && *part == part_make(GEOMETRY_POINT, 1)) {
        at = PUT_LITERAL(at, "{\"type\":\"Point\",\"coordinates\":[");
        return PUT_LITERAL(positions_print(positions, at, 1), "]}");
    }
    if (count && *part == part_make(GEOMETRY_POLYGON, 1)) {
        at = PUT_LITERAL(at, "{\"type\":\"Polygon\",\"coordinates\":[[[");
        return PUT_LITERAL(positions_print(positions, at, count), "]]]}");
    }
    if (count && part_type(*part) == GEOMETRY_LINESTRING) {
        at = PUT_LITERAL(at, "{\"type\":\"LineString\",\"coordinates\":[[");
        return PUT_LITERAL(positions_print(positions, at, count), "]]}");
    }
    return print_geometry(positions, &part, at);
}

static inline char *print_opening(const struct geojson_writer *writer, size_t row, char *at)
{
    at = digits_print(snippet_put(at, writer->opening), (uint64_t)block_id(writer->block, row));
    *at = '"';
    return at + writer->quoted_id;
}

/* What geojson_writer_feature() writes, for a block of plain points. A point has so little text
 * that finding out its shape would be a third of the work. */
static inline void write_point(struct geojson_writer *writer, size_t row, struct buffer *out)
{
    char *at =
        buffer_reserve(out, writer->opening.size + FEATURE_ROOM + 2 * (size_t)NUMBER_MAX_CHARS);
    if (!at)
        return;
    /* Points fill the buffer faster than the processor thinks of fetching it. */
    enum { AHEAD_BYTES = 24 * CACHE_LINE_BYTES, POINT_BYTES = 3 * CACHE_LINE_BYTES };
    prefetch_bytes(at + AHEAD_BYTES, POINT_BYTES);
    at = print_opening(writer, row, at);
    at = PUT_LITERAL(at, ",\"geometry\":{\"type\":\"Point\",\"coordinates\":[");
    at = positions_print_degrees(&writer->positions, writer->block->scaled_xy + 2 * row, at);
    buffer_commit(out, PUT_LITERAL(at, "]},\"properties\":{"));
    cells_write(writer->cells, row, out);
}

enum status geojson_writer_feature(struct geojson_writer *writer, size_t row, struct buffer *out,
                                   struct error *err)
{
    struct positions *positions = &writer->positions;
    if (!writer->no_geometry)
        TRY(positions_load(positions, writer->block, row, err));
    size_t markup =
        writer->opening.size + FEATURE_ROOM + (size_t)positions->shape.part_count * PART_ROOM;
    char *at = buffer_reserve(out, markup + positions_room(positions));
    if (!at)
        return fail_memory(err);
    at = PUT_LITERAL(print_opening(writer, row, at), ",\"geometry\":");
    at = PUT_LITERAL(print_shape(positions, at), ",\"properties\":{");
    buffer_commit(out, at);
    cells_write(writer->cells, row, out);
    return ST_OK;
}

enum layout { LAYOUT_COLLECTION, LAYOUT_FEATURE, LAYOUT_LINES, LAYOUT_SEQUENCE };

struct geojson_sink {
    struct sink base;
    enum layout layout;
    struct envelope envelope;
    struct geojson_writer *writer;
    bool any; /* a feature has been written */
};

static enum status enter(struct sink *self, const struct result *result, struct error *err)
{
    struct geojson_sink *sink = (struct geojson_sink *)self;
    geojson_writer_close(sink->writer);
    return geojson_writer_open(result->layer, &result->output, sink->envelope.qualified_ids,
                               &sink->writer, err);
}

static void append_members(struct buffer *out, struct slice members)
{
    if (members.size)
        buffer_char(out, ',');
    buffer_append(out, members.data, members.size);
}

static enum status begin(struct sink *self, struct buffer *out, struct error *err)
{
    struct geojson_sink *sink = (struct geojson_sink *)self;
    if (sink->layout == LAYOUT_COLLECTION) {
        buffer_text(out, "{\"type\":\"FeatureCollection\"");
        append_members(out, sink->envelope.before);
        buffer_text(out, ",\"features\":[");
    }
    return buffer_status(out, err);
}

/* Closes the properties and the feature, with the members that go between. */
static void end_feature(const struct geojson_sink *sink, const double *distance, struct buffer *out)
{
    buffer_char(out, '}');
    if (distance) {
        buffer_text(out, ",\"distance\":");
        if (isfinite(*distance))
            buffer_real(out, *distance);
        else
            buffer_text(out, "null");
    }
    if (sink->layout == LAYOUT_FEATURE) {
        append_members(out, sink->envelope.before);
        append_members(out, sink->envelope.after);
    }
    buffer_text(out, sink->layout == LAYOUT_COLLECTION ? "}," : "}\n");
}

static enum status write_batch(struct sink *self, const struct batch *batch, struct buffer *out,
                               struct error *err)
{
    struct geojson_sink *sink = (struct geojson_sink *)self;
    const bool listed = sink->layout == LAYOUT_COLLECTION;
    if (sink->layout == LAYOUT_FEATURE && (sink->any || batch->count > 1))
        return fail(err, ST_INTERNAL, "more than one feature came where one was expected");
    if (listed && sink->any)
        buffer_char(out, ',');
    sink->any = true;
    geojson_writer_bind(sink->writer, batch->block);
    for (size_t i = 0; i < batch->count; i++) {
        if (sink->layout == LAYOUT_SEQUENCE)
            buffer_char(out, '\x1e');
        if (sink->writer->plain_points)
            write_point(sink->writer, batch->rows[i], out);
        else
            TRY(geojson_writer_feature(sink->writer, batch->rows[i], out, err));
        if (listed && !batch->distances)
            buffer_append(out, "}},", 3);
        else
            end_feature(sink, batch->distances ? &batch->distances[i] : NULL, out);
    }
    TRY(buffer_status(out, err));
    out->size -= listed; /* the last comma, since this batch may be the last */
    return ST_OK;
}

static enum status finish(struct sink *self, struct buffer *out, struct error *err)
{
    struct geojson_sink *sink = (struct geojson_sink *)self;
    if (sink->layout == LAYOUT_FEATURE && !sink->any)
        return fail(err, ST_NOT_FOUND, "there is no such feature");
    if (sink->layout == LAYOUT_COLLECTION) {
        buffer_char(out, ']');
        append_members(out, sink->envelope.after);
        buffer_text(out, "}\n");
    }
    return buffer_status(out, err);
}

static void close_sink(struct sink *self)
{
    geojson_writer_close(((struct geojson_sink *)self)->writer);
    free(self);
}

static enum status open_stream(enum layout layout, const struct result *results, size_t count,
                               const struct envelope *envelope, struct stream **out,
                               struct error *err)
{
    struct geojson_sink *sink = malloc(sizeof *sink);
    if (!sink) {
        results_close(results, count);
        return fail_memory(err);
    }
    *sink = (struct geojson_sink){.base = {begin, write_batch, finish, close_sink, enter},
                                  .layout = layout,
                                  .envelope = *envelope};
    return stream_results(results, count, &sink->base, out, err);
}

enum status geojson_stream(const struct result *results, size_t count,
                           const struct envelope *envelope, struct stream **out, struct error *err)
{
    enum layout layout = envelope->single ? LAYOUT_FEATURE : LAYOUT_COLLECTION;
    return open_stream(layout, results, count, envelope, out, err);
}

enum status geojson_stream_lines(const struct result *results, size_t count,
                                 const struct envelope *envelope, struct stream **out,
                                 struct error *err)
{
    return open_stream(LAYOUT_LINES, results, count, envelope, out, err);
}

enum status geojson_stream_sequence(const struct result *results, size_t count,
                                    const struct envelope *envelope, struct stream **out,
                                    struct error *err)
{
    return open_stream(LAYOUT_SEQUENCE, results, count, envelope, out, err);
}
