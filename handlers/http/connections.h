/* connections.h - the open connections: how many there may be, and when one has been idle too
 * long. Threads may share the list. */
#pragma once

#include "handlers/settings.h"

#include <netinet/in.h>
#include <pthread.h>

enum phase {
    PHASE_WAITING,   /* for a request's headers */
    PHASE_COMPUTING, /* never idle, however long it takes */
    PHASE_TRANSFER,  /* of a request's or a reply's body */
};

struct connection {
    int socket;
    char client[INET6_ADDRSTRLEN];
    const char *passed_limit; /* the name of one, if the connection is only there to be refused */
    size_t limit;
    _Atomic enum phase phase;
    _Atomic int64_t since; /* when the phase began, on clock_steady() */
    struct connection *previous, *next;
};

struct connections {
    pthread_mutex_t lock;
    struct connection *first;
    _Atomic size_t count; /* without those that passed a limit */
};

/* Borrows the connection until connections_remove(), which must come before its socket closes. */
void connections_add(struct connections *list, struct connection *connection, int socket,
                     const struct sockaddr *client, const struct server_limits *limits);
void connections_remove(struct connections *list, struct connection *connection);

static inline void connection_enter(struct connection *connection, enum phase phase, int64_t now)
{
    atomic_store_explicit(&connection->since, now, memory_order_relaxed);
    atomic_store_explicit(&connection->phase, phase, memory_order_release);
}

/* Whether the client has closed or lost the connection. */
bool connection_is_gone(const struct connection *connection);

/* Ends it with a reset, so that even a reply with no stated length cannot pass for complete. */
void connection_reset(const struct connection *connection);

/* Ends those that have waited this long for headers, or moved no bytes for this long. */
void connections_end_idle(struct connections *list, size_t seconds);

/* Resets those with a request under way. */
void connections_reset_busy(struct connections *list);
