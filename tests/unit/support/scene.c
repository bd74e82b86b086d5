#include "tests/unit/support/scene.h"

enum { CLUMPS = 12, COMMITS = 3, INSERTS_PER_COMMIT = 20, ONE_DELETED_IN = 27 };

static const struct field fields[] = {
    [SCENE_KIND] = {.name = "kind", .type = VALUE_INTEGER},
    [SCENE_TIME] = {.name = "time", .type = VALUE_DATETIME},
};

void scene_add(struct scene *scene, struct geometry geometry)
{
    struct actor actor = {.geometry = geometry};
    actor.oracle = geometry.vertex_count ? oracle_of(&geometry, &scene->arena) : NULL;
    actor.kind = (int64_t)random_below(&scene->seed, SCENE_KINDS);
    actor.time = (int64_t)random_below(&scene->seed, SCENE_PERIOD);
    buffer_append(&scene->actors, &actor, sizeof actor);
    REQUIRE(!scene->actors.failed);
}

void scene_scatter(struct scene *scene, enum geometry_type type, struct site site, size_t count)
{
    uint64_t *seed = &scene->seed;
    for (size_t i = 0; i < count; i++) {
        uint64_t clump = random_below(seed, 1 + random_below(seed, CLUMPS));
        double spread = site.radius * ldexp(0.5, -(int)(clump % 6));
        struct site own = site;
        own.x += random_between(&clump, -0.4, 0.4) * site.radius;
        own.y += random_between(&clump, -0.4, 0.4) * site.radius;
        own.x += spread * random_between(seed, -1, 1);
        own.y += spread * random_between(seed, -1, 1);
        own.radius = site.radius * pow(10, random_between(seed, -3, -1.7));
        own.radius = fmax(own.radius, site.lattice);
        if (i % 200 == 7)
            own = site;
        if (i % 500 == 11)
            scene_add(scene, (struct geometry){0});
        else if (type == GEOMETRY_POINT && i % 10 == 0)
            scene_add(scene, shapes_point(site.x, site.y, &scene->arena));
        else
            scene_add(scene, shapes_random(seed, type, own, &scene->arena));
    }
}

static struct feature feature_of(struct scene *scene, size_t id)
{
    const struct actor *actor = scene_actor(scene, id);
    struct value *values = ARENA_NEW(&scene->arena, struct value, COUNT(fields));
    REQUIRE(values);
    values[SCENE_KIND] = (struct value){.type = VALUE_INTEGER, .integer = actor->kind};
    values[SCENE_TIME] = (struct value){.type = VALUE_DATETIME, .integer = actor->time};
    return (struct feature){(int64_t)id, actor->geometry, values};
}

static void delete_some(struct scene *scene, struct store *store, size_t among)
{
    int64_t *ids = ARENA_NEW(&scene->arena, int64_t, among);
    size_t count = 0;
    REQUIRE(ids);
    for (size_t id = 0; id < among; id++) {
        struct actor *actor = scene_actor(scene, id);
        if (random_below(&scene->seed, ONE_DELETED_IN) == 0 && !actor->deleted) {
            actor->deleted = true;
            ids[count++] = (int64_t)id;
        }
    }
    fixture_delete(store, scene->name, ids, count);
}

void scene_store(struct scene *scene, struct store *store, bool edited)
{
    struct layer_spec spec = {
        .name = scene->name,
        .crs = scene->crs,
        .schema = {fields, COUNT(fields), scene->timed ? SCENE_TIME : FIELD_NONE}};
    struct feature *features = ARENA_NEW(&scene->arena, struct feature, scene_size(scene));
    REQUIRE(features);
    for (size_t id = 0; id < scene_size(scene); id++) {
        features[id] = feature_of(scene, id);
        if (features[id].geometry.part_count)
            spec.geometry_types |= 1U << geometry_type(&features[id].geometry);
    }
    size_t stored = scene_size(scene) - (edited ? COMMITS * INSERTS_PER_COMMIT : 0);
    fixture_load(store, &spec, features, stored);
    for (; stored < scene_size(scene); stored += INSERTS_PER_COMMIT) {
        REQUIRE(fixture_insert(store, scene->name, features + stored, INSERTS_PER_COMMIT) ==
                (int64_t)stored);
        delete_some(scene, store, stored);
    }
    scene->layer = fixture_layer(store, scene->name, &scene->arena);
}

void scene_end(struct scene *scene)
{
    buffer_free(&scene->actors);
    arena_release(&scene->arena);
}

const struct crs *scene_crs(const struct scene *scene)
{
    struct error err;
    const struct crs *crs;
    MUST(crs_defined(scene->crs, &crs, &err));
    return crs;
}

struct choice scene_choose(struct scene *scene, uint64_t *seed)
{
    struct error err;
    struct choice choice = {-1, INT64_MIN, INT64_MAX, NULL};
    if (random_below(seed, 3) == 0) {
        choice.kind = (int64_t)random_below(seed, SCENE_KINDS);
        struct slice digit = {&"0123456789"[choice.kind], 1};
        MUST(filter_bind(filter_equals(&scene->arena, SLICE("kind"), digit), scene->layer,
                         &scene->arena, &choice.filter, &err));
    }
    if (scene->timed && random_below(seed, 2) == 0) {
        choice.from = (int64_t)random_below(seed, SCENE_PERIOD);
        choice.to = choice.from + (SCENE_PERIOD >> random_below(seed, 10));
        MUST(filter_and(&scene->arena, &choice.filter,
                        filter_period(&scene->arena, scene->layer, choice.from, choice.to), &err));
    }
    return choice;
}

bool scene_has(const struct scene *scene, const struct choice *choice, size_t id)
{
    const struct actor *actor = scene_actor(scene, id);
    return actor->oracle && !actor->deleted && (choice->kind < 0 || actor->kind == choice->kind) &&
           actor->time >= choice->from && actor->time <= choice->to;
}
