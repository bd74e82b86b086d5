/* parameters.h - the parameters that the routes under /collections share. Those that select
 * features are in handlers/http/selecting.h. An error's locator names the parameter. */
#pragma once

#include "handlers/http/request.h"
#include "service/decode/srs.h"

/* For lists of the parameters that a route knows: those of features_output(). */
#define OUTPUT_PARAMETERS "crs", "properties", "skipGeometry"

/* Refuses a parameter that is not in `known`, which ends with NULL, and one given twice with
 * different values. `f` and `as-of` are always known, and with a schema so are its fields. */
enum status features_check_parameters(const struct request *request, const char *const *known,
                                      const struct schema *schema, struct error *err);

/* Whether a parameter of this name means something other than a field. */
bool features_is_known(const char *const *known, const char *name);

/* Puts the parameter's name before the message and in the locator, and returns the status. */
enum status features_blame(const char *parameter, struct error *err);

/* The vector layer that the route's first star names. */
enum status features_layer(struct request *request, enum right right, const struct layer **out,
                           struct error *err);

/* A whole number from `least` to `most`. Leaves *out as it is if the parameter is absent. */
enum status features_whole(const struct request *request, const char *name, uint64_t least,
                           uint64_t most, uint64_t *out, struct error *err);

/* A CRS's name, in angle brackets or not; CRS84 for NULL. Axes are in the authority's order. */
enum status features_srs(const char *name, struct srs *out, struct error *err);

/* From crs, properties and skipGeometry. out->crs is never NULL. */
enum status features_output(const struct request *request, const struct layer *layer,
                            struct output *out, struct error *err);

/* Sets the query's order from sortby: "name,-height". */
enum status features_sort(const struct request *request, struct query *query, struct error *err);
