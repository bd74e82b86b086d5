#include "service/import/fit_rows.h"

#include "base/value_text.h"
#include "service/decode/text.h"

#include <stdlib.h>

struct fit_sink {
    struct row_sink base, *outer;
    const struct source_layer *layer;
    const struct fit *fit;
    struct transform *transform;
    struct geometry_buffer mended;
    struct buffer moved;
    struct value *values;
    char (*rooms)[VALUE_TEXT_CHARS];
};

static enum status convert(const struct field *field, const struct reading *reading, char *room,
                           struct value *value, struct error *err)
{
    if (value->type == VALUE_BOOLEAN && (field->type == VALUE_INTEGER || field->type == VALUE_REAL))
        value->type = VALUE_INTEGER;
    if (value->type != field->type && field->type != VALUE_TEXT)
        TRY(column_read(reading, value_as_text(value, room), value, err));
    else if (field->type == VALUE_TEXT)
        TRY(text_to_field(value_as_text(value, room), field, value, err));
    if (value->type && field->narrow && (value->integer < INT32_MIN || value->integer > INT32_MAX))
        return text_to_field(value_as_text(value, room), field, value, err);
    return ST_OK;
}

static enum status fit_values(struct fit_sink *sink, const struct value *values, struct error *err)
{
    const struct schema *schema = &sink->layer->spec.schema;
    for (size_t i = 0; i < schema->field_count; i++) {
        const struct fitted_field *plan = &sink->fit->fields[i];
        struct value *value = &sink->values[i];
        *value = plan->source == FIELD_NONE ? (struct value){0} : values[plan->source];
        if (plan->converted && value->type &&
            convert(&schema->fields[i], &plan->reading, sink->rooms[i], value, err) != ST_OK)
            return error_prefix(err, "field '%s'", schema->fields[i].name);
    }
    return ST_OK;
}

/* How many times a path's first vertex must be added at its end to make it a line or a ring. */
static size_t vertices_missing(uint32_t part, const double *xy)
{
    size_t count = part_count(part);
    if (part_type(part) == GEOMETRY_LINESTRING)
        return count == 1;
    if (part_type(part) != GEOMETRY_RING || !count)
        return 0;
    return count < 4 ? 4 - count : xy[0] != xy[2 * count - 2] || xy[1] != xy[2 * count - 1];
}

static bool needs_mending(const struct geometry *geometry)
{
    const double *xy = geometry->xy;
    for (uint32_t i = 0; i < geometry->part_count; i++) {
        uint32_t part = geometry->parts[i];
        if (vertices_missing(part, xy) || part == part_make(GEOMETRY_RING, 0))
            return true;
        if (part_is_path(part) && part_count(part))
            xy += 2 * (size_t)part_count(part);
    }
    return false;
}

/* Closes rings, and leaves out those with no vertices. */
static enum status mend(struct geometry *geometry, struct geometry_buffer *out, struct error *err)
{
    size_t first = 0, polygon = 0, rings = 0;
    geometry_buffer_clear(out);
    for (uint32_t i = 0; i < geometry->part_count; i++) {
        uint32_t part = geometry->parts[i];
        enum geometry_type type = part_type(part);
        size_t count = part_is_path(part) ? part_count(part) : 0;
        size_t more = count ? vertices_missing(part, geometry->xy + 2 * first) : 0;
        if (type == GEOMETRY_POLYGON) {
            polygon = geometry_buffer_part(out, type, rings = 0);
        } else if (type != GEOMETRY_RING || count) {
            geometry_buffer_part(out, type, part_count(part) + more);
            if (type == GEOMETRY_RING)
                geometry_buffer_set_count(out, polygon, ++rings);
        }
        for (size_t j = 0; j < count + more; j++) {
            size_t vertex = first + (j < count ? j : 0);
            geometry_buffer_vertex(out, geometry->xy[2 * vertex], geometry->xy[2 * vertex + 1]);
            if (geometry->z)
                geometry_buffer_height(out, geometry->z[vertex]);
        }
        first += count;
    }
    return geometry_buffer_finish(out, geometry, err);
}

/* Longitudes up to 360 are in common use. Beyond that, only a stated CRS is believed. */
static enum status check_degrees(struct fit_sink *sink, const struct geometry *geometry,
                                 struct error *err)
{
    const double *xy = geometry->xy, *end = xy + 2 * (size_t)geometry->vertex_count, slack = 1e-6;
    enum crs_basis basis = sink->fit->inner.crs_basis;
    double most_y = basis == CRS_BY_FORMAT ? 360 : 90.001;
    bool outside = false;
    for (; xy < end; xy += 2) {
        if (!(fabs(xy[0]) > 180 + slack || fabs(xy[1]) > 90 + slack))
            continue;
        outside = true;
        if (basis == CRS_STATED || (fabs(xy[0]) <= 360 + slack && fabs(xy[1]) <= most_y))
            continue;
        if (basis == CRS_BY_NAMES)
            return fail(err, ST_INVALID,
                        "longitude %.15g, latitude %.15g is not on the earth; if the columns are "
                        "swapped give --x and --y, and if they are not degrees give --crs",
                        xy[0], xy[1]);
        return fail(err, ST_UNSUPPORTED,
                    "the position %.15g, %.15g is not in degrees, and the file does not say what "
                    "it is in: name the CRS with --crs, as in --crs EPSG:3857",
                    xy[0], xy[1]);
    }
    sink->base.changes[CHANGE_OUT_OF_RANGE] += outside;
    return ST_OK;
}

static enum status reproject(struct fit_sink *sink, struct geometry *geometry, struct error *err)
{
    sink->moved.size = 0;
    buffer_append(&sink->moved, geometry->xy, geometry->vertex_count * 2 * sizeof(double));
    TRY(buffer_status(&sink->moved, err));
    geometry->xy = BUFFER_ITEMS(&sink->moved, double);
    if (!transform_points(sink->transform, BUFFER_ITEMS(&sink->moved, double),
                          geometry->vertex_count))
        return fail(err, ST_INVALID, "the geometry has no place in the layer's CRS");
    return ST_OK;
}

static enum status fit_row(struct row_sink *self, const struct feature *feature, struct error *err)
{
    struct fit_sink *sink = (struct fit_sink *)self;
    struct feature fitted = *feature;
    if (!sink->fit->same_values) {
        TRY(fit_values(sink, feature->values, err));
        fitted.values = sink->values;
    }
    if (needs_mending(&fitted.geometry)) {
        TRY(mend(&fitted.geometry, &sink->mended, err));
        self->changes[CHANGE_PATH_MENDED]++;
    }
    if (sink->fit->degrees)
        TRY(check_degrees(sink, &fitted.geometry, err));
    if (sink->transform && fitted.geometry.vertex_count)
        TRY(reproject(sink, &fitted.geometry, err));
    return sink->outer->row(sink->outer, &fitted, err);
}

static enum status pass_bad_row(struct row_sink *self, struct error *err)
{
    struct row_sink *outer = ((struct fit_sink *)self)->outer;
    return outer->bad ? outer->bad(outer, err) : err->status;
}

enum status fit_read(const struct source_layer *layer, size_t share, struct row_sink *sink,
                     struct error *err)
{
    const struct fit *fit = layer->state;
    size_t count = layer->spec.schema.field_count + 1;
    struct fit_sink own = {.base = {.row = fit_row, .bad = pass_bad_row},
                           .outer = sink,
                           .layer = layer,
                           .fit = fit,
                           .values = calloc(count, sizeof *own.values),
                           .rooms = calloc(count, sizeof *own.rooms)};
    enum status status = own.values && own.rooms ? ST_OK : fail_memory(err);
    if (status == ST_OK && fit->from)
        status = transform_open(fit->from, fit->to, &own.transform, err);
    if (status == ST_OK)
        status = fit->inner.read(&fit->inner, share, &own.base, err);
    row_sink_add(sink, &own.base);
    transform_close(own.transform);
    geometry_buffer_free(&own.mended);
    buffer_free(&own.moved);
    free(own.values);
    free(own.rooms);
    return status;
}
