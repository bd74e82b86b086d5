/* reply.h - chooses a reply's format by `f` or Accept, and sends features in it. */
#pragma once

#include "handlers/http/request.h"
#include "service/encode/format.h"

#define TYPE_JSON "application/json"
#define TYPE_GEOJSON "application/geo+json"
#define TYPE_SCHEMA "application/schema+json"
#define TYPE_OPENAPI "application/vnd.oai.openapi+json;version=3.0"
#define TYPE_HTML "text/html"

/* For a resource that comes as JSON or as a page. JSON unless the client prefers HTML. */
enum status features_wants_html(const struct request *request, bool *out, struct error *err);

/* For features. If the route has a page, *out is NULL for that. GeoJSON is the default. */
enum status features_format(const struct request *request, bool has_page, const struct format **out,
                            struct error *err);

/* Starts a 200 whose type depends on Accept. */
struct buffer *features_begin(struct request *request, const char *type);

/* Replies with the result, its Content-Crs and, for a download, a file name. Takes over the cursor,
 * even on failure. `envelope` may be NULL. */
enum status features_reply(struct request *request, const struct format *format,
                           const struct result *result, const struct envelope *envelope,
                           struct error *err);
