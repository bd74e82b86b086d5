#include "storage/schema.h"

#include "base/escape.h"
#include "base/number.h"

#include <utf8proc.h>

int schema_find(const struct schema *schema, struct slice name)
{
    for (size_t i = 0; i < schema->field_count; i++)
        if (slice_equal(slice_of(schema->fields[i].name), name))
            return (int)i;
    for (size_t i = 0; i < schema->field_count; i++)
        if (schema->fields[i].alias && slice_equal(slice_of(schema->fields[i].alias), name))
            return (int)i;
    return FIELD_NONE;
}

bool schema_extends(const struct schema *longer, const struct schema *shorter)
{
    if (longer->field_count < shorter->field_count)
        return false;
    for (size_t i = 0; i < shorter->field_count; i++)
        if (longer->fields[i].type != shorter->fields[i].type ||
            strcmp(longer->fields[i].name, shorter->fields[i].name) != 0)
            return false;
    return true;
}

bool schema_matches(const struct schema *a, const struct schema *b)
{
    return a->field_count == b->field_count && schema_extends(a, b);
}

/* Expat and Xerces, which QGIS and GDAL read with, know only the letters of XML 1.0's fourth
 * edition. These ranges are within it. Changing them would rename fields. */
static bool starts_name(int32_t code)
{
    static const int32_t letters[][2] = {
        {'A', 'Z'},       {'_', '_'},       {'a', 'z'},       {0xc0, 0xd6},     {0xd8, 0xf6},
        {0xf8, 0x131},    {0x134, 0x13e},   {0x141, 0x148},   {0x14a, 0x17e},   {0x180, 0x1c3},
        {0x1cd, 0x1f0},   {0x1fa, 0x217},   {0x250, 0x2a8},   {0x386, 0x386},   {0x388, 0x38a},
        {0x38c, 0x38c},   {0x38e, 0x3a1},   {0x3a3, 0x3ce},   {0x401, 0x40c},   {0x40e, 0x44f},
        {0x451, 0x45c},   {0x45e, 0x481},   {0x490, 0x4c4},   {0x4d0, 0x4eb},   {0x531, 0x556},
        {0x561, 0x586},   {0x5d0, 0x5ea},   {0x621, 0x63a},   {0x641, 0x64a},   {0x671, 0x6b7},
        {0x6ba, 0x6be},   {0x6c0, 0x6ce},   {0x905, 0x939},   {0xe01, 0xe2e},   {0xe30, 0xe30},
        {0xe32, 0xe33},   {0xe40, 0xe45},   {0x10d0, 0x10f6}, {0x1e00, 0x1e9b}, {0x1ea0, 0x1ef9},
        {0x3041, 0x3094}, {0x30a1, 0x30fa}, {0x4e00, 0x9fa5}, {0xac00, 0xd7a3}};
    for (size_t i = 0; i < COUNT(letters) && code >= letters[i][0]; i++)
        if (code <= letters[i][1])
            return true;
    return false;
}

static bool continues_name(int32_t code)
{
    static const int32_t marks[][2] = {{'-', '.'},     {'0', '9'},       {0xb7, 0xb7},
                                       {0x300, 0x345}, {0x901, 0x903},   {0x93c, 0x93c},
                                       {0x93e, 0x94d}, {0xe31, 0xe31},   {0xe34, 0xe3a},
                                       {0xe46, 0xe4e}, {0x3005, 0x3005}, {0x30fc, 0x30fe}};
    for (size_t i = 0; i < COUNT(marks) && code >= marks[i][0]; i++)
        if (code <= marks[i][1])
            return true;
    return starts_name(code);
}

/* The length of the character at `at`; a stray byte is a character that no name may have. */
static size_t next_character(const char *at, int32_t *code)
{
    utf8proc_ssize_t size = utf8proc_iterate((const void *)at, (long)strnlen(at, 4), code);
    return size > 0 ? (size_t)size : 1;
}

bool name_is_legal(const char *name)
{
    int32_t code;
    for (const char *at = name; *at;) {
        size_t size = next_character(at, &code);
        if (at == name ? !starts_name(code) : !continues_name(code))
            return false;
        at += size;
    }
    return *name != '\0';
}

void name_make_legal(const char *name, struct buffer *out)
{
    int32_t code;
    if (!*name)
        buffer_char(out, '_');
    for (const char *at = name; *at;) {
        size_t size = next_character(at, &code);
        if (!continues_name(code) || (at == name && !starts_name(code)))
            buffer_char(out, '_');
        if (continues_name(code))
            buffer_append(out, at, size);
        at += size;
    }
}

/* Names that mean something else in GML or to its readers. */
static bool is_reserved(const char *name)
{
    return strcmp(name, GEOMETRY_FIELD_NAME) == 0 || strcmp(name, "boundedBy") == 0 ||
           strcmp(name, "gml_id") == 0;
}

static const char *make_alias(const struct schema *schema, const char *name, struct arena *arena)
{
    struct buffer alias = {0};
    name_make_legal(name, &alias);
    size_t stem = alias.size;
    const char *text = buffer_string(&alias);
    for (int64_t number = 2;
         text && (is_reserved(text) || schema_find(schema, slice_of(text)) != FIELD_NONE);
         number++) {
        alias.size = stem;
        buffer_char(&alias, '_');
        buffer_integer(&alias, number);
        text = buffer_string(&alias);
    }
    text = text ? arena_string(arena, text) : NULL;
    buffer_free(&alias);
    return text;
}

static enum status check_schema(const struct schema *schema, struct error *err)
{
    if (schema->field_count > SCHEMA_MAX_FIELDS)
        return fail(err, ST_INVALID, "a layer may have %d fields, not %zu", SCHEMA_MAX_FIELDS,
                    schema->field_count);
    for (size_t i = 0; i < schema->field_count; i++) {
        const struct field *field = &schema->fields[i];
        if (!utf8_valid(slice_of(field->name)))
            return fail(err, ST_INVALID, "the name of field %zu is not UTF-8", i + 1);
        if (field->type == VALUE_NULL || field->type > VALUE_BLOB)
            return fail(err, ST_INVALID, "field '%s' has no type", field->name);
        for (size_t other = 0; other < i; other++)
            if (strcmp(field->name, schema->fields[other].name) == 0)
                return fail(err, ST_INVALID, "two fields are named '%s'; rename one", field->name);
    }
    if (schema->time_field == FIELD_NONE)
        return ST_OK;
    if (schema->time_field < 0 || (size_t)schema->time_field >= schema->field_count)
        return fail(err, ST_INVALID, "the time field is not among the fields");
    const struct field *time = &schema->fields[schema->time_field];
    if (time->type != VALUE_DATE && time->type != VALUE_DATETIME)
        return fail(err, ST_INVALID, "the time field '%s' holds %s values, not dates or timestamps",
                    time->name, value_type_name(time->type));
    return ST_OK;
}

enum status schema_copy(const struct schema *schema, struct arena *arena, struct schema *out,
                        struct error *err)
{
    TRY(check_schema(schema, err));
    struct field *fields = ARENA_NEW(arena, struct field, schema->field_count);
    if (!fields)
        return fail_memory(err);
    for (size_t i = 0; i < schema->field_count; i++) {
        fields[i] = schema->fields[i];
        const char *name = fields[i].name = arena_string(arena, fields[i].name);
        if (!name)
            return fail_memory(err);
        fields[i].alias = name_is_legal(name) && !is_reserved(name) ? name : NULL;
    }
    *out = (struct schema){fields, schema->field_count, schema->time_field};
    for (size_t i = 0; i < out->field_count; i++) {
        if (!fields[i].alias)
            fields[i].alias = make_alias(out, fields[i].name, arena);
        if (!fields[i].alias)
            return fail_memory(err);
    }
    return ST_OK;
}
