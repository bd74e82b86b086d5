/* reading.h - what the parts of the SLD reader share: an element's children and their values. */
#pragma once

#include "service/filter/fes.h"
#include "service/style/style.h"

enum { SYMBOLIZER_MAX_DRIVEN = 24 };

struct reading {
    struct arena *arena;
    struct fes_options filters;
    struct buffer ignored; /* of the style being read: names with commas between */

    struct symbolizer *symbolizer; /* being read; the functions below set only its members */
    struct driven driven[SYMBOLIZER_MAX_DRIVEN];
};

/* ST_UNSUPPORTED for the element, with the way out. */
enum status reading_refuse(const xmlNode *element, const char *advice, struct error *err);

/* Refuses the first child that is not among the `names`, which have a space after each. */
enum status reading_expect(const xmlNode *parent, const char *names, struct error *err);

/* Notes a hint that has no effect. */
void reading_ignore(struct reading *reading, const char *name);

/* The element's text, or that of the Literal in it, trimmed. "" for a NULL element. */
enum status reading_word(struct reading *reading, const xmlNode *element, const char **out,
                         struct error *err);

/* The index of the element's word among `choices`, which ends with NULL. */
enum status reading_choice(struct reading *reading, const xmlNode *element,
                           const char *const *choices, size_t *out, struct error *err);

/* A number that is the same for all features. A NULL element leaves *out as it is. */
enum status reading_constant(struct reading *reading, const xmlNode *element, double *out,
                             struct error *err);

/* Sets a member of the symbolizer from a constant, or has an expression drive it. A NULL element
 * leaves it as it is. */
enum status reading_value(struct reading *reading, const xmlNode *element, enum driven_kind kind,
                          void *member, struct error *err);

/* The CssParameter or SvgParameter with this name, or NULL. `parent` may be NULL. */
const xmlNode *reading_parameter(const xmlNode *parent, const char *name);

/* Notes as ignored the parameters that are not among the `names`, as for reading_expect(). */
void reading_ignore_parameters(struct reading *reading, const xmlNode *parent, const char *names);

/* A Fill's colour and opacity, over the default in *out. A NULL element leaves that. */
enum status reading_fill(struct reading *reading, const xmlNode *fill, struct colour *out,
                         struct error *err);

/* Each fills reading->symbolizer from an element of its kind. */
enum status read_polygon_symbolizer(struct reading *reading, const xmlNode *element,
                                    struct error *err);
enum status read_line_symbolizer(struct reading *reading, const xmlNode *element,
                                 struct error *err);
enum status read_point_symbolizer(struct reading *reading, const xmlNode *element,
                                  struct error *err);
enum status read_text_symbolizer(struct reading *reading, const xmlNode *element,
                                 struct error *err);

/* What any symbolizer or rule may hold, for reading_expect(). */
#define DESCRIPTIVE_ELEMENTS "Name Title Abstract Description VendorOption "
#define SYMBOLIZER_ELEMENTS DESCRIPTIVE_ELEMENTS "Geometry "
#define PARAMETER_ELEMENTS "CssParameter SvgParameter "
