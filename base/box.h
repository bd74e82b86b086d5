/* box.h - closed rectangles. Everywhere inside Meander x is east and y is north. */
#pragma once

#include <math.h>
#include <stdbool.h>

struct box {
    double min_x, min_y, max_x, max_y;
};

/* Meets no finite box, and adds nothing to a union. */
#define BOX_EMPTY ((struct box){INFINITY, INFINITY, -INFINITY, -INFINITY})

static inline bool box_is_empty(struct box b)
{
    return !(b.min_x <= b.max_x && b.min_y <= b.max_y);
}

static inline bool box_intersects(struct box a, struct box b)
{
    return a.min_x <= b.max_x && a.max_x >= b.min_x && a.min_y <= b.max_y && a.max_y >= b.min_y;
}

static inline bool box_contains(struct box outer, struct box inner)
{
    return outer.min_x <= inner.min_x && outer.max_x >= inner.max_x && outer.min_y <= inner.min_y &&
           outer.max_y >= inner.max_y;
}

static inline struct box box_union(struct box a, struct box b)
{
    return (struct box){
        a.min_x < b.min_x ? a.min_x : b.min_x, a.min_y < b.min_y ? a.min_y : b.min_y,
        a.max_x > b.max_x ? a.max_x : b.max_x, a.max_y > b.max_y ? a.max_y : b.max_y};
}

static inline struct box box_add_point(struct box b, double x, double y)
{
    return box_union(b, (struct box){x, y, x, y});
}

static inline struct box box_grow(struct box b, double dx, double dy)
{
    return (struct box){b.min_x - dx, b.min_y - dy, b.max_x + dx, b.max_y + dy};
}
