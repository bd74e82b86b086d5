/* request.h - one HTTP request and its reply, as a handler sees them.
 *
 * A handler runs on its connection's thread and may block. All that it is given, and all that it
 * takes from the arena, lasts until the reply has been sent or abandoned. */
#pragma once

#include "handlers/settings.h"
#include "service/encode/sink.h"
#include "storage/store.h"

enum method {
    METHOD_GET = 1, /* and HEAD */
    METHOD_POST = 2,
    METHOD_PUT = 4,
    METHOD_PATCH = 8,
    METHOD_DELETE = 16,
    METHOD_OPTIONS = 32,
};

/* Decoded, with no NUL inside. A form body's fields count as parameters too. */
struct parameter {
    const char *name, *value;
};

struct request {
    enum method method;
    const char *path;        /* decoded */
    const char *pattern;     /* of its route */
    const char *captures[8]; /* the segments that the route's stars matched */
    const struct parameter *parameters;
    size_t parameter_count;
    struct slice body;    /* with a NUL after it */
    bool has_form;        /* the body is a form, whose fields are among the parameters */
    const char *base_url; /* the server's public address, with no slash at the end */

    const struct settings *settings;
    struct store *store;
    struct arena *arena;
    struct work *work;
    const void *dialect; /* a handler's note to its route's explain(); NULL at first */
};

/* Names are matched in any case. NULL if absent. */
const char *request_parameter(const struct request *request, const char *name);
const char *request_header(const struct request *request, const char *name);

/* The parameter, or NULL if it is absent or empty. */
const char *request_option(const struct request *request, const char *name);

/* Moves the buffer's bytes to the request's arena, with a NUL after them, and frees it. The data is
 * NULL if memory ran out, now or while the buffer was filled. */
static inline struct slice request_keep(const struct request *request, struct buffer *text)
{
    struct slice kept = {text->failed ? NULL : arena_copy(request->arena, text->data, text->size),
                         text->size};
    buffer_free(text);
    return kept;
}

/* The name of the user whose credential came with the request, or NULL. */
const char *request_caller(const struct request *request);

enum right { RIGHT_READ, RIGHT_WRITE };

/* The only ways to a layer, and where access is decided. One that the caller may not read does not
 * exist: ST_NOT_FOUND. For reading, `as-of` gives an earlier version. */
enum status request_layer(struct request *request, const char *name, enum right right,
                          const struct layer **out, struct error *err);

/* The layers that the caller may read, in order of name. */
enum status request_layers(struct request *request, const struct layer *const **out, size_t *count,
                           struct error *err);

/* ST_OK if the caller has the right on a layer of this name, whether or not it exists. */
enum status request_may(struct request *request, const char *name, enum right right,
                        struct error *err);

/* Whether anyone could write this layer, or with NULL any layer: what capabilities advertise. */
bool request_writable(const struct request *request, const char *name);

/* Starts the reply, dropping any begun before, and returns its body to fill. `type` is borrowed,
 * and NULL for no body. */
struct buffer *reply_begin(struct request *request, unsigned code, const char *type);

/* After reply_begin(): the body goes on with the stream, which the reply takes over, and whose
 * close() may be NULL. An error near its start still becomes an error reply; a later one drops the
 * connection. */
void reply_stream(struct request *request, struct stream *stream);

/* After reply_begin(). Copies both. */
void reply_header(struct request *request, const char *name, const char *value);

/* Call it before making the reply: gives that an ETag, and true if the client has it already, in
 * which case the reply is a finished 304. */
bool reply_unchanged(struct request *request, uint64_t tag);

/* The usual HTTP code for an error. */
unsigned status_http_code(enum status status);

/* A table of routes ends with a NULL pattern. */
struct route {
    const char *pattern; /* segments between slashes, where a star matches any one */
    unsigned methods;
    const char *name; /* in metrics */
    enum status (*handle)(struct request *request, struct error *err);

    /* Makes the reply for an error; NULL for JSON with "code" and "description". */
    void (*explain)(struct request *request, const struct error *err);
};

/* What requests share, such as a cache or parsed styles. Each part in routes.c is opened before
 * the server listens and again on each reload, which an error refuses; the old one is closed after
 * its last request. Threads share it. */
struct shared {
    enum status (*open)(const struct settings *settings, void **out, struct error *err);
    void (*close)(void *part);

    /* Appends lines for /metrics; may be NULL. */
    void (*measure)(void *part, struct buffer *out);
};

/* What the part's open() made from this request's settings. */
void *request_shared(const struct request *request, const struct shared *part);
