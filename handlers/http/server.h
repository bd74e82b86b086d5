/* server.h - the HTTP server, from its start to its end. One thread makes all of these calls. */
#pragma once

#include "handlers/settings.h"

struct server;

/* Does all that can fail on the settings alone: claims the port, reads certificates and styles.
 * Takes over the settings, even on failure. The caller ends *out with server_close(). */
enum status server_open(struct settings *settings, struct server **out, struct error *err);

/* Starts answering. Borrows the store until server_close(). */
enum status server_start(struct server *server, struct store *store, struct error *err);

/* Where this machine reaches it, with no slash at the end. */
const char *server_url(const struct server *server);

/* Has new requests use these settings, which it takes over. After an error nothing has changed. */
enum status server_reload(struct server *server, struct settings *settings, struct error *err);

/* Call it about once a second: ends idle connections, and gives spare memory back. */
void server_tend(struct server *server);

/* Stops taking connections, and returns the seconds that requests are allowed to finish in. */
size_t server_drain(struct server *server);
size_t server_requests_under_way(const struct server *server);

/* Cuts off what is still under way. Accepts NULL. */
void server_close(struct server *server);
