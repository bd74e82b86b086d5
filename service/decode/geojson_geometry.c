#include "service/decode/geojson_geometry.h"

struct reader {
    struct json_reader *json;
    struct geometry_buffer *into;
    const struct crs **crs;
    struct error *err;
    bool measured;
};

void geojson_swap_axes(double *xy, size_t vertex_count)
{
    for (size_t i = 0; i < vertex_count; i++) {
        double north = xy[2 * i];
        xy[2 * i] = xy[2 * i + 1];
        xy[2 * i + 1] = north;
    }
}

/* Leaves the reader at the value of the member that it looks for. */
static enum status find_member(struct json_reader *json, const char *wanted, const char *owner,
                               struct error *err)
{
    struct json_reader start = *json;
    TRY(json_open(json, JSON_KIND_OBJECT, err));
    struct slice name, ignored;
    enum status st;
    while ((st = json_next_member(json, &name, err)) == ST_MORE) {
        if (slice_equal(name, slice_of(wanted)))
            return ST_OK;
        TRY(json_read_raw(json, &ignored, err));
    }
    TRY(st);
    return json_fail(err, &start, "%s has no member \"%s\"", owner, wanted);
}

enum status geojson_read_crs(struct json_reader *json, const struct crs **crs, struct error *err)
{
    struct slice name;
    if (json_peek(json) != JSON_KIND_NULL) {
        struct json_reader inside = *json;
        TRY(find_member(&inside, "properties", "the crs", err));
        TRY(find_member(&inside, "name", "the crs", err));
        TRY(json_read_string(&inside, &name, err));
        TRY(crs_named(name, crs, NULL, err));
    }
    return json_read_raw(json, &name, err);
}

/* Adds no vertex for []. A fourth number, a measure, is dropped. */
static enum status read_position(struct reader *reader, size_t *count)
{
    double numbers[4] = {0};
    size_t found = 0;
    TRY(json_open(reader->json, JSON_KIND_ARRAY, reader->err));
    enum status st;
    while ((st = json_next_item(reader->json, reader->err)) == ST_MORE && found < COUNT(numbers))
        TRY(json_read_real(reader->json, &numbers[found++], reader->err));
    if (st == ST_MORE || (st == ST_OK && found == 1))
        return json_fail(reader->err, reader->json, "a position has two or three numbers");
    TRY(st);
    if (found > 0)
        geometry_buffer_vertex(reader->into, numbers[0], numbers[1]);
    if (found > 2)
        geometry_buffer_height(reader->into, numbers[2]);
    reader->measured |= found > 3;
    *count = found > 0;
    return ST_OK;
}

static enum status read_object(struct reader *reader, int depth);
static enum status read_part(struct reader *reader, enum geometry_type type, int depth);

static enum status read_item(struct reader *reader, enum geometry_type parent, int depth)
{
    if (parent == GEOMETRY_COLLECTION)
        return read_object(reader, depth + 1);
    if (parent == GEOMETRY_POLYGON)
        return read_part(reader, GEOMETRY_RING, depth);
    if (parent != GEOMETRY_LINESTRING && parent != GEOMETRY_RING)
        return read_part(reader, parent - GEOMETRY_MULTIPOINT + GEOMETRY_POINT, depth);
    size_t count = 0;
    TRY(read_position(reader, &count));
    return count ? ST_OK : json_fail(reader->err, reader->json, "a position is empty");
}

static enum status read_part(struct reader *reader, enum geometry_type type, int depth)
{
    size_t count = 0;
    if (type == GEOMETRY_POINT) {
        TRY(read_position(reader, &count));
        geometry_buffer_part(reader->into, type, count);
        return ST_OK;
    }
    size_t part = geometry_buffer_part(reader->into, type, 0);
    TRY(json_open(reader->json, JSON_KIND_ARRAY, reader->err));
    enum status st;
    for (; (st = json_next_item(reader->json, reader->err)) == ST_MORE; count++)
        TRY(read_item(reader, type, depth));
    geometry_buffer_set_count(reader->into, part, count);
    return st;
}

/* Looks ahead, since the type may follow the coordinates that it explains. */
static enum status find_type(struct json_reader json, enum geometry_type *out, struct error *err)
{
    struct slice name;
    TRY(find_member(&json, "type", "the geometry", err));
    TRY(json_read_string(&json, &name, err));
    for (*out = GEOMETRY_POINT; *out <= GEOMETRY_COLLECTION; ++*out)
        if (slice_equal(name, slice_of(geometry_type_name(*out))))
            return ST_OK;
    return json_fail(err, &json, "'%.*s' is not a type of GeoJSON geometry", SLICE_ARGS(name));
}

static enum status read_object(struct reader *reader, int depth)
{
    struct json_reader *json = reader->json;
    if (depth >= GEOMETRY_MAX_DEPTH)
        return json_fail(reader->err, json, "the geometry nests too deeply");
    enum geometry_type type;
    TRY(find_type(*json, &type, reader->err));
    struct slice content = type == GEOMETRY_COLLECTION ? SLICE("geometries") : SLICE("coordinates");

    TRY(json_open(json, JSON_KIND_OBJECT, reader->err));
    struct slice name, ignored;
    size_t found = 0;
    enum status st;
    while ((st = json_next_member(json, &name, reader->err)) == ST_MORE) {
        if (slice_equal(name, content) && ++found == 1)
            TRY(read_part(reader, type, depth));
        else if (slice_equal(name, SLICE("crs")))
            TRY(geojson_read_crs(json, reader->crs, reader->err));
        else
            TRY(json_read_raw(json, &ignored, reader->err));
    }
    if (st == ST_OK && found != 1)
        return json_fail(reader->err, json, "a %s needs one member \"%s\"",
                         geometry_type_name(type), content.data);
    return st;
}

enum status geojson_read_coordinates(struct json_reader *json, struct geometry_buffer *scratch,
                                     const struct crs **crs, bool *measured, struct error *err)
{
    struct slice ignored;
    geometry_buffer_clear(scratch);
    if (json_peek(json) == JSON_KIND_NULL)
        return json_read_raw(json, &ignored, err);
    struct reader reader = {json, scratch, crs, err, false};
    TRY(read_object(&reader, 0));
    *measured = reader.measured;
    return ST_OK;
}

enum status geojson_read_geometry(struct json_reader *json, struct geometry_buffer *scratch,
                                  struct geometry *out, const struct crs **crs, struct error *err)
{
    *out = (struct geometry){0};
    TRY(geojson_read_coordinates(json, scratch, crs, &(bool){false}, err));
    TRY(geometry_buffer_finish(scratch, out, err));
    return geometry_check_paths(out, err);
}
