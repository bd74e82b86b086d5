/* reply.h - a reply as the server sends it. Handlers make it through request.h. */
#pragma once

#include "handlers/http/request.h"

struct reply_header {
    const char *name, *value;
    struct reply_header *next;
};

struct reply {
    unsigned code; /* 0 until it is begun */
    const char *type;
    struct reply_header *first_header, *last_header;
    char tag[20]; /* the ETag, or "" */
    bool out_of_memory;

    struct buffer body;    /* all of it, or the latest piece */
    struct stream *stream; /* NULL once the body has its last piece */
    struct gzip *gzip;     /* NULL if it goes as it is */
    struct buffer packed;
    struct slice unsent; /* of `body` or `packed` */
    uint64_t bytes_sent;
};

/* Makes the first piece, which for a short reply is all of it. After an error the reply can still
 * be begun again. */
enum status reply_prepare(struct request *request, struct error *err);

/* Once `unsent` is empty and while there is a stream: makes the next piece, which may be empty. */
enum status reply_advance(struct reply *reply, struct error *err);

/* NULL if the handler has not set it. */
const char *reply_find_header(const struct reply *reply, const char *name);

/* Begins the reply again as this error, in the route's format if there is a route. */
void reply_error(struct request *request, const struct route *route, const struct error *err);

void reply_release(struct reply *reply);
