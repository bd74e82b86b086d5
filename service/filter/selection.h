/* selection.h - the parameters that select features, which mean the same on every route. */
#pragma once

#include "service/decode/srs.h"
#include "service/filter/filter.h"

/* Four numbers between commas, or six with heights, which are dropped. *out is east first, and
 * min_x may be above max_x: the caller knows whether that can cross the antimeridian. */
enum status bbox_parse(struct slice text, bool north_first, struct box *out, struct error *err);

/* An instant, or "start/end" where an end may be ".." or empty, or a duration such as PT1H. A date
 * is its whole day. Both ends are included; open ones are INT64_MIN and INT64_MAX. */
enum status period_parse(struct slice text, int64_t *from, int64_t *to, struct error *err);

/* OGC API's parameters of these names; NULL where absent. Coordinates are in CRS84 by default. */
struct selection {
    const char *bbox, *bbox_crs, *datetime, *filter, *filter_lang, *filter_crs;
};

/* *out is bound, and NULL if nothing is selected by. An error's locator names the parameter.
 * As OGC API Features asks, bbox passes features with no geometry, and datetime those with no
 * time. */
enum status selection_bind(const struct selection *selection, const struct layer *layer,
                           const struct limits *limits, struct arena *arena, struct filter **out,
                           struct error *err);
