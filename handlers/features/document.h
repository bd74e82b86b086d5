/* document.h - metadata built as JSON, and sent as that or as a page.
 *
 * NULL stands for a value that memory ran out for. Each function takes over the values that it is
 * given and passes a NULL on, so that only document_reply() has to look. */
#pragma once

#include "handlers/features/links.h"

#include <jansson.h>

/* Both return their first argument. */
json_t *document_set(json_t *object, const char *name, json_t *value);
json_t *document_add(json_t *array, json_t *value);

/* Sets the member unless the text is NULL. */
json_t *document_set_text(json_t *object, const char *name, const char *text);

json_t *document_set_links(json_t *object, const struct links *links);

/* Checks that the request has no parameter but `f`, and tells which form it wants. */
enum status document_form(const struct request *request, bool *html, struct error *err);

enum status document_reply(struct request *request, const char *type, json_t *document,
                           struct error *err);

/* The object's members in a table, with the links above them. */
enum status document_page(const struct links *links, const char *title, json_t *document,
                          struct error *err);

/* The page, or the JSON with the links as a member. */
enum status document_send(const struct links *links, bool html, const char *title, json_t *document,
                          struct error *err);
