/* json.h - reads JSON in one pass, with no tree. Numbers come as text, so none is rounded on the
 * way. An error names the character at fault. */
#pragma once

#include "base/arena.h"
#include "base/limits.h"
#include "base/status.h"

enum json_kind {
    JSON_KIND_END,
    JSON_KIND_NULL,
    JSON_KIND_BOOLEAN,
    JSON_KIND_NUMBER,
    JSON_KIND_STRING,
    JSON_KIND_ARRAY,
    JSON_KIND_OBJECT,
    JSON_KIND_INVALID,
};

/* A copy of a reader is a bookmark. */
struct json_reader {
    struct slice text;
    size_t at;
    size_t depth, max_depth;
    bool just_opened;
    bool lenient; /* as files are: NaN, a last comma, reals in quotes, line ends in strings */
    struct arena *arena; /* for strings with escapes; with NULL they are checked, not decoded */
};

struct json_reader json_reader_of(struct slice text, size_t max_depth, struct arena *arena);

/* Passes white space, and tells by its first character what comes next. */
enum json_kind json_peek(struct json_reader *reader);

/* "a number", "an object" ... */
const char *json_kind_name(enum json_kind kind);

/* Enters an array or an object. Then, while the matching call below gives ST_MORE, read a value;
 * ST_OK says that the container has ended. */
enum status json_open(struct json_reader *reader, enum json_kind kind, struct error *err);
enum status json_next_item(struct json_reader *reader, struct error *err);
enum status json_next_member(struct json_reader *reader, struct slice *name, struct error *err);

/* Valid UTF-8, borrowed from the text or the arena. */
enum status json_read_string(struct json_reader *reader, struct slice *out, struct error *err);
enum status json_read_real(struct json_reader *reader, double *out, struct error *err);

/* Checks a value of any kind, and gives it as it is written. */
enum status json_read_raw(struct json_reader *reader, struct slice *out, struct error *err);

/* Records ST_INVALID as "character 12: MESSAGE", and yields it. */
#define json_fail(err, reader, ...)                                                                \
    (error_set(err, ST_INVALID, __VA_ARGS__), json_blame(err, reader), ST_INVALID)
enum status json_blame(struct error *err, const struct json_reader *reader);
