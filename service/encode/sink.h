/* sink.h - formats are sinks, and replies are streams that a reader pulls. */
#pragma once

#include "base/buffer.h"
#include "service/query/query.h"

/* One layer's part of a reply. */
struct result {
    const struct layer *layer;
    struct output output;
    struct cursor *cursor;
};

/* Appends features in one format. All but `write` may be NULL. */
struct sink {
    enum status (*begin)(struct sink *self, struct buffer *out, struct error *err);
    enum status (*write)(struct sink *self, const struct batch *batch, struct buffer *out,
                         struct error *err);
    enum status (*finish)(struct sink *self, struct buffer *out, struct error *err);
    void (*close)(struct sink *self);

    /* Before each result's batches, and so before `begin`. stream_features() never calls it. */
    enum status (*enter)(struct sink *self, const struct result *result, struct error *err);
};

struct stream {
    /* Appends until `out` holds about `goal` bytes. ST_MORE: take them and call again.
     * ST_OK: the document is complete. After an error, what was sent must not pass for complete. */
    enum status (*pump)(struct stream *self, struct buffer *out, size_t goal, struct error *err);
    void (*close)(struct stream *self);
};

/* The cursor's features through the sink. Takes over both, even on failure. */
enum status stream_features(struct cursor *cursor, struct sink *sink, struct stream **out,
                            struct error *err);

/* The same for one or more results in turn, as one document. Copies the array. */
enum status stream_results(const struct result *results, size_t count, struct sink *sink,
                           struct stream **out, struct error *err);

/* Closes their cursors, which may be NULL. */
void results_close(const struct result *results, size_t count);
