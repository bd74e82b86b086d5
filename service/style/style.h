/* style.h - how features are drawn. A style is immutable, belongs to no layer, and threads may
 * share it. Lengths are in pixels of 0.28 mm unless a symbolizer says otherwise. */
#pragma once

#include "service/filter/filter.h"

/* Each from 0 to 1, not multiplied by alpha. With an alpha of 0 nothing is drawn. */
struct colour {
    float red, green, blue, alpha;
};

enum line_cap { CAP_BUTT, CAP_ROUND, CAP_SQUARE };
enum line_join { JOIN_MITRE, JOIN_ROUND, JOIN_BEVEL };

enum { STROKE_MAX_DASHES = 16 };

struct stroke {
    struct colour colour;
    double width;
    enum line_cap cap;
    enum line_join join;
    double dashes[STROKE_MAX_DASHES], dash_offset;
    size_t dash_count;
};

struct mark {
    const struct mark_shape *shape; /* see shapes.h */
    struct colour fill;
    struct stroke stroke;
    double size;
    double rotation; /* degrees clockwise */
    double dx, dy;   /* right and up */
    /* A brush applies these to the members above, which features may drive. */
    double shift_x, shift_y; /* right and up, in sizes */
    double fading;           /* 1 less the opacity of the whole */
};

struct label {
    const struct filter *const *pieces; /* expressions, not bound, whose values are joined */
    size_t piece_count;
    const char *font; /* families, with commas between */
    double size;
    bool bold, italic;
    struct colour colour, halo;
    double halo_radius;
    double anchor_x, anchor_y; /* the spot of the text that is put on the feature: 0, 0 is its
                                  lower left corner and 1, 1 its upper right */
    double dx, dy;             /* right and up; along a line, dy is to its left */
    double rotation;           /* degrees clockwise */
    bool along_line;
    double orbit;      /* if not 0, a point's label takes any free corner this far from it, and an
                          area's is centred, whatever the anchor */
    double wrap_width; /* 0 for none */
    double spacing;    /* kept clear around it */
    bool may_overlap;  /* it neither yields to other labels nor displaces them */
    double priority;   /* the higher of two that collide stays */
};

enum driven_kind {
    DRIVEN_LENGTH,  /* a double, not negative */
    DRIVEN_NUMBER,  /* a double */
    DRIVEN_COLOUR,  /* the red, green and blue of a struct colour */
    DRIVEN_OPACITY, /* its alpha */
};

/* A member of a symbolizer that each feature decides. */
struct driven {
    enum driven_kind kind;
    size_t offset;              /* in struct symbolizer */
    const struct filter *value; /* an expression, not bound */
};

enum symbolizer_kind { SYMBOLIZER_POLYGON, SYMBOLIZER_LINE, SYMBOLIZER_POINT, SYMBOLIZER_TEXT };

struct symbolizer {
    enum symbolizer_kind kind;

    /* SLD draws any geometry with any symbolizer: a polygon's middle gets the mark, its outline is
     * stroked. With this set, a symbolizer draws only geometry of its own kind. */
    bool own_kind_only;
    double metres_per_unit; /* if not 0, lengths are on the ground */

    struct colour fill;   /* of a polygon */
    struct stroke stroke; /* of a polygon or a line */
    struct mark mark;     /* of a point; for a polygon, if it has a shape, a pattern to fill with */
    struct label label;

    const struct driven *driven;
    size_t driven_count;
};

struct rule {
    const char *name, *title;    /* for the legend; may be NULL */
    const struct filter *filter; /* not bound; NULL for all */
    bool otherwise;              /* for the features that no other rule of its coat takes */
    bool follows;                /* only for the features that earlier rules of its coat draw */
    double min_scale, max_scale; /* denominators: it applies from the first, below the second */
    const struct symbolizer *symbolizers;
    size_t symbolizer_count;
};

/* One pass over the features, drawn over the passes before it: SLD's FeatureTypeStyle. */
struct coat {
    const struct rule *rules;
    size_t rule_count;
    bool first_only; /* a feature goes to the first rule that takes it, and no other */
};

struct style {
    const char *name, *title;
    uint64_t tag; /* differs between styles that draw differently */
    const struct coat *coats;
    size_t coat_count;
    bool heatmap;          /* draws density, and has no coats */
    double raster_opacity; /* for a raster layer */
    const char *ignored;   /* the hints in its source that have no effect here, or NULL */
};

/* The built-in style "default": a colour that follows from the layer's name. NULL when the arena
 * is full. */
const struct style *style_default(const struct layer *layer, struct arena *arena);

/* The built-in style "heatmap". */
const struct style *style_heatmap(void);

/* Sets the member from a feature's value. False, with nothing changed, if that does not suit it. */
bool symbolizer_drive(struct symbolizer *symbolizer, const struct driven *driven,
                      const struct value *value);

/* Whether it has a symbolizer that is not a label. */
bool rule_draws(const struct rule *rule);

static inline bool rule_applies(const struct rule *rule, double scale)
{
    return scale >= rule->min_scale && scale < rule->max_scale;
}
