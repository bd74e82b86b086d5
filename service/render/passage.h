/* passage.h - one geometry on its way through one window of a lens: clipped in its own CRS,
 * projected with its edges bent as they should be, and clipped again in the view. */
#pragma once

#include "base/geometry.h"
#include "service/render/patch.h"

/* Zero is empty. */
struct passage_memory {
    struct geometry_buffer result;
    struct buffer path, images, traced, piece, scratch;
};

struct passage {
    const struct projection *projection;
    struct passage_memory *memory;
    size_t window;
    const struct patch *patch; /* NULL if none fits */
    struct box source_clip, view_clip;
    double tolerance; /* how far an edge's image may stray from a straight line */
    bool straight;    /* none of its edges strays that far */
    bool inside;      /* source_clip holds all of it */
    double jump;      /* see projection_jump() */
    double near_x;    /* with a jump, where a hole is to start; NAN for anywhere */
};

/* Adds what shows of the geometry to memory->result, in the form that lens_outline() gives. */
void passage_add(const struct passage *passage, const struct geometry *geometry);

/* *out borrows the result. */
enum status passage_finish(struct passage_memory *memory, struct geometry *out, struct error *err);

void passage_memory_free(struct passage_memory *memory);
