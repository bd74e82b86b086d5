/* selecting.h - the filter that a request's bbox, datetime and filter parameters make. */
#pragma once

#include "handlers/http/request.h"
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
