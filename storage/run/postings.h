/* postings.h - a run's id and attribute indexes: sorted pairs of a key and a row's position.
 * They never change, so a position may be that of a row that has since been deleted. */
#pragma once

#include "base/spool.h"
#include "storage/layer.h"
#include "storage/value/writer.h"

enum { POSTINGS_OF_IDS = -1 }; /* in place of a field */

struct posting {
    uint64_t key, position;
};

/* Both ends are included. */
struct key_range {
    uint64_t low, high;
};

/* An id is its own key. Equal values have equal keys; a text's is five bytes and a hash. */
uint64_t posting_key(const struct value *value);

/* The keys that the values from `low` to `high` can have. A null end is open. */
struct key_range posting_range(const struct value *low, const struct value *high);

struct posting_page {
    uint64_t first_key, last_key, count;
    struct ref ref;
};

/* A run's directory of indexes, loaded. */
struct postings;

/* *out is NULL for a run that has none. */
enum status postings_open(const struct layer *layer, const struct run *run, struct work *work,
                          const struct postings **out, struct error *err);
void postings_close(const struct postings *postings); /* accepts NULL */

/* NULL if the field has no index. */
const struct posting_page *postings_pages(const struct postings *postings, int field,
                                          size_t *count);

typedef enum status posting_visitor(void *context, struct posting posting, struct error *err);

/* Visits one index's postings with keys in the ranges, which rise and do not overlap. */
enum status postings_visit(const struct layer *layer, const struct postings *postings, int field,
                           const struct key_range *ranges, size_t range_count, struct work *work,
                           posting_visitor *visit, void *context, struct error *err);

/* Appends their positions, as uint64_t in rising order. ST_MORE if there are more than `max`. */
enum status postings_find(const struct layer *layer, const struct postings *postings, int field,
                          const struct key_range *ranges, size_t range_count, uint64_t max,
                          struct work *work, struct buffer *positions, struct error *err);

/* A value of the field's type such that more than `count` postings are at or below it, or with
 * `from_top` at or above it. Its text goes in `text`. ST_MORE if the index has too few. */
enum status postings_bound(const struct layer *layer, const struct postings *postings, int field,
                           uint64_t count, bool from_top, struct work *work, char text[8],
                           struct value *out, struct error *err);

/* Sorts a spool of postings, stores its pages, and appends the index to `directory`, which is the
 * value that a run's `indexes` refers to. There is a writer for each worker. Two postings of one
 * id are ST_EXISTS. */
enum status postings_write(struct spool *spool, int field, const char *layer,
                           struct writer *const *writers, bool one_thread, struct buffer *directory,
                           struct error *err);

enum status postings_duplicate_id(uint64_t id, struct error *err);
