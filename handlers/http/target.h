/* target.h - a request's URL, decoded and matched to a route. */
#pragma once

#include "handlers/http/request.h"

struct target {
    const char *const *segments; /* of the path; an encoded slash stays inside its segment */
    size_t segment_count;
};

/* Sets the request's path and parameters. The path is set even after ST_INVALID. */
enum status target_parse(const char *url, struct request *request, struct target *out,
                         struct error *err);

/* Adds the fields of a query string or a form to the request's parameters. */
enum status target_add_parameters(struct request *request, struct slice fields, struct error *err);

/* The route for the request's method, whose pattern and captures it sets, or NULL. *allowed is all
 * the methods that the path takes. */
const struct route *target_route(struct target target, struct request *request, unsigned *allowed);
