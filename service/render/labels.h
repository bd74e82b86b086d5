/* labels.h - a picture's labels: gathered from each layer, then placed and drawn over all.
 *
 * A label's place and rank follow from its feature alone, and those far beyond the picture's edge
 * take part, so neighbouring pictures agree on which are shown. */
#pragma once

#include "service/render/render.h"
#include "service/render/typesetter.h"

/* A label that a feature asks for. */
struct caption {
    double x, y;  /* the spot that it belongs to, in the picture */
    double angle; /* of the line there, in radians; 0 unless it is along one */
    bool on_point;
    struct slice text;
    const struct label *label;
    double unit; /* pixels in one of the label's lengths */

    /* Its rank, of which each member breaks the ties of the last. The higher wins. */
    double priority;
    size_t layer;
    double extent; /* of its feature */
    uint64_t lot;
};

/* Zero is empty. */
struct labels {
    struct buffer captions;
    struct arena arena;
    size_t layer_count;
};

/* How far from its spot a label can reach, in pixels: one that would reach farther is left out. */
double label_reach(const struct label *label, double unit);

bool caption_outranks(const struct caption *a, const struct caption *b);

/* Adds the labels that one coat of the layer's style asks for. */
enum status labels_gather(struct labels *labels, const struct canvas *canvas,
                          const struct view *view, const struct map_layer *source,
                          const struct coat *coat, struct work *work, struct error *err);

/* Draws those that no higher label is in the way of. */
enum status labels_draw(struct labels *labels, struct canvas *canvas, struct work *work,
                        struct error *err);

void labels_free(struct labels *labels);
