/* sweep.h - every match of a filter, in no order, on all cores if the layer is large. */
#pragma once

#include "service/query/scan.h"

/* `worker` is below parallel_width(), and no two calls at once have the same. */
struct sweep {
    const struct layer *layer;
    const struct filter *filter; /* bound; NULL for all */
    void *context;

    /* As in struct scan_options; may be NULL. */
    bool (*absorb)(void *context, size_t worker, const struct entry *entry);
    enum status (*visit)(void *context, size_t worker, const struct match *match,
                         struct error *err);
};

enum status sweep_run(const struct sweep *sweep, struct work *work, struct error *err);
