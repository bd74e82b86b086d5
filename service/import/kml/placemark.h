/* placemark.h - one placemark of KML as a GeoJSON feature. What is no number where one should be
 * is written as a string, which the reader of GeoJSON then reports or keeps as text. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"

#include <libxml/tree.h>

/* A field that a Schema declares. */
struct kml_field {
    const char *name, *type;
    const struct kml_field *next;
};

struct placemark_writer {
    const struct kml_field *declared;
    struct buffer *out;
    struct buffer text; /* reusable */
    bool tracks;        /* set once a track has been written */
};

void placemark_write(struct placemark_writer *writer, const xmlNode *placemark);

/* The geometry in a placemark, or null. */
void placemark_write_geometry(struct placemark_writer *writer, const xmlNode *placemark);

/* Elements go by their names without a prefix, since files often leave a prefix undeclared. */
bool kml_is(const xmlNode *node, const char *name);

/* The first element of that name among the node and those after it. Accepts NULL. */
const xmlNode *kml_next(const xmlNode *node, const char *name);

static inline const xmlNode *kml_child(const xmlNode *parent, const char *name)
{
    return kml_next(parent ? parent->children : NULL, name);
}

/* "" if there is none. */
const char *kml_attribute(const xmlNode *node, const char *name);

/* All the text in an element, trimmed; valid until `room` is used again. Accepts NULL. */
struct slice kml_text(const xmlNode *node, struct buffer *room);
