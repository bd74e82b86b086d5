/* links.h - a resource's links, all under the server's public address. */
#pragma once

#include "handlers/http/request.h"

#define REL_OGC "http://www.opengis.net/def/rel/ogc/1.0/"

enum { LINKS_MAX = 32 };

struct link {
    const char *rel, *type, *title, *href;
};

/* Start from (struct links){.request = request}. Running out of memory is sticky. */
struct links {
    struct request *request;
    bool failed;
    size_t count;
    struct link items[LINKS_MAX];
};

/* These give a URL in the request's arena, or NULL when that is full, which they also accept. */

/* The pieces, the last followed by NULL, joined as they are. */
const char *links_join(struct request *request, const char *first, ...) __attribute__((sentinel));

/* The public address, `prefix`, the layer's name and `suffix`. */
const char *links_layer(struct request *request, const char *prefix, const char *name,
                        const char *suffix);

/* `url` with the request's parameters, but for those in `dropped`, which ends with NULL. */
const char *links_with_query(struct request *request, const char *url, const char *const *dropped);

/* `url` with one more parameter, whose value needs no escaping. */
const char *links_with(struct request *request, const char *url, const char *name,
                       const char *value);

/* Borrows the texts. A NULL `href` is a failure. */
void links_add(struct links *links, const char *rel, const char *type, const char *title,
               const char *href);

/* Adds `self`, and the other of JSON and HTML as `alternate`. `url` has no `f`. */
void links_add_own(struct links *links, const char *url, const char *json_type, bool html);

/* Appends a JSON array. */
void links_write_json(const struct links *links, struct buffer *out);
