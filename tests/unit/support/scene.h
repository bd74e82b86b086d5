/* scene.h - random features in a real layer, with a plain list of them for brute force. */
#pragma once

#include "tests/unit/support/fixture.h"
#include "tests/unit/support/shapes.h"

enum { SCENE_KIND, SCENE_TIME, SCENE_KINDS = 5 };

#define SCENE_PERIOD INT64_C(864000000000)

/* Its id is its place in the scene. */
struct actor {
    struct geometry geometry;
    const struct oracle *oracle; /* NULL without coordinates */
    int64_t kind, time;
    bool deleted;
};

struct scene {
    const char *name, *crs;
    bool timed;
    uint64_t seed;

    struct arena arena;
    struct buffer actors;
    const struct layer *layer;
};

static inline struct actor *scene_actor(const struct scene *scene, size_t id)
{
    return &BUFFER_ITEMS(&scene->actors, struct actor)[id];
}

static inline size_t scene_size(const struct scene *scene)
{
    return BUFFER_COUNT(&scene->actors, struct actor);
}

/* With a random kind and time. The geometry must last as long as the scene's arena. */
void scene_add(struct scene *scene, struct geometry geometry);

/* Features of every size in clumps within the site, a few as large as it, and some without any
 * geometry. With GEOMETRY_POINT a tenth of them are at one spot. */
void scene_scatter(struct scene *scene, enum geometry_type type, struct site site, size_t count);

/* Imports the features. With `edited`, the last ones come in small commits, and some are deleted.
 */
void scene_store(struct scene *scene, struct store *store, bool edited);
void scene_end(struct scene *scene);

const struct crs *scene_crs(const struct scene *scene);

/* A random choice by kind and time, or of everything. */
struct choice {
    int64_t kind; /* -1 for any */
    int64_t from, to;
    struct filter *filter;
};

struct choice scene_choose(struct scene *scene, uint64_t *seed);

/* Whether the feature is live, has coordinates, and is chosen. */
bool scene_has(const struct scene *scene, const struct choice *choice, size_t id);
