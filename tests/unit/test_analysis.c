/* Nearest, density and stats through the store, held equal to a scan of every feature. */
#include "service/analysis/density.h"
#include "service/analysis/nearest.h"
#include "service/analysis/stats.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scene.h"

#include <stdlib.h>

/* Every feature's distance, and INFINITY for those that are not wanted. */
static double *measure_all(struct scene *scene, const struct choice *choice,
                           const struct nearest *nearest, struct arena *arena)
{
    struct geometry point = shapes_point(nearest->point[0], nearest->point[1], arena);
    const struct oracle *from = oracle_of(&point, arena);
    double *distances = ARENA_NEW(arena, double, scene_size(scene));
    REQUIRE(distances);
    for (size_t id = 0; id < scene_size(scene); id++) {
        const struct actor *actor = scene_actor(scene, id);
        distances[id] = INFINITY;
        if (scene_has(scene, choice, id))
            distances[id] = nearest->geodesic ? oracle_geodesic(nearest->point, &actor->geometry)
                                              : oracle_distance(from, actor->oracle);
        if (distances[id] > nearest->max_distance)
            distances[id] = INFINITY;
    }
    return distances;
}

/* Returns the blocks that the search read. */
static uint64_t check_nearest(struct scene *scene, struct nearest nearest, uint64_t *seed)
{
    struct error err;
    struct arena arena = {0};
    struct work work = {0};
    struct choice choice = scene_choose(scene, seed);
    nearest.layer = scene->layer;
    nearest.filter = choice.filter;
    nearest.crs = scene_crs(scene);
    double *distances = measure_all(scene, &choice, &nearest, &arena);
    double slack = nearest.geodesic ? 1e-3 : 1e-9, last = 0, last_true = 0;
    struct cursor *cursor;
    size_t count, given = 0, last_id = 0;
    MUST(nearest_open(&nearest, &work, &cursor, &count, &err));
    struct batch batch;
    do {
        MUST(cursor->next(cursor, &batch, &err));
        for (size_t i = 0; i < batch.count; i++, given++) {
            size_t id = (size_t)block_id(batch.block, batch.rows[i]);
            CHECK(fabs(batch.distances[i] - distances[id]) <= slack);
            CHECK(!given || batch.distances[i] > last ||
                  (batch.distances[i] == last && id > last_id));
            last = batch.distances[i], last_true = distances[id], last_id = id;
            distances[id] = INFINITY;
        }
    } while (batch.count);
    cursor->close(cursor);
    size_t passed_over = 0;
    for (size_t id = 0; id < scene_size(scene); id++) {
        bool tie = scene_actor(scene, id)->geometry.vertex_count == 1 &&
                   distances[id] == last_true &&
                   scene_actor(scene, last_id)->geometry.vertex_count == 1 && id < last_id;
        passed_over +=
            count < nearest.k ? isfinite(distances[id]) : distances[id] < last - slack || tie;
    }
    CHECK(given == count && count <= nearest.k && passed_over == 0);
    arena_release(&arena);
    return work.blocks_read;
}

static void nearest_in_the_plane(void)
{
    uint64_t seed = 1;
    struct store *store = fixture_store();
    struct site site = {5e5, 5e6, 1000, 1};
    for (size_t points = 0; points < 2; points++) {
        struct scene scene = {
            .name = points ? "points" : "shapes", .crs = "EPSG:32633", .timed = points};
        scene_scatter(&scene, points ? GEOMETRY_POINT : GEOMETRY_NONE, site, points ? 30000 : 5000);
        scene_store(&scene, store, true);
        for (size_t round = 0; round < 30; round++) {
            double spread = round % 10 ? 10 * pow(3, (double)(round % 7)) : 0;
            struct nearest nearest = {.point = {site.x + random_between(&seed, -spread, spread),
                                                site.y + random_between(&seed, -spread, spread)},
                                      .k = 1 + random_below(&seed, round % 4 ? 20 : 4000),
                                      .max_distance = round % 3 ? INFINITY : 150.5};
            check_nearest(&scene, nearest, &seed);
        }
        scene_end(&scene);
    }
    store_close(store);
}

static void nearest_on_the_globe(void)
{
    static const struct site sites[] = {{179, 0, 3, 0},   {-178, 1, 2, 0},  {40, 88, 2, 0},
                                        {-140, 89, 1, 0}, {100, -87, 3, 0}, {0, 45, 40, 0}};
    static const double points[][2] = {{180, 0},   {-179.9, 2}, {0, 90}, {130, 89.9},
                                       {-80, -89}, {-180, -45}, {3, 44}, {-100, 10}};
    uint64_t seed = 2;
    struct store *store = fixture_store();
    struct scene scene = {.name = "globe", .crs = "EPSG:4326", .seed = 2};
    for (size_t i = 0; i < COUNT(sites); i++) {
        scene_scatter(&scene, GEOMETRY_POINT, sites[i], 700);
        scene_scatter(&scene, GEOMETRY_NONE, sites[i], 20);
    }
    scene_store(&scene, store, true);
    for (size_t i = 0; i < COUNT(points); i++) {
        struct nearest nearest = {.point = {points[i][0], points[i][1]},
                                  .geodesic = true,
                                  .k = i % 2 ? 5 : 900,
                                  .max_distance = i == 2 ? 2e5 : INFINITY};
        check_nearest(&scene, nearest, &seed);
    }
    scene_end(&scene);
    store_close(store);
}

/* On a polar map, a line that passes the pole and a square round it. */
static void nearest_in_metres_on_a_projected_layer(void)
{
    struct error err;
    struct store *store = fixture_store();
    struct scene scene = {.name = "polar", .crs = "EPSG:3031"};
    scene_add(&scene, shapes_box((struct box){-5e5, -5e5, 5e5, 5e5}, &scene.arena));
    scene_add(&scene, shapes_read("LINESTRING(-1000000 100000,900000 100000)", &scene.arena));
    scene_add(&scene, shapes_read("LINESTRING(-1000000 -200000,900000 -200000)", &scene.arena));
    scene_store(&scene, store, false);
    double feet[] = {0, 0, 0, 1e5, 0, -2e5};
    struct transform *transform;
    MUST(transform_open(scene_crs(&scene), crs_84(), &transform, &err));
    REQUIRE(transform_points(transform, feet, 3));
    transform_close(transform);

    struct nearest nearest = {scene.layer, NULL, {0, -90}, crs_84(), 3, true, INFINITY};
    struct cursor *cursor;
    struct batch batch;
    size_t count;
    MUST(nearest_open(&nearest, &(struct work){0}, &cursor, &count, &err));
    MUST(cursor->next(cursor, &batch, &err));
    REQUIRE(batch.count == 3);
    for (size_t i = 0; i < 3; i++) {
        struct geometry foot = shapes_point(feet[2 * i], feet[2 * i + 1], &scene.arena);
        double expected = oracle_geodesic(nearest.point, &foot);
        EXPECT(fabs(batch.distances[i] - expected) < 0.01, "%f, not %f", batch.distances[i],
               expected);
    }
    cursor->close(cursor);
    scene_end(&scene);
    store_close(store);
}

static size_t step_of(double share, size_t count)
{
    return (size_t)fmin(fmax(floor(share * (double)count), 0), (double)count - 1);
}

static uint64_t check_density(struct scene *scene, struct density_query query, struct choice choice)
{
    struct error err;
    struct arena arena = {0};
    struct work work = {0};
    struct box box = query.box;
    MUST(filter_and(&arena, &choice.filter, filter_box(&arena, box, query.crs), &err));
    query.filter = choice.filter;
    const _Atomic uint64_t *counts;
    MUST(density_compute(&query, &work, &arena, &counts, &err));
    struct geometry drawn = shapes_box(box, &arena);
    const struct oracle *window = oracle_of(&drawn, &arena);
    uint64_t *expected = ARENA_NEW(&arena, uint64_t, query.width * query.height);
    REQUIRE(expected);
    for (size_t id = 0; id < scene_size(scene); id++) {
        const struct actor *actor = scene_actor(scene, id);
        if (!scene_has(scene, &choice, id) ||
            !oracle_relate(actor->oracle, RELATION_INTERSECTS, window, 0))
            continue;
        struct box own = geometry_box(&actor->geometry);
        double east = ((own.min_x + own.max_x) / 2 - box.min_x) / (box.max_x - box.min_x);
        double south = (box.max_y - (own.min_y + own.max_y) / 2) / (box.max_y - box.min_y);
        expected[step_of(south, query.height) * query.width + step_of(east, query.width)]++;
    }
    size_t wrong = 0;
    for (size_t i = 0; i < query.width * query.height; i++)
        wrong += counts[i] != expected[i];
    CHECK(wrong == 0);
    arena_release(&arena);
    return work.blocks_read;
}

static void check_stats(struct scene *scene, struct choice choice)
{
    struct error err;
    struct arena arena = {0};
    MUST(filter_and(&arena, &choice.filter,
                    filter_box(&arena, scene->layer->extent, scene_crs(scene)), &err));
    struct stats by_time, by_kind;
    struct stats_query query = {scene->layer, choice.filter, SCENE_KIND, SCENE_TIME};
    MUST(stats_compute(&query, &(struct work){0}, &arena, &by_time, &err));
    query = (struct stats_query){scene->layer, choice.filter, FIELD_NONE, SCENE_KIND};
    MUST(stats_compute(&query, &(struct work){0}, &arena, &by_kind, &err));
    uint64_t counts[SCENE_KINDS] = {0}, count = 0;
    int64_t sum = 0;
    for (size_t id = 0; id < scene_size(scene); id++) {
        if (scene_has(scene, &choice, id)) {
            counts[scene_actor(scene, id)->kind]++, count++;
            sum += scene_actor(scene, id)->kind;
        }
    }
    CHECK(by_time.total.count == count && by_time.total.sum.near == sum &&
          by_kind.total.count == count);
    for (size_t i = 1; i < by_time.group_count; i++)
        REQUIRE(by_time.groups[i - 1]->key.integer < by_time.groups[i]->key.integer);
    CHECK(count == 0 || (by_time.group_count > 0 && by_kind.group_count > 0));
    for (size_t i = 0; i < by_kind.group_count; i++)
        CHECK(by_kind.groups[i]->count == counts[by_kind.groups[i]->key.integer]);
    arena_release(&arena);
}

/* Large enough for several threads and two levels of pages. */
static void density_and_stats_of_a_large_layer(void)
{
    uint64_t seed = 3;
    struct error err;
    struct store *store = fixture_store();
    struct scene scene = {.name = "large", .crs = "EPSG:4326", .timed = true, .seed = 3};
    scene_scatter(&scene, GEOMETRY_POINT, (struct site){10, 50, 8, 0x1p-10}, 115000);
    scene_scatter(&scene, GEOMETRY_NONE, (struct site){10, 50, 8, 0}, 2000);
    scene_store(&scene, store, true);
    struct density_query query = {scene.layer, NULL, {-6, 34, 26, 66}, crs_84(), 1, 1};
    struct choice all = {-1, INT64_MIN, INT64_MAX, NULL};
    CHECK(check_density(&scene, query, all) == 0);
    check_stats(&scene, all);
    for (size_t round = 0; round < 6; round++) {
        double half = ldexp(8, -(int)round);
        query.box = (struct box){10 - half, 50 - half, 10 + half, 50 + half};
        query.width = (size_t)2 << round;
        query.height = 1 + random_below(&seed, 40);
        check_density(&scene, query, scene_choose(&scene, &seed));
        check_stats(&scene, scene_choose(&scene, &seed));
    }

    struct limits limits = default_limits;
    limits.join_memory = 1 << 20;
    struct stats stats;
    struct stats_query by_time = {scene.layer, NULL, FIELD_NONE, SCENE_TIME};
    CHECK(stats_compute(&by_time, &(struct work){.limits = &limits}, &scene.arena, &stats, &err) ==
          ST_LIMIT);
    CHECK(strstr(err.message, "join-memory") != NULL);
    scene_end(&scene);
    store_close(store);
}

static void nearest_reads_few_blocks(void)
{
    uint64_t seed = 4;
    struct store *store = fixture_store();
    struct scene scene = {.name = "even", .crs = "EPSG:4326"};
    for (size_t i = 0; i < 40000; i++)
        scene_add(&scene, shapes_point(random_between(&seed, 0, 10), random_between(&seed, 0, 10),
                                       &scene.arena));
    scene_store(&scene, store, false);
    struct nearest nearest = {
        .point = {3.3, 6.1}, .k = 10, .geodesic = true, .max_distance = INFINITY};
    CHECK(check_nearest(&scene, nearest, &seed) <= 4);
    scene_end(&scene);
    store_close(store);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(nearest_in_the_plane),
        CASE(nearest_on_the_globe),
        CASE(nearest_in_metres_on_a_projected_layer),
        CASE(nearest_reads_few_blocks),
        CASE(density_and_stats_of_a_large_layer),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
