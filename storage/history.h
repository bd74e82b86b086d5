/* history.h - a layer's earlier versions. `layer` is always one from a snapshot.
 *
 * A layer that is returned lives until the arena is released, which must come before
 * snapshot_end(). ST_GONE means that it is past the retention. */
#pragma once

#include "storage/store.h"

enum { PIN_CHARS = 24 };

/* Names exactly this state of the layer, in URL-safe letters, for a `next` link. */
void history_pin(const struct layer *layer, char out[PIN_CHARS + 1]);

enum status history_at_pin(const struct layer *layer, const char *pin, struct arena *arena,
                           const struct layer **out, struct error *err);

/* The version that was current at `time`, on clock_wall(). ST_NOT_FOUND before the first. */
enum status history_at_time(const struct layer *layer, int64_t time, struct arena *arena,
                            const struct layer **out, struct error *err);

enum status history_at_version(const struct layer *layer, uint64_t version, struct arena *arena,
                               const struct layer **out, struct error *err);

/* For clients that page by offset and follow no links: the same version, but laid out as on their
 * earlier pages if compaction has reordered it since. */
enum status history_steady(const struct layer *layer, struct arena *arena, const struct layer **out,
                           struct error *err);

/* Visits the versions that are kept, newest first. Each is borrowed for the call. */
typedef enum status history_visitor(void *context, const struct layer *version, struct error *err);
enum status history_list(const struct layer *layer, history_visitor *visit, void *context,
                         struct error *err);

/* Commits the features of an earlier version as a new one. */
enum status history_restore(struct store *store, const char *name, uint64_t version,
                            struct error *err);
