/* fes.h - reads Filter Encoding 1.0, 1.1 and 2.0, in any mixture. Trees still need filter_bind().
 * They live in the arena and borrow the document. An error names the line and the element. */
#pragma once

#include "service/decode/gml.h"
#include "service/filter/filter.h"

struct fes_options {
    struct gml_options gml;      /* zero is the layer's CRS, always east first */
    const struct limits *limits; /* NULL for the defaults */
};

/* `element` is a Filter, or one operator. */
enum status fes_read(const xmlNode *element, const struct fes_options *options, struct arena *arena,
                     struct filter **out, struct error *err);

/* A PropertyName, ValueReference, Literal, Function or arithmetic, for filter_bind_value(). */
enum status fes_read_expression(const xmlNode *element, const struct fes_options *options,
                                struct arena *arena, struct filter **out, struct error *err);

/* For capabilities: the operators that work, as Filter Encoding 2.0 names them. Each list ends
 * with NULL. Functions are listed in function.h. */
extern const char *const fes_comparison_operators[];
extern const char *const fes_spatial_operators[];
extern const char *const fes_temporal_operators[];
extern const char *const fes_geometry_operands[]; /* "gml:Envelope" ... */
extern const char *const fes_temporal_operands[]; /* "gml:TimeInstant" ... */
