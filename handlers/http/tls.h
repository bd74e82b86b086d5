/* tls.h - the server's certificate; GnuTLS is behind this module. */
#pragma once

#include "base/status.h"

#include <gnutls/abstract.h>

#define TLS_PRIORITIES "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"

/* Reads a PEM chain and its key, and has new connections present them. After an error they go on
 * presenting what they did. */
enum status tls_load(const char *certificate_path, const char *key_path, struct error *err);

/* Call it when no connection is left. */
void tls_unload(void);

/* What GnuTLS calls in each handshake. */
gnutls_certificate_retrieve_function2 tls_present;
