/* styles.h - the styles that a request may name for a layer. */
#pragma once

#include "handlers/http/request.h"
#include "service/style/style.h"

/* The style of this name, or with NULL or "" the layer's first. ST_NOT_FOUND lists those it has.
 * *out lasts as long as the request, and (*out)->tag tells it from any other, for ETags. */
enum status styles_find(struct request *request, const struct layer *layer, const char *name,
                        const struct style **out, struct error *err);

/* All of the layer's styles, the default first. */
enum status styles_list(struct request *request, const struct layer *layer,
                        const struct style *const **out, size_t *count, struct error *err);

/* The styles in the files that the settings name. A file that cannot be read refuses a reload. */
extern const struct shared styles_part;
