#include "base/limits.h"

const struct limits default_limits = {
    .xml_depth = 2000,
    .json_depth = 1000,
    .filter_depth = 2000,
    .filter_vertices = 1000000,
    .pixels = (size_t)8192 * 8192,
    .nearest_k = 100000,
    .grid_cells = (size_t)2048 * 2048,
    .query_seconds = 300,
    .sort_memory = (size_t)32 << 20,
    .join_memory = (size_t)512 << 20,
};
