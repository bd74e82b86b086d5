/* limits.h - the bounds on one request. Each is the setting of that name, with dashes, under
 * [limits]; an ST_LIMIT message names it so: "... past the limit filter-depth (2000)". */
#pragma once

#include <stddef.h>

struct limits {
    size_t xml_depth;
    size_t json_depth;
    size_t filter_depth;
    size_t filter_vertices;
    size_t pixels;
    size_t nearest_k;
    size_t grid_cells;
    size_t query_seconds; /* spent computing, not waiting for the client */
    size_t sort_memory;   /* bytes; a larger sort spills to disk */
    size_t join_memory;   /* bytes, for a join or a group-by */
};

extern const struct limits default_limits;

/* Whatever the settings say, nothing nests deeper than this: its readers recurse. */
enum { LIMITS_MAX_NESTING = 4000 };

static inline size_t limits_nesting(size_t setting)
{
    return setting < LIMITS_MAX_NESTING ? setting : LIMITS_MAX_NESTING;
}
