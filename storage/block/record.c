/* After the header come x and y, the heights and the parts; then for each field a byte that is 0
 * for null, and if it is not, 8 bytes (10 with a zone) or a 4-byte length and the text. */
#include "storage/block/record.h"

#include "base/escape.h"
#include "storage/value/wire.h"

enum { RECORD_MAX_BYTES = 1 << 30 };

static enum status measure_values(const struct schema *schema, const struct value *values,
                                  size_t *size, struct error *err)
{
    for (size_t i = 0; i < schema->field_count; i++) {
        const struct field *field = &schema->fields[i];
        const struct value *value = &values[i];
        *size += 1;
        if (value->type == VALUE_NULL)
            continue;
        if (value->type != field->type)
            return fail(err, ST_INVALID, "field '%s' holds %s values, not %s", field->name,
                        value_type_name(field->type), value_type_name(value->type));
        if (value->type == VALUE_TEXT && !utf8_valid(value->text))
            return fail(err, ST_INVALID, "field '%s' has text that is not UTF-8", field->name);
        if (value_type_has_bytes(value->type))
            *size += sizeof(uint32_t) + value->text.size;
        else
            *size +=
                sizeof value->integer + (value->type == VALUE_DATETIME ? sizeof value->zone : 0);
    }
    return ST_OK;
}

static inline char *put(char *at, const void *data, size_t size)
{
    if (size)
        memcpy(at, data, size);
    return at + size;
}

static char *put_value(char *at, const struct value *value)
{
    *at++ = (char)(value->type != VALUE_NULL);
    if (value->type == VALUE_NULL)
        return at;
    if (value_type_has_bytes(value->type)) {
        uint32_t size = (uint32_t)value->text.size;
        return put(put(at, &size, sizeof size), value->text.data, size);
    }
    at = put(at, &value->integer, sizeof value->integer);
    return value->type == VALUE_DATETIME ? put(at, &value->zone, sizeof value->zone) : at;
}

enum status record_write(const struct schema *schema, const struct feature *feature,
                         struct buffer *out, struct error *err)
{
    const struct geometry *geometry = &feature->geometry;
    if (feature->id < 0 || feature->id == INT64_MAX)
        return fail(err, ST_INVALID, "an id must be from 0 to 2^63 - 2");
    TRY(geometry_check(geometry, err));
    size_t axis_bytes = geometry->vertex_count * sizeof(double);
    size_t height_bytes = geometry->z ? axis_bytes : 0;
    size_t part_bytes = geometry->part_count * sizeof *geometry->parts;
    size_t size = sizeof(struct record) + 2 * axis_bytes + height_bytes + part_bytes;
    TRY(measure_values(schema, feature->values, &size, err));
    if (size > RECORD_MAX_BYTES)
        return fail(err, ST_INVALID, "a feature may take 1 GiB at most; split this one");

    struct record *record = wire_room(out, size);
    if (!record)
        return fail_memory(err);
    bool timed = schema->time_field != FIELD_NONE && feature->values[schema->time_field].type;
    *record = (struct record){
        .id = feature->id,
        .time = timed ? feature->values[schema->time_field].integer : RECORD_NO_TIME,
        .part_count = geometry->part_count,
        .vertex_count = geometry->vertex_count,
        .has_z = height_bytes != 0,
    };
    char *at = put((char *)(record + 1), geometry->xy, 2 * axis_bytes);
    at = put(put(at, geometry->z, height_bytes), geometry->parts, part_bytes);
    for (size_t i = 0; i < schema->field_count; i++)
        at = put_value(at, &feature->values[i]);
    return ST_OK;
}

struct geometry record_geometry(const struct record *record)
{
    const double *xy = (const void *)(record + 1), *after = xy + 2 * (size_t)record->vertex_count;
    return (struct geometry){
        .xy = xy,
        .z = record->has_z ? after : NULL,
        .parts = (const void *)(record->has_z ? after + record->vertex_count : after),
        .part_count = record->part_count,
        .vertex_count = record->vertex_count,
    };
}

void record_read(const struct schema *schema, const struct record *record, struct value *values,
                 struct feature *out)
{
    *out = (struct feature){record->id, record_geometry(record), values};
    const char *at = record_values(&out->geometry);
    for (size_t i = 0; i < schema->field_count; i++)
        at = record_next_value(at, schema->fields[i].type, &values[i]);
}
