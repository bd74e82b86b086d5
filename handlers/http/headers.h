/* headers.h - the headers that the server adds to what a handler set: caching, timing, challenges
 * and those that let other sites' pages call it (CORS). */
#pragma once

#include "handlers/http/exchange.h"

/* Whether a browser is asking what another site's page may send. */
bool headers_ask_permission(const struct request *request);

/* Sets Allow, and for a browser that asks, its permission. */
void headers_allow(struct request *request, unsigned methods);

/* Calls add() for every header of the prepared reply. False once that fails. */
typedef bool header_adder(void *context, const char *name, const char *value);
bool headers_list(const struct exchange *exchange, header_adder *add, void *context);

/* 0 for a method that no route can take. */
enum method method_named(const char *verb);
