/* parameters.h - the key-value conventions that the OGC's services share. */
#pragma once

#include "handlers/http/request.h"

/* A MissingParameterValue, located at `name`, if the parameter is absent or empty. */
enum status ows_required(const struct request *request, const char *name, const char **out,
                         struct error *err);

struct ows_list {
    const char **items;
    size_t count;
};

/* Splits at commas into the arena, trimming spaces. NULL and "" have no items; "a,,b" has three. */
enum status ows_split(struct arena *arena, const char *text, struct ows_list *out,
                      struct error *err);

/* `versions` are those that a service speaks, rising. Results are indexes into them. */

/* For GetCapabilities. `accepted` is ACCEPTVERSIONS, whose first known entry wins, or else it is a
 * VersionNegotiationFailed. Without it, `asked` is VERSION, which gets the highest version not
 * above it, or the lowest. With neither (both may be NULL), the highest. */
enum status ows_negotiate(const char *const *versions, size_t count, const char *accepted,
                          const char *asked, size_t *out, struct error *err);

/* The same choice for VERSION alone, which cannot fail: the dialect for reporting an error. */
size_t ows_nearest_version(const char *const *versions, size_t count, const char *asked);

/* For any other operation: `asked` must be one of them, though "1.1" will do for "1.1.0". */
enum status ows_exact_version(const char *const *versions, size_t count, const char *asked,
                              size_t *out, struct error *err);
