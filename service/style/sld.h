/* sld.h - reads Styled Layer Descriptor 1.0 and 1.1.
 *
 * What would change the picture but cannot be drawn is ST_UNSUPPORTED, by name and line. A hint
 * that has no effect is listed in its style's `ignored`. No file or address is ever opened. */
#pragma once

#include "service/style/style.h"

/* One style for one layer. */
struct sld_entry {
    const char *layer;         /* "" if the document does not say */
    const struct style *style; /* NULL if the document only names one of the server's ... */
    const char *style_name;    /* ... which is this, or "" for the default */
};

struct sld {
    const struct sld_entry *entries; /* at least one; a layer's default comes before its others */
    size_t count;
};

/* *out lasts as long as the arena. */
enum status sld_read(struct slice text, const struct limits *limits, struct arena *arena,
                     struct sld *out, struct error *err);
