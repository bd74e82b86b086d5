/* cql2.h - reads CQL2, as text and as JSON, and GeoServer's ECQL. Trees still need filter_bind().
 * They live in the arena and borrow the text. An error names the character at fault. */
#pragma once

#include "service/decode/srs.h"
#include "service/filter/filter.h"

struct cql2_options {
    struct srs srs;              /* of geometry literals; zero is the layer's CRS, east first */
    const struct limits *limits; /* NULL for the defaults */
    bool ecql;                   /* CQL_FILTER: also INCLUDE, EXCLUDE, and IN ('layer.1') */
};

enum status cql2_read_text(struct slice text, const struct cql2_options *options,
                           struct arena *arena, struct filter **out, struct error *err);
enum status cql2_read_json(struct slice text, const struct cql2_options *options,
                           struct arena *arena, struct filter **out, struct error *err);

/* CQL_FILTER holds a filter for each layer, between semicolons. Takes the first off *rest, whose
 * data becomes NULL after the last. */
struct slice cql2_split(struct slice *rest);
