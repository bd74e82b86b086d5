/* legend.h - a picture of a style: a swatch and a title for each rule. */
#pragma once

#include "service/render/render.h"

struct legend {
    const struct layer *layer;
    const struct style *style;
    const char *title;      /* for rules that have none */
    const char *rule;       /* if not NULL, only the swatch of the rule with this name or title */
    double scale;           /* if not 0, only the rules that apply at this denominator */
    unsigned width, height; /* of a swatch, in a style's pixels; 0 for 20 */
};

/* `look` gives the format, background and resolution; its view and layers are not used.
 * ST_INVALID if there is no such rule. */
enum status legend_draw(const struct legend *legend, const struct map *look,
                        const struct work *work, struct buffer *out, struct error *err);

/* The size that it has at the standard resolution. */
enum status legend_measure(const struct legend *legend, unsigned *width, unsigned *height,
                           struct error *err);
