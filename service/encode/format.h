/* format.h - the formats in which features leave, which WFS, OGC API and `export` share.
 * GML is not among them, since it depends on the version of WFS. */
#pragma once

#include "service/encode/sink.h"

/* What the protocol adds. A format uses what it can hold. The texts are borrowed until the stream
 * is closed, and are JSON members with commas between them but at neither end. */
struct envelope {
    bool qualified_ids;         /* "layer.N" rather than N */
    bool single;                /* the result is one feature, which stands for the document */
    struct slice before, after; /* the document's own members, on each side of the features */
};

struct format {
    const char *name;       /* for `f` */
    const char *title;      /* for people */
    const char *media_type; /* as advertised, without a charset */
    const char *content_type;
    const char *extension;  /* of a file, without the dot */
    const char *aliases[6]; /* what clients also call it; the rest are NULL */
    bool download;          /* a browser should save it, not show it */
    bool several;           /* it can hold more than one result */
    bool fixed_axes;        /* always east, then north, whatever the output asks */

    /* Takes over the cursors, even on failure. Call it through format_stream(). */
    enum status (*open)(const struct result *results, size_t count, const struct envelope *envelope,
                        struct stream **out, struct error *err);
};

/* GeoJSON comes first. Ends with a NULL name. */
extern const struct format formats[];

#define FORMAT_GEOJSON (&formats[0])

/* By name, media type or alias, in any case, ignoring spaces and a charset. NULL if none. */
const struct format *format_find(struct slice name);

/* Takes over the cursors, even on failure. `envelope` may be NULL. */
enum status format_stream(const struct format *format, const struct result *results, size_t count,
                          const struct envelope *envelope, struct stream **out, struct error *err);

/* Appends the Content-Disposition that saves a layer of this name as a file. */
void format_disposition(const struct format *format, const char *name, struct buffer *out);
