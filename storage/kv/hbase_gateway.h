/* hbase_gateway.h - gets requests answered by some gateway: failover, retries and deadlines.
 *
 * Requests take turns over the gateways, and one that fails is left alone for a while. After a
 * request has failed on all of them HBase counts as away: one caller at a time then looks whether
 * it is back, and the others fail at once. Threads may share all of it. */
#pragma once

#include "storage/kv/hbase_http.h"

struct gateways;

enum persistence {
    TRY_BRIEFLY, /* a few times on each gateway, within the deadline */
    TRY_LONG,    /* until the deadline: giving up would waste work */
    TRY_ONCE,    /* a request that must not be repeated */
};

/* Requests 0 to count - 1, of which several are in flight at a time. */
struct requests {
    size_t count;
    enum persistence persistence;
    const size_t *gateway; /* the one to ask; NULL for any */
    void *context;

    /* Fills in the method, path and body, for each attempt anew. */
    void (*write)(void *context, size_t index, struct exchange *exchange);

    /* Takes a whole reply. ST_MORE asks again at once. ST_UNAVAILABLE and ST_FORBIDDEN try another
     * gateway, and any other error ends the call. */
    enum status (*read)(void *context, size_t index, const struct exchange *exchange,
                        struct error *err);
};

/* Borrows the address. `probe` is one cheap request that shows HBase at work; it is copied. */
enum status gateways_open(const struct hbase_address *address, const struct kv_options *options,
                          const struct requests *probe, struct gateways **out, struct error *err);
void gateways_close(struct gateways *gateways); /* accepts NULL */

/* Callbacks run on the calling thread. Each request has the deadline to itself. */
enum status gateways_call(struct gateways *gateways, const struct requests *requests,
                          struct error *err);

/* The error for a reply whose status the request has no meaning for. */
enum status gateways_refusal(const struct gateways *gateways, const struct exchange *exchange,
                             struct error *err);
