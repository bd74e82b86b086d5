/* selection.h - turns a call's query, which holds names, into the query that the service runs. */
#pragma once

#include "handlers/wfs/call.h"

/* The parameter in paging links that holds a pin for each layer, with commas between. */
#define WFS_PIN_PARAMETER "snapshot"

struct wfs_selection {
    struct query query;   /* of all the matches, until the caller sets an offset and a limit */
    const char *srs_name; /* the label for query.output's system and axis order */
    struct totals totals;
};

/* The call's layer number `place`, in the state that its earlier pages saw. */
enum status wfs_select_layer(const struct wfs_call *call, const char *name, size_t place,
                             const struct layer **out, struct error *err);

/* Sets the output and srs_name. `srs_name` is the request's, or NULL for the type's default. */
enum status wfs_select_srs(const struct wfs_call *call, const char *srs_name,
                           struct wfs_selection *selection, struct error *err);

/* Narrows the output to the properties named in this and in earlier calls. */
enum status wfs_select_property(const struct wfs_call *call, const char *name,
                                struct wfs_selection *selection, struct error *err);

/* All of the above, the filter and the order, for the query at `place`, which is no join. */
enum status wfs_select(const struct wfs_call *call, size_t place, struct wfs_selection *out,
                       struct error *err);
