/* typesetter.h - shapes and draws text in any script. Pango is behind this module. */
#pragma once

#include "service/render/canvas.h"

/* Lengths are in pixels. */
struct lettering {
    const char *font;
    double size;
    bool bold, italic;
    double wrap_width;
    bool ragged; /* lines start together, instead of being centred */
    struct colour colour, halo;
    double halo_radius;
};

/* The lettering of legends and messages. */
struct lettering lettering_plain(double ratio, double wrap_width);

struct text_size {
    double width, height;
};

struct typesetter;

/* *out is the caller's alone until the arena is released. */
enum status typesetter_borrow(struct arena *arena, struct typesetter **out, struct error *err);

struct text_size typesetter_measure(struct typesetter *typesetter,
                                    const struct lettering *lettering, struct slice text);

/* With its top left corner at the context's origin. */
void typesetter_draw(struct typesetter *typesetter, const struct lettering *lettering,
                     struct slice text, cairo_t *cairo);
