/* delta.h - the changes to one layer that a draft has gathered but not yet written. However many
 * edits made them, they become one new run and one pass over each old run's pages. */
#pragma once

#include "base/set.h"
#include "service/filter/filter.h"
#include "storage/draft.h"
#include "storage/run/builder.h"

struct erasure {
    size_t run;
    uint64_t position;
};

struct delta {
    struct delta *next;
    struct draft *draft;
    const char *name;
    uint64_t inserted, updated, deleted;

    bool open; /* the rest is in use */
    struct layer_spec spec;
    struct builder builder;
    struct feed feed;
    struct buffer erased; /* struct erasure */
    struct set ids;       /* of the features changed or deleted */
    int64_t first_new_id, next_id;
};

/* The layer's delta from the list, which gains one if need be. The draft's end frees it. */
enum status delta_find(struct draft *draft, struct delta **list, const char *name,
                       struct delta **out, struct error *err);

/* Readies the delta for changes to the features that the filter selects, or with `reads` false for
 * inserts, and gives the layer. A scan of that layer sees every earlier change that matters. */
enum status delta_prepare(struct delta *delta, bool reads, const struct filter *filter,
                          const struct layer **out, struct error *err);

/* Gives the feature the layer's next id. */
enum status delta_insert(struct delta *delta, struct feature *feature, struct error *err);

/* Deletes a stored feature, and adds `replacement`, with the same id, unless that is NULL. */
enum status delta_replace(struct delta *delta, size_t run, uint64_t position, int64_t id,
                          const struct feature *replacement, struct error *err);

/* Puts what has been gathered into the draft. */
enum status delta_write(struct delta *delta, struct error *err);
