/* edit.h - transactions: edits to any layers of a store, committed all or none. */
#pragma once

#include "service/filter/filter.h"
#include "storage/store.h"

enum edit_kind {
    EDIT_INSERT, /* adds `features`, whose ids are ignored */
    EDIT_UPDATE, /* sets the chosen parts of each match from features[0]; it keeps its id */
    EDIT_DELETE,
};

struct edit {
    enum edit_kind kind;
    const struct layer *layer;   /* as the caller saw it; the edit applies to its newest version */
    const struct filter *filter; /* bound; what to update or delete; NULL for all */
    const struct feature *features; /* in the layer's CRS, with values of the fields' types */
    size_t feature_count;

    /* Fields for the layer to gain if it lacks them, null in the features that it has. Values and
     * `set_fields` then cover these too, after those of `layer`. */
    const struct field *new_fields;
    size_t new_field_count;

    const bool *set_fields; /* one for each field; NULL for all, which replaces */
    bool set_geometry;

    bool must_match;         /* ST_NOT_FOUND if nothing matches */
    const uint64_t *digests; /* if any, ST_PRECONDITION unless each match has one of them */
    size_t digest_count;

    /* Results. */
    uint64_t count;   /* features inserted or matched */
    int64_t first_id; /* inserted features have this id and the following, in order */
    uint64_t digest;  /* edit_digest() of the feature as written, if just one was */
};

/* Applies the edits in order, each seeing those before it. On ST_OK they are durable, and in every
 * later snapshot. Concurrent calls share a commit. A geometry that is broken, or of a type that
 * the layer does not hold, is ST_INVALID with the feature's number in its edit. */
enum status edit_commit(struct store *store, struct edit *edits, size_t count, struct work *work,
                        struct error *err);

/* What edit_commit() checks of a geometry, for a reader that can name its place better. */
enum status edit_check_geometry(const struct layer *layer, const struct geometry *geometry,
                                struct error *err);

/* Changes whenever the feature's geometry or values do: its ETag. */
enum status edit_digest(const struct layer *layer, const struct block *block, size_t row,
                        uint64_t *out, struct error *err);
