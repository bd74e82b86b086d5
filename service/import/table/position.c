#include "service/import/table/position.h"

#include "service/decode/geojson_geometry.h"
#include "service/decode/text.h"
#include "service/gdal/geometry.h"
#include "service/import/text/numeral.h"

#include <ctype.h>
#include <strings.h>

static bool starts_with(struct slice text, const char *word)
{
    return text.size >= strlen(word) && strncasecmp(text.data, word, strlen(word)) == 0;
}

bool cell_is_geometry(struct slice cell)
{
    static const char *const words[] = {
        "POINT",           "LINESTRING",         "POLYGON",        "MULTIPOINT",
        "MULTILINESTRING", "MULTIPOLYGON",       "CIRCULARSTRING", "COMPOUNDCURVE",
        "CURVEPOLYGON",    "GEOMETRYCOLLECTION", "MULTICURVE",     "MULTISURFACE"};
    for (size_t i = 0; i < COUNT(words); i++) {
        if (!starts_with(cell, words[i]))
            continue;
        size_t at = strlen(words[i]);
        while (at < cell.size && cell.data[at] && strchr(" ZMzm", cell.data[at]))
            at++;
        struct slice rest = {cell.data + at, cell.size - at};
        return starts_with(rest, "(") || text_is(rest, "EMPTY");
    }
    if (starts_with(cell, "{"))
        return memmem(cell.data, cell.size, "coordinates\"", 12);
    size_t digits = starts_with(cell, "\\x") ? 2 : 0, first = digits;
    while (digits < cell.size && isxdigit((unsigned char)cell.data[digits]))
        digits++;
    struct slice hex = {cell.data + first, digits - first};
    return starts_with(cell, "SRID=") ||
           (digits == cell.size && hex.size >= 42 && starts_with(hex, "01") &&
            (memcmp(hex.data + 4, "0000", 4) == 0 || memcmp(hex.data + 4, "0300", 4) == 0));
}

enum status position_read_geometry(struct slice text, struct geometry_buffer *scratch, int *srid,
                                   uint64_t *changes, struct error *err)
{
    *srid = 0;
    bool measured = false;
    if (starts_with(text, "{")) {
        struct arena arena = {0};
        struct json_reader json = json_reader_of(text, default_limits.json_depth, &arena);
        const struct crs *crs = NULL;
        enum status status = geojson_read_coordinates(&json, scratch, &crs, &measured, err);
        arena_release(&arena);
        changes[CHANGE_MEASURE] += measured;
        return status;
    }
    unsigned losses = 0;
    TRY(gdal_geometry_parse(text, scratch, srid, &losses, err));
    changes_add_losses(changes, losses);
    return ST_OK;
}

static enum status read_axis(const struct position *position, int axis, struct slice text,
                             double *out, struct error *err)
{
    static const char *const words[][3] = {{"an x coordinate", "a y coordinate", "a height"},
                                           {"a longitude", "a latitude", "a height"}};
    struct value value;
    if ((axis == 2 || !position->degrees) &&
        column_read(&position->readings[axis], text, &value, err) == ST_OK && value.type &&
        isfinite(value.real)) {
        *out = value.real;
        return ST_OK;
    }
    if (axis < 2 && numeral_parse_angle(text, axis ? "NS" : "EW", out))
        return ST_OK;
    return fail(err, ST_INVALID, "'%.*s' is not %s", SLICE_ARGS(text),
                words[position->degrees][axis]);
}

static bool is_absent(struct slice text)
{
    return !text.size || cell_is_marker(text);
}

static enum status read_point(const struct position *position, struct slice x_text,
                              struct slice y_text, struct slice z_text,
                              struct geometry_buffer *scratch, uint64_t *changes, struct error *err)
{
    double x, y, z;
    enum status status = x_text.size ? read_axis(position, 0, x_text, &x, err) : ST_INVALID;
    if (status == ST_OK)
        status = y_text.size ? read_axis(position, 1, y_text, &y, err) : ST_INVALID;
    if (status != ST_OK) {
        bool absent = is_absent(x_text) && is_absent(y_text);
        if (!absent && x_text.size && y_text.size)
            return status;
        changes[CHANGE_HALF_POSITION] += !absent;
        return ST_OK;
    }
    geometry_buffer_part(scratch, GEOMETRY_POINT, 1);
    geometry_buffer_vertex(scratch, x, y);
    if (!is_absent(z_text)) {
        TRY(read_axis(position, 2, z_text, &z, err));
        geometry_buffer_height(scratch, z);
    }
    return ST_OK;
}

/* "52.5, 13.4", "(52.5 13.4)" or "52,5; 13,4". */
static enum status read_pair(const struct position *position, struct slice text,
                             struct geometry_buffer *scratch, uint64_t *changes, struct error *err)
{
    if (text.size > 2 && (text.data[0] == '(' || text.data[0] == '['))
        text = cell_trim((struct slice){text.data + 1, text.size - 2});
    const char *gap = NULL;
    for (const char *separator = ";, "; !gap && *separator; separator++)
        gap = memchr(text.data, *separator, text.size);
    size_t size = gap ? (size_t)(gap - text.data) : 0;
    if (!size || size + 1 == text.size)
        return fail(err, ST_INVALID, "'%.*s' is not a pair of coordinates", SLICE_ARGS(text));
    struct slice halves[] = {cell_trim((struct slice){text.data, size}),
                             cell_trim((struct slice){gap + 1, text.size - size - 1})};
    return read_point(position, halves[position->latitude_first], halves[!position->latitude_first],
                      SLICE(""), scratch, changes, err);
}

enum status position_read(const struct position *position, const struct slice *texts,
                          struct geometry_buffer *scratch, uint64_t *changes, struct error *err)
{
    if (position->kind == POSITION_NONE)
        return ST_OK;
    struct slice text = cell_trim(texts[position->x]);
    if (position->kind == POSITION_AXES)
        return read_point(position, text, cell_trim(texts[position->y]),
                          position->z == FIELD_NONE ? SLICE("") : cell_trim(texts[position->z]),
                          scratch, changes, err);
    if (is_absent(text))
        return ST_OK;
    if (position->kind == POSITION_PAIR)
        return read_pair(position, text, scratch, changes, err);
    int srid;
    TRY(position_read_geometry(text, scratch, &srid, changes, err));
    if (srid && position->srid >= 0 && srid != position->srid)
        return fail(err, ST_INVALID, "the geometry has SRID %d, unlike those of the first rows",
                    srid);
    return ST_OK;
}
