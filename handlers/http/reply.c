#include "handlers/http/reply.h"

#include "base/escape.h"
#include "base/number.h"
#include "handlers/http/exchange.h"
#include "handlers/http/gzip.h"

#include <strings.h>

enum {
    /* A reply this short gets a Content-Length, and an error within it gets a real status. */
    FIRST_PIECE_BYTES = 1 << 20,
    /* Sinks stop at the end of a batch, somewhat past the goal. */
    PIECE_ROOM = FIRST_PIECE_BYTES + FIRST_PIECE_BYTES / 2,
    /* Small enough to be still in the processor's cache when it is sent. */
    LATER_PIECE_BYTES = 96 << 10,
    GZIP_FROM_BYTES = 1024,
};

static void close_stream(struct reply *reply)
{
    if (reply->stream && reply->stream->close)
        reply->stream->close(reply->stream);
    reply->stream = NULL;
}

void reply_release(struct reply *reply)
{
    close_stream(reply);
    gzip_close(reply->gzip);
    buffer_free(&reply->body);
    buffer_free(&reply->packed);
}

struct buffer *reply_begin(struct request *request, unsigned code, const char *type)
{
    struct reply *reply = &exchange_of(request)->reply;
    struct reply fresh = {.code = code, .type = type};
    if (code < 400)
        memcpy(fresh.tag, reply->tag, sizeof fresh.tag);
    reply_release(reply);
    *reply = fresh;
    return &reply->body;
}

void reply_stream(struct request *request, struct stream *stream)
{
    struct reply *reply = &exchange_of(request)->reply;
    close_stream(reply);
    reply->stream = stream;
    buffer_reserve(&reply->body, PIECE_ROOM);
}

void reply_header(struct request *request, const char *name, const char *value)
{
    struct reply *reply = &exchange_of(request)->reply;
    size_t name_size = strlen(name) + 1, value_size = strlen(value) + 1;
    struct reply_header *header =
        arena_alloc(request->arena, 1, sizeof *header + name_size + value_size);
    if (!header) {
        reply->out_of_memory = true;
        return;
    }
    char *text = (char *)(header + 1);
    header->name = memcpy(text, name, name_size);
    header->value = text + name_size;
    for (size_t i = 0; i + 1 < value_size; i++)
        text[name_size + i] = (char)((unsigned char)value[i] < ' ' ? ' ' : value[i]);

    *(reply->last_header ? &reply->last_header->next : &reply->first_header) = header;
    reply->last_header = header;
}

const char *reply_find_header(const struct reply *reply, const char *name)
{
    for (const struct reply_header *header = reply->first_header; header; header = header->next) {
        if (strcasecmp(header->name, name) == 0)
            return header->value;
    }
    return NULL;
}

bool reply_unchanged(struct request *request, uint64_t tag)
{
    char *text = exchange_of(request)->reply.tag;
    text[0] = text[17] = '"';
    for (int i = 16; i > 0; i--, tag >>= 4)
        text[i] = "0123456789abcdef"[tag & 15];

    const char *known = request_header(request, "If-None-Match");
    if (request->method != METHOD_GET || !known ||
        (strcmp(known, "*") != 0 && !strstr(known, text)))
        return false;
    reply_begin(request, 304, NULL);
    return true;
}

unsigned status_http_code(enum status status)
{
    static const unsigned short codes[] = {
        [ST_OK] = 200,           [ST_MORE] = 500,         [ST_INVALID] = 400,
        [ST_NOT_FOUND] = 404,    [ST_UNSUPPORTED] = 400,  [ST_EXISTS] = 409,
        [ST_CONFLICT] = 409,     [ST_PRECONDITION] = 412, [ST_GONE] = 410,
        [ST_UNAUTHORIZED] = 401, [ST_FORBIDDEN] = 403,    [ST_LIMIT] = 400,
        [ST_CANCELLED] = 503,    [ST_UNAVAILABLE] = 503,  [ST_IO] = 500,
        [ST_CORRUPT] = 500,      [ST_NO_MEMORY] = 503,    [ST_INTERNAL] = 500,
    };
    return codes[status];
}

void reply_error(struct request *request, const struct route *route, const struct error *err)
{
    exchange_of(request)->reply.tag[0] = '\0';
    struct buffer *body = reply_begin(request, status_http_code(err->status), "application/json");
    if (route && route->explain) {
        route->explain(request, err);
        return;
    }
    buffer_text(body, "{\"code\":");
    escape_json(body, slice_of(status_name(err->status)));
    buffer_text(body, ",\"description\":");
    escape_json(body, slice_of(err->message));
    if (err->locator[0]) {
        buffer_text(body, ",\"parameter\":");
        escape_json(body, slice_of(err->locator));
    }
    buffer_text(body, "}\n");
}

static bool accepts_gzip(const char *accepted)
{
    const char *gzip = accepted ? strcasestr(accepted, "gzip") : NULL;
    if (!gzip)
        return false;
    const char *weight = memchr(gzip, '=', strcspn(gzip, ","));
    double quality;
    return !weight ||
           !number_parse_real((struct slice){weight + 1, strcspn(weight + 1, ", ")}, &quality) ||
           quality > 0;
}

static bool is_worth_compressing(const struct reply *reply)
{
    return reply->body.size >= GZIP_FROM_BYTES && reply->type &&
           (strncmp(reply->type, "image/", 6) != 0 || strstr(reply->type, "svg")) &&
           !strstr(reply->type, "zip") && !reply_find_header(reply, "Content-Encoding");
}

static enum status pump(struct reply *reply, size_t goal, struct error *err)
{
    while (reply->stream && reply->body.size < goal && !reply->body.failed) {
        enum status status = reply->stream->pump(reply->stream, &reply->body, goal, err);
        if (status == ST_OK)
            close_stream(reply);
        else if (status != ST_MORE)
            return status;
    }
    return buffer_status(&reply->body, err);
}

static enum status offer(struct reply *reply, struct error *err)
{
    reply->unsent = buffer_slice(&reply->body);
    if (reply->gzip) {
        reply->packed.size = 0;
        TRY(gzip_write(reply->gzip, reply->unsent, !reply->stream, &reply->packed, err));
        reply->unsent = buffer_slice(&reply->packed);
    }
    return ST_OK;
}

enum status reply_prepare(struct request *request, struct error *err)
{
    struct reply *reply = &exchange_of(request)->reply;
    if (!reply->code)
        return fail(err, ST_INTERNAL, "%s made no reply", request->path);
    TRY(pump(reply, FIRST_PIECE_BYTES, err));
    if (accepts_gzip(request_header(request, "Accept-Encoding")) && is_worth_compressing(reply)) {
        reply->gzip = gzip_open();
        reply->out_of_memory |= !reply->gzip;
    }
    return reply->out_of_memory ? fail_memory(err) : offer(reply, err);
}

enum status reply_advance(struct reply *reply, struct error *err)
{
    reply->body.size = 0;
    TRY(pump(reply, LATER_PIECE_BYTES, err));
    return offer(reply, err);
}
