/* join_stream.h - a join's result as a document. */
#pragma once

#include "service/analysis/join.h"
#include "service/encode/sink.h"

struct join_report {
    enum join_result result;
    bool csv;             /* ids and numbers only; otherwise JSON, and GeoJSON for tallies */
    struct output output; /* of the features in GeoJSON */
    bool bare;            /* only the items, for one share of a document */
};

/* From "pairs", which NULL also means, "counts" or "count". */
enum status join_result_named(const char *name, enum join_result *out, struct error *err);

/* Borrows the work, and what the join and the report point to. */
enum status join_stream(const struct join *join, const struct join_report *report,
                        struct work *work, struct stream **out, struct error *err);

/* How many items a join's stream has written, or the pairs that it has counted. */
uint64_t join_stream_count(const struct stream *stream);

/* What goes before and after the items, which in JSON have commas between them. */
void join_write_head(const struct join *join, const struct join_report *report, struct buffer *out);
void join_write_tail(const struct join_report *report, uint64_t count, struct buffer *out);
