/* hbase_http.h - HTTP to the gateways, several requests at a time over kept-alive connections.
 * This is the only user of libcurl. Threads may share a client; a session has one user at a time.
 */
#pragma once

#include "storage/kv/hbase_address.h"
#include "storage/kv/kv.h"

enum { WEB_LANES = 4 };

struct web_client;
struct web_session;

/* One request and its reply. The buffers belong to the session. */
struct exchange {
    const char *method;
    struct buffer path; /* what follows /TABLE */
    struct buffer body;
    size_t gateway; /* its place in the address */

    long code; /* the HTTP status, or 0 if no whole reply came */
    struct buffer reply;
    struct buffer location; /* the Location header */
    struct error failure;   /* why the code is 0: ST_UNAVAILABLE if trying again may help */
};

/* Borrows the address. The caller ends *out with web_close(), after giving back its sessions. */
enum status web_open(const struct hbase_address *address, const struct kv_options *options,
                     struct web_client **out, struct error *err);
void web_close(struct web_client *client); /* accepts NULL */

/* NULL when out of memory. Giving a session back abandons its requests. */
struct web_session *web_take(struct web_client *client);
void web_give_back(struct web_session *session);

/* The lane's exchange, emptied for a new request. */
struct exchange *web_prepare(struct web_session *session, size_t lane);

/* Sends what was prepared. Times are in microseconds. */
enum status web_send(struct web_session *session, size_t lane, int64_t timeout, struct error *err);

/* Waits for a request to end, well or badly. *lane is WEB_LANES if none has yet. */
enum status web_wait(struct web_session *session, int64_t timeout, size_t *lane, struct error *err);
