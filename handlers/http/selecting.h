/* selecting.h - the filter that a request's bbox, datetime, filter and CQL_FILTER make. */
#pragma once

#include "handlers/http/request.h"
#include "service/filter/cql2.h"
#include "service/filter/selection.h"

/* For lists of the parameters that a route knows. */
#define SELECTION_PARAMETERS "bbox", "bbox-crs", "datetime", "filter", "filter-lang", "filter-crs"

static inline struct selection request_selection(const struct request *request)
{
    return (struct selection){
        .bbox = request_parameter(request, "bbox"),
        .bbox_crs = request_parameter(request, "bbox-crs"),
        .datetime = request_parameter(request, "datetime"),
        .filter = request_parameter(request, "filter"),
        .filter_lang = request_parameter(request, "filter-lang"),
        .filter_crs = request_parameter(request, "filter-crs"),
    };
}

/* *out is bound, and NULL for all features. */
static inline enum status request_filter(struct request *request, const struct layer *layer,
                                         struct filter **out, struct error *err)
{
    struct selection selection = request_selection(request);
    return selection_bind(&selection, layer, work_limits(request->work), request->arena, out, err);
}

/* Narrows *filter, which may be NULL, by ECQL whose geometries are in the layer's CRS. */
static inline enum status request_add_ecql(struct request *request, const struct layer *layer,
                                           struct slice text, struct filter **filter,
                                           struct error *err)
{
    struct cql2_options options = {.limits = work_limits(request->work), .ecql = true};
    struct filter *parsed, *bound;
    TRY(cql2_read_text(text, &options, request->arena, &parsed, err));
    TRY(filter_bind(parsed, layer, request->arena, &bound, err));
    return filter_and(request->arena, filter, bound, err);
}
