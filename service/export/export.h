/* export.h - a layer's features into a file, in order of id. The file appears whole or not at all.
 */
#pragma once

#include "service/import/options.h"
#include "service/query/query.h"

struct export_options {
    const char *path;      /* "-" for standard output */
    const char *format;    /* an extension or a GDAL driver's name; NULL to go by the path */
    const struct crs *crs; /* NULL for the layer's, where the format allows it */
    struct names driver_options;
    bool replace;

    /* May be NULL. Gives the matches in order of id, in place of a query on this machine, and has
     * counted them by the cursor's end. */
    enum status (*open)(const void *opener, const struct layer *layer, struct arena *arena,
                        struct cursor **out, struct totals *totals, struct error *err);
    const void *opener;
};

struct exported {
    uint64_t features;
    struct names files;
    struct names notes; /* what the format could not hold */
};

/* `filter` is bound, or NULL. *out lives in the arena. */
enum status export_layer(const struct layer *layer, const struct filter *filter,
                         const struct export_options *options, struct work *work,
                         struct arena *arena, struct exported *out, struct error *err);
