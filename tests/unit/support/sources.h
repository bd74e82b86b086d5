/* sources.h - files as an import reads them, in a form that a test can spell out. */
#pragma once

#include "service/import/source.h"

/* Writes a file in the case's directory, and returns its path, which lives in the arena. */
const char *source_file(struct arena *arena, const char *folder, const char *name,
                        struct slice bytes);

/* Appends a line for each layer, "name crs: field:type ...", one for each feature,
 * "id|WKT|value|...", with null as ~, and "skipped ..." for each bad row if they are to be skipped.
 * The notes go to `notes`, a line each. */
enum status source_dump(const char *path, const struct source_options *options, bool skip,
                        struct buffer *out, struct buffer *notes, struct error *err);

struct source_case {
    const char *name;
    struct slice bytes;
    const char *dump; /* what source_dump() must give after "t EPSG:4326: "; or NULL */
    const char *told; /* part of a note, or without a dump, of the error; "" for no notes */
    struct source_options options;
    bool skip;
};

/* Runs each case as a file of this name. A dump may start with its own "t CRS:". */
void source_cases_run(const char *file, const struct source_case *cases, size_t count);
