/* draft.h - a feature, or some of its properties, read from the XML of a Transaction. */
#pragma once

#include "service/decode/gml.h"
#include "service/edit/edit.h"

struct wfs_draft {
    struct edit *edit;
    const struct gml_options *gml;
    struct arena *arena;

    struct feature feature; /* in the layer's system; what was not given is null */
    bool *given_fields, given_geometry;
};

/* Borrows its arguments; what is read lives in the arena. The edit has its layer, and gains a new
 * field when a feature brings one of GML's own properties that the layer has had no use for yet. */
enum status wfs_draft_begin(struct edit *edit, const struct gml_options *gml, struct arena *arena,
                            struct wfs_draft *out, struct error *err);

/* Errors from these two name the field, and are located at it. */

/* The properties of a feature's element. */
enum status wfs_draft_read_feature(struct wfs_draft *draft, const xmlNode *feature,
                                   struct error *err);

/* One Property of an Update. */
enum status wfs_draft_read_change(struct wfs_draft *draft, const xmlNode *property,
                                  struct error *err);
