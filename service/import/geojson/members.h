/* members.h - the first pass over GeoJSON: which properties its features have, and which ids. */
#pragma once

#include "service/import/geojson/items.h"

/* What a JSON value could be stored as. Null is none of them. */
enum member_kind {
    MEMBER_BOOLEAN = 1,
    MEMBER_INTEGER = 2,
    MEMBER_WIDE = 4, /* an integer that no double holds */
    MEMBER_REAL = 8,
    MEMBER_HUGE = 16, /* a number that neither holds */
    MEMBER_TEXT = 32,
    MEMBER_DATE = 64,
    MEMBER_TIME = 128,
    MEMBER_DATETIME = 256,
    MEMBER_NESTED = 512,
    MEMBER_LOOSE_DATE = 1024, /* text such as 31/01/2024 */
};

struct member {
    struct slice name;
    unsigned kinds;
    const char *first; /* where in the file it first comes */
};

/* Members by name. Zero is empty. */
struct member_table {
    struct buffer members;
    uint32_t *slots;
    size_t slot_count;
    struct arena names;
};

/* NULL if there is none. */
const struct member *member_find(const struct member_table *table, struct slice name);

struct member_survey {
    struct member_table table; /* in the order in which they first come */
    struct member id;          /* the features' own member of that name */
    bool ids_usable;           /* every feature has a distinct whole number that is not negative */
    bool ids_repeated;         /* as a property "id" with the same value */
};

/* *out lives in the arena. */
enum status members_survey(const struct outline *outline, struct arena *arena,
                           struct member_survey **out, struct error *err);

/* Reads a value as the type that suits it alone. *written is its text, without a string's quotes.
 */
enum status member_read(struct json_reader *json, struct value *out, enum member_kind *kind,
                        struct slice *written, struct error *err);

/* Frees the strings of earlier features, once there are many. */
void item_arena_trim(struct arena *arena);
