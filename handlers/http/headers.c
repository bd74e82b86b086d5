#include "handlers/http/headers.h"

#include "base/number.h"
#include "handlers/http/site.h"

#include <strings.h>

static const struct {
    const char *verb;
    enum method method;
} verbs[] = {
    {"GET", METHOD_GET},         {"HEAD", METHOD_GET},    {"POST", METHOD_POST},
    {"PUT", METHOD_PUT},         {"PATCH", METHOD_PATCH}, {"DELETE", METHOD_DELETE},
    {"OPTIONS", METHOD_OPTIONS},
};

enum method method_named(const char *verb)
{
    for (size_t i = 0; i < COUNT(verbs); i++) {
        if (strcmp(verbs[i].verb, verb) == 0)
            return verbs[i].method;
    }
    return 0;
}

/* What Access-Control-Allow-Origin should say, or NULL for no permission. */
static const char *allowed_origin(const struct request *request)
{
    const char *origin = request_header(request, "Origin");
    struct text_list allowed = request->settings->cors_origins;
    for (size_t i = 0; i < allowed.count; i++) {
        if (strcmp(allowed.items[i], "*") == 0 ||
            (origin && strcasecmp(allowed.items[i], origin) == 0))
            return allowed.items[i];
    }
    return NULL;
}

bool headers_ask_permission(const struct request *request)
{
    return request->method == METHOD_OPTIONS && request_header(request, "Origin") &&
           request_header(request, "Access-Control-Request-Method");
}

void headers_allow(struct request *request, unsigned methods)
{
    char list[64], *at = list;
    for (size_t i = 0; i < COUNT(verbs); i++) {
        if ((methods | METHOD_OPTIONS) & verbs[i].method)
            at = stpcpy(stpcpy(at, at == list ? "" : ", "), verbs[i].verb);
    }
    reply_header(request, "Allow", list);
    if (!headers_ask_permission(request) || !allowed_origin(request))
        return;

    const char *wanted = request_header(request, "Access-Control-Request-Headers");
    if (wanted)
        reply_header(request, "Access-Control-Allow-Headers", wanted);
    reply_header(request, "Access-Control-Allow-Methods", list);
    reply_header(request, "Access-Control-Max-Age", "7200");
}

enum { TIMING_BYTES = 80 + 4 * NUMBER_MAX_CHARS };

/* For a long reply this is the work behind its first piece. */
static const char *print_timing(const struct exchange *exchange, char text[TIMING_BYTES])
{
    const struct work *work = &exchange->work;
    char *at = number_print_scaled(stpcpy(text, "total;dur="), exchange->micros_computing, 3);
    at = number_print_integer(stpcpy(at, ", blocks-read;desc=\""), (int64_t)work->blocks_read);
    at = number_print_integer(stpcpy(at, "\", exact-tests;desc=\""), (int64_t)work->exact_tests);
    at = number_print_integer(stpcpy(at, "\", store-reads;desc=\""), (int64_t)work->store_reads);
    stpcpy(at, "\"");
    return text;
}

/* Data may change at any moment, so a cache must ask each time, unless the handler knows better. */
static const char *cache_control(const struct exchange *exchange)
{
    if (reply_find_header(&exchange->reply, "Cache-Control"))
        return NULL;
    if (exchange->reply.code >= 400)
        return "no-store";
    return exchange->caller ? "private, no-cache" : "no-cache";
}

bool headers_list(const struct exchange *exchange, header_adder *add, void *context)
{
    const struct request *request = &exchange->request;
    const struct reply *reply = &exchange->reply;
    const char *origin = allowed_origin(request);
    bool crossing = origin && request_header(request, "Origin");
    bool closing = exchange->site->draining || exchange->connection->passed_limit;
    char timing[TIMING_BYTES];

    const struct reply_header common[] = {
        {"Content-Type", reply->type, NULL},
        {"Content-Encoding", reply->gzip ? "gzip" : NULL, NULL},
        {"ETag", reply->tag, NULL},
        {"Cache-Control", cache_control(exchange), NULL},
        {"Vary", "Accept-Encoding, Origin", NULL},
        {"Server-Timing", print_timing(exchange, timing), NULL},
        {"X-Content-Type-Options", "nosniff", NULL},
        {"Access-Control-Allow-Origin", origin, NULL},
        {"Access-Control-Expose-Headers",
         crossing ? "Allow, Content-Crs, ETag, Link, Location, Server-Timing, *" : NULL, NULL},
        {"WWW-Authenticate",
         reply->code == 401 ? "Basic realm=\"Meander\", charset=\"UTF-8\"" : NULL, NULL},
        {"Retry-After", reply->code == 503 ? "2" : NULL, NULL},
        {"Connection", closing ? "close" : NULL, NULL},
    };
    bool added = true;
    for (const struct reply_header *header = common; header < common + COUNT(common); header++)
        added &= !header->value || !*header->value || add(context, header->name, header->value);
    for (const struct reply_header *header = reply->first_header; header; header = header->next)
        added &= !*header->value || add(context, header->name, header->value);
    return added;
}
