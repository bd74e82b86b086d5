/* system.h - what the files of the crs module share. */
#pragma once

#include "service/crs.h"

#include <proj.h>

#define WGS84_RADIUS 6378137.0
#define RADIANS_PER_DEGREE (M_PI / 180)

enum { CRS_SPELLINGS = CRS_URI + 1 };

struct crs {
    const char *definition;
    const char *names[CRS_SPELLINGS];
    const struct crs *same_as; /* the built-in system that it is equivalent to, or NULL */
    bool north_first, geographic;
    double metres_per_unit;
    struct ellipsoid ellipsoid;
};

struct transform {
    const struct crs *from, *to;
    PJ_CONTEXT *context;
    PJ *operation; /* NULL for a closed form */
};

/* An authority and its code, in the case that PROJ's database has. */
struct crs_code {
    char authority[24], code[40];
};

/* False unless the name is an authority's code in one of the spellings. */
bool crs_code_parse(struct slice name, struct crs_code *out, enum crs_spelling *spelling);

/* Silent and off the network. NULL when out of memory. */
PJ_CONTEXT *crs_context_create(void);

/* The two-dimensional CRS in a definition, or NULL. The caller destroys it. */
PJ *crs_create_horizontal(PJ_CONTEXT *context, const char *definition);
