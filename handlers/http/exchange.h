/* exchange.h - the life of one request: admitted, read, answered, sent, accounted for.
 * The calls below come in their order, on the connection's thread. */
#pragma once

#include "handlers/http/reply.h"

#define FORM_TYPE "application/x-www-form-urlencoded"

struct exchange {
    struct request request;
    struct site *site; /* NULL between requests */
    struct connection *connection;
    void *transport; /* the HTTP library's, for request_header() */
    struct configuration *configuration;
    struct arena arena;
    struct work work;
    int64_t began, micros_computing;

    const char *url;            /* as sent */
    const char *verb, *version; /* NULL until the headers have come */
    const char *client, *referer, *user_agent;
    const struct route *route;
    unsigned allowed_methods;
    const char *caller; /* from keyring_identify() */
    bool counted;       /* in the site's requests */
    struct snapshot *snapshot;

    struct buffer body;
    uint64_t bytes_received;
    bool refused; /* before its handler ran, with `error` and perhaps a particular code */
    unsigned refusal_code;
    struct error error;
    struct reply reply;
};

/* Every request is the start of an exchange. */
static inline struct exchange *exchange_of(const struct request *request)
{
    return (struct exchange *)request;
}

void exchange_begin(struct exchange *exchange, struct site *site, struct connection *connection,
                    void *transport, const char *url);

/* Once the headers have come. False: answer now, without reading the body. */
bool exchange_admit(struct exchange *exchange, const char *verb, const char *version);

/* Takes a piece of the body. False: drop the connection. */
bool exchange_receive(struct exchange *exchange, struct slice piece);

/* Prepares the reply, be it an error. False: drop the connection. */
bool exchange_answer(struct exchange *exchange);

/* Makes `reply.unsent` hold more, unless the reply has ended. False: drop the connection. */
bool exchange_continue(struct exchange *exchange);

/* May come after any of the above, and again. */
void exchange_end(struct exchange *exchange, bool complete);
