/* figure.h - a geometry with an index over its segments, for many exact tests against it.
 * A figure has one user at a time. */
#pragma once

#include "service/spatial/metric.h"
#include "storage/block/rtree.h"

struct figure_edge {
    struct segment segment;
    uint32_t polygon; /* as in struct path */
    bool starts_path;
};

/* Zero is empty. */
struct figure {
    struct geometry geometry; /* borrowed */
    struct box box;
    size_t path_count, ring_count;
    const struct figure_edge *edges;
    struct rtree index;
    struct buffer memory, shifted;
};

/* Reuses the memory of the geometry before. */
enum status figure_set(struct figure *figure, const struct geometry *geometry, struct error *err);
void figure_free(struct figure *figure);

/* As planar_locate(). */
enum zone figure_locate(const struct figure *figure, const double *point);

/* ZONE_BORDER if one of the figure's segments meets the box. */
enum zone figure_classify(const struct figure *figure, struct box box);

bool figure_intersects(const struct figure *figure, const struct geometry *other);

/* Sets *out if the geometry's segments cross one another more than `most` times. GEOS takes tens of
 * microseconds for each crossing, and cannot be stopped. */
enum status figure_is_tangled(const struct geometry *geometry, size_t most, bool *out,
                              struct error *err);

enum contact {
    CONTACT_APART,
    CONTACT_INSIDE,   /* the other geometry lies in the interior of the figure's polygons */
    CONTACT_AROUND,   /* the figure lies in the interior of the other's */
    CONTACT_CROSSING, /* their outlines meet, and only where two segments cross */
    CONTACT_MIXED,    /* they meet in some other way */
};

enum contact figure_contact(const struct figure *figure, const struct geometry *other);

/* The distance between the nearest points of the two, as far as it is of interest. */
enum status figure_distance(struct figure *figure, const struct metric *metric,
                            const struct geometry *other, struct interest interest, double *out,
                            struct error *err);

/* The same for one point, which cannot fail. */
double figure_point_distance(const struct figure *figure, const struct metric *metric,
                             const double *point, struct interest interest);
