/* listener.h - the server's socket. An address is HOST:PORT, [IPV6]:PORT, :PORT for every
 * interface, or a bare PORT on loopback. */
#pragma once

#include "base/status.h"

enum { LISTENER_AUTHORITY_BYTES = 96 };

struct listener {
    int socket;
    char authority[LISTENER_AUTHORITY_BYTES]; /* HOST:PORT by which this machine reaches it */
};

/* Whether the text has the form of an address. */
enum status listener_check(const char *address, struct error *err);

/* Claims the port without listening yet, so a clash is found before a long import. The caller
 * closes out->socket. */
enum status listener_bind(const char *address, struct listener *out, struct error *err);
