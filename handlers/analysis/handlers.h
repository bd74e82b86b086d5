/* handlers.h - the routes that compute over a collection, and what they share. */
#pragma once

#include "handlers/http/request.h"

extern const struct route analysis_routes[];

enum status analysis_get_nearest(struct request *request, struct error *err);
enum status analysis_get_stats(struct request *request, struct error *err);
enum status analysis_get_density(struct request *request, struct error *err);
enum status analysis_get_join(struct request *request, struct error *err);

/* Checks the parameters against `known`, and gives the route's layer and its selection. */
enum status analysis_begin(struct request *request, const char *const *known,
                           const struct layer **layer, const struct filter **filter,
                           struct error *err);

/* For a route that has no other format: refuses an `f` that is not JSON. */
enum status analysis_check_json(const struct request *request, struct error *err);
