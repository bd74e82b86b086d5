/* origin.h - tells whether a layer's file has changed since it was imported. */
#pragma once

#include "base/arena.h"
#include "base/status.h"

/* A JSON object, for a layer's meta, that changes when the source or its companions do. NULL for a
 * source that is no file or folder. */
enum status origin_describe(const char *path, struct arena *arena, const char **out,
                            struct error *err);
