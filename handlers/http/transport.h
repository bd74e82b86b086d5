/* transport.h - carries exchanges over HTTP/1.1; libmicrohttpd is behind this module.
 *
 * Each connection has a thread, so a handler may block on the store or compute for long without
 * holding up any other. */
#pragma once

#include "handlers/http/site.h"

struct transport;

/* Starts accepting on the site's socket, which stays the caller's. */
enum status transport_start(struct site *site, struct transport **out, struct error *err);

/* Refuses new connections; those that are open go on. */
void transport_stop_accepting(struct transport *transport);

/* Closes every connection, and waits for their threads. Accepts NULL. */
void transport_stop(struct transport *transport);
