/* model.h - a layer kept as a plain array, random features and filters for it, and the brute-force
 * answers that the store's must equal. Geometries are points and upright rectangles, so that a
 * window's answer needs no library. */
#pragma once

#include "tests/unit/support/fixture.h"

enum { MODEL_KIND, MODEL_NAME, MODEL_TIME, MODEL_SIZE, MODEL_FIELDS };

struct row {
    int64_t id;
    struct box box; /* empty for a null geometry */
    struct value values[MODEL_FIELDS];
};

struct model {
    const char *name;
    struct buffer rows; /* by rising id */
    int64_t next_id;
};

#define MODEL_ROWS(model) BUFFER_ITEMS(&(model)->rows, struct row)
#define MODEL_COUNT(model) BUFFER_COUNT(&(model)->rows, struct row)

/* Timed, with indexes on the kind and the name. */
struct layer_spec model_spec(const char *name);

struct row random_row(uint64_t *seed);
struct feature row_feature(const struct row *row, struct arena *arena);

/* Adds random rows to the model, and returns them as features. */
struct feature *model_grow(struct model *model, size_t count, uint64_t *seed, struct arena *arena);
void model_copy(const struct model *from, struct model *to);

struct filter *random_filter(const struct model *model, unsigned depth, uint64_t *seed,
                             struct arena *arena);
bool row_matches(const struct row *row, const struct filter *filter);

/* Whether the layer has exactly the model's rows. */
bool model_equals(const struct model *model, const struct layer *layer);

/* Checks the layer's summary, and random queries with their counts, orders and pages. */
void model_check_queries(const struct model *model, const struct layer *layer, size_t count,
                         uint64_t *seed);
