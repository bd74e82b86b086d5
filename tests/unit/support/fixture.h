/* fixture.h - real stores and layers for unit tests. Any failure ends the program. */
#pragma once

#include "service/edit/edit.h"
#include "service/query/query.h"
#include "tests/unit/support/check.h"

/* An empty LMDB store in a directory of the running case. End it with store_close(). */
struct store *fixture_store(void);

/* Creates or replaces the layer, with these features and their ids. */
void fixture_load(struct store *store, const struct layer_spec *spec,
                  const struct feature *features, size_t count);

/* Commits the features as a delta, and returns the first's id; the others' follow it. */
int64_t fixture_insert(struct store *store, const char *layer, const struct feature *features,
                       size_t count);
void fixture_delete(struct store *store, const char *layer, const int64_t *ids, size_t count);

/* The layer as it is now, until the arena is released. */
const struct layer *fixture_layer(struct store *store, const char *name, struct arena *arena);

/* The ids that the query returns, in its order, in the arena. Checks its totals on the way. */
int64_t *fixture_ids(const struct query *query, struct arena *arena, size_t *count);
