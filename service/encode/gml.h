/* gml.h - features as GML 2, 3.1 or 3.2. The caller makes the document round them, and declares the
 * prefixes gml and GML_PREFIX there. A writer has one user at a time. */
#pragma once

#include "service/encode/sink.h"

#define GML_PREFIX "meander"
#define GML_FEATURE_NAMESPACE "urn:meander:features"

enum gml_version { GML_2, GML_3_1, GML_3_2, GML_VERSIONS };

struct gml_names {
    const char *namespace_uri, *schema;
    const char *media_type;   /* as WFS advertises it */
    const char *content_type; /* the same, spelled as HTTP requires */
    const char *feature;      /* the head of the features' substitution group */
};

extern const struct gml_names gml_names[GML_VERSIONS];

/* The XML Schema type of a layer's geometry property, given layer_geometry_type(). */
const char *gml_property_type(enum gml_version version, enum geometry_type type);

/* Every GML feature may have a description, an identifier and a name. A text field called
 * "gml:description", "gml:identifier" or "gml:name" is that property, where the version has it. */
extern const char *const gml_standard_fields[3];
bool gml_is_standard(enum gml_version version, const struct field *field);

/* The texts are markup, and are copied. */
struct gml_style {
    enum gml_version version;
    const char *srs_name;       /* labels each geometry; it is escaped */
    const char *before, *after; /* round each feature or value, such as a member's tags */
    const char *attributes;     /* more for the feature's start tag, with a space first; or NULL */

    /* If set, only this field's value is written: a field, FIELD_GEOMETRY or FIELD_FEATURE_ID. */
    bool value_only;
    int field;
};

struct gml_writer;

/* Borrows the layer. *out lasts as long as the arena, and needs no closing. */
enum status gml_writer_open(const struct layer *layer, const struct output *output,
                            const struct gml_style *style, struct arena *arena,
                            struct gml_writer **out, struct error *err);

/* Appends the batch's features. Nulls and empty geometries are left out, and in a layer of a multi
 * type a single geometry is written as a multi of one, as the layer's schema requires. */
enum status gml_write(struct gml_writer *writer, const struct batch *batch, struct buffer *out,
                      struct error *err);
