/* schema.h - what a layer's features are made of. */
#pragma once

#include "base/arena.h"
#include "base/geometry.h"
#include "base/value.h"

#define GEOMETRY_FIELD_NAME "geom"

enum { SCHEMA_MAX_FIELDS = 4096, FIELD_NONE = -1 };

struct field {
    const char *name;  /* as the source spelled it; JSON uses this */
    const char *alias; /* a distinct legal XML name, the same where possible; set by the store */
    enum value_type type;
    bool narrow;  /* an integer that the source declared as 32 bits */
    bool json;    /* text that holds a JSON array or object */
    bool indexed; /* has an attribute index */
};

struct schema {
    const struct field *fields; /* all nullable */
    size_t field_count;
    int time_field; /* a date or timestamp field that makes the layer timed, or FIELD_NONE */
};

struct feature {
    int64_t id; /* not negative */
    struct geometry geometry;
    const struct value *values; /* one for each field: null, or of the field's type */
};

/* The field with this name or alias, or FIELD_NONE. */
int schema_find(const struct schema *schema, struct slice name);

/* Checks the schema, and copies it into the arena with its aliases set. */
enum status schema_copy(const struct schema *schema, struct arena *arena, struct schema *out,
                        struct error *err);

/* Whether `longer` starts with the fields of `shorter`, by name and type. */
bool schema_extends(const struct schema *longer, const struct schema *shorter);

/* Whether both have the same fields, by name and type, in the same order. */
bool schema_matches(const struct schema *a, const struct schema *b);

/* Whether the text is an XML name with no colon, as aliases and layers' names are. */
bool name_is_legal(const char *name);

/* Appends the nearest legal name: "2020 pop" gives "_2020_pop". */
void name_make_legal(const char *name, struct buffer *out);
