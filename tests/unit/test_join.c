/* Joins through the store, held equal to a test of every pair. */
#include "service/analysis/join.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scene.h"

#include <stdlib.h>

struct trial {
    struct scene *left, *right;
    struct join join;
    bool (*pairs_with)(const struct trial *trial, size_t left, size_t right);
    const struct scene *moved; /* the right scene's features in the left one's CRS */
};

static bool in_the_plane(const struct trial *trial, size_t left, size_t right)
{
    const struct scene *other = trial->moved ? trial->moved : trial->right;
    return oracle_relate(scene_actor(trial->left, left)->oracle, trial->join.relation,
                         scene_actor(other, right)->oracle, trial->join.distance);
}

/* Each pair of the join must be expected, which it then no longer is. */
static uint64_t take_pairs(const struct trial *trial, size_t share, size_t shares, bool *expected)
{
    struct error err;
    struct work work = {0};
    struct join join = trial->join;
    join.share = share;
    join.shares = shares;
    struct join_cursor *cursor;
    MUST(join_open_pairs(&join, &work, &cursor, &err));
    uint64_t count = 0, unexpected = 0;
    struct join_pairs pairs;
    do {
        MUST(join_next_pairs(cursor, &pairs, &err));
        for (size_t i = 0; i < pairs.count; i++, count++) {
            size_t left = (size_t)block_id(pairs.left, pairs.left_rows[i]);
            size_t right = (size_t)block_id(pairs.right, pairs.right_rows[i]);
            unexpected += !expected[left * scene_size(trial->right) + right];
            expected[left * scene_size(trial->right) + right] = false;
        }
    } while (pairs.count);
    join_close(cursor);
    EXPECT(unexpected == 0, "relation %d: %zu wrong pairs", join.relation, (size_t)unexpected);
    return count;
}

static void check_tallies(const struct trial *trial, const uint64_t *expected)
{
    struct error err;
    struct work work = {0};
    struct join_cursor *cursor;
    MUST(join_open_tallies(&trial->join, &work, &cursor, &err));
    struct join_tallies tallies;
    size_t count = 0, wrong = 0;
    do {
        MUST(join_next_tallies(cursor, &tallies, &err));
        for (size_t i = 0; i < tallies.count; i++, count++)
            wrong += tallies.matches[i] != expected[block_id(tallies.block, tallies.rows[i])];
    } while (tallies.count);
    join_close(cursor);
    CHECK(wrong == 0 && (trial->join.left.filter || count == trial->left->layer->count));
}

/* Returns the number of pairs. */
static uint64_t run_trial(struct trial *trial, uint64_t *seed)
{
    struct error err;
    size_t left_size = scene_size(trial->left), right_size = scene_size(trial->right);
    struct choice left_choice = scene_choose(trial->left, seed);
    struct choice right_choice = scene_choose(trial->right, seed);
    trial->join.left = (struct join_side){trial->left->layer, left_choice.filter};
    trial->join.right = (struct join_side){trial->right->layer, right_choice.filter};
    bool *expected = calloc(left_size, right_size);
    uint64_t *tallies = calloc(left_size, sizeof *tallies), total = 0, count = 0;
    REQUIRE(expected && tallies);
    for (size_t left = 0; left < left_size; total += tallies[left++])
        for (size_t right = 0; right < right_size && scene_has(trial->left, &left_choice, left);
             right++)
            tallies[left] += expected[left * right_size + right] =
                scene_has(trial->right, &right_choice, right) &&
                trial->pairs_with(trial, left, right);

    size_t shares = 1 + random_below(seed, 3);
    for (size_t share = 0; share < shares; share++)
        count += take_pairs(trial, share, shares, expected);
    EXPECT(count == total, "relation %d: %zu pairs, not %zu", trial->join.relation, (size_t)count,
           (size_t)total);
    MUST(join_count(&trial->join, &(struct work){0}, &count, &err));
    CHECK(count == total);
    check_tallies(trial, tallies);
    free(tallies);
    free(expected);
    return total;
}

static void every_relation_both_ways_and_with_itself(void)
{
    uint64_t seed = 1;
    struct store *store = fixture_store();
    struct site site = {0, 0, 1000, 8};
    struct scene many = {.name = "many", .crs = "EPSG:3857", .timed = true, .seed = 1};
    struct scene few = {.name = "few", .crs = "EPSG:3857", .seed = 2};
    scene_scatter(&many, GEOMETRY_NONE, site, 2100);
    scene_add(&few, shapes_star(&seed, (struct site){0, 0, 300, 0}, 600, 0.9, &few.arena));
    scene_scatter(&few, GEOMETRY_NONE, site, 80);
    scene_store(&many, store, true);
    scene_store(&few, store, true);
    for (enum relation relation = 0; relation <= RELATION_BEYOND; relation++) {
        struct scene *sides[] = {&many, &few, &few, &many};
        uint64_t pairs = 0;
        for (size_t i = 0; i < 3; i++) {
            struct trial trial = {sides[i], sides[i + 1], .pairs_with = in_the_plane,
                                  .join = {.relation = relation, .distance = 33.3}};
            pairs += run_trial(&trial, &seed);
        }
        EXPECT(pairs > 0, "relation %d never held", relation);
    }
    scene_end(&many);
    scene_end(&few);
    store_close(store);
}

static bool same_point(const struct trial *trial, size_t left, size_t right)
{
    return scene_actor(trial->left, left)->geometry.xy[0] ==
           scene_actor(trial->right, right)->geometry.xy[0];
}

/* More pairs than a task may hold, so that it stops and goes on many times. */
static void thousands_of_equal_points(void)
{
    uint64_t seed = 6;
    struct store *store = fixture_store();
    struct scene scene = {.name = "pile", .crs = "EPSG:4326", .seed = 3};
    for (size_t i = 0; i < 2100; i++)
        scene_add(&scene, shapes_point(i % 10 ? 1.1 : 2.2, 3.3, &scene.arena));
    scene_store(&scene, store, false);
    struct trial trial = {&scene, &scene, .pairs_with = same_point};
    CHECK(run_trial(&trial, &seed) > 500000);
    scene_end(&scene);
    store_close(store);
}

/* The polygon is so nearly a circle that each point's radius tells its side. */
static void points_in_a_polygon_of_twenty_megabytes(void)
{
    uint64_t seed = 7, inside = 0, count;
    struct error err;
    struct store *store = fixture_store();
    struct scene coast = {.name = "coast", .crs = "EPSG:4326"};
    struct scene points = {.name = "points", .crs = "EPSG:4326"};
    scene_add(&coast,
              shapes_star(&seed, (struct site){0, 0, 10, 0}, 1320000, 1 - 1e-9, &coast.arena));
    for (size_t i = 0; i < 5000; i++) {
        double angle = random_between(&seed, 0, 2 * M_PI),
               offset = pow(10, random_between(&seed, -6, 0));
        double reach = i % 3 ? 10 - offset : 10 + offset;
        inside += reach < 10;
        scene_add(&points, shapes_point(reach * cos(angle), reach * sin(angle), &points.arena));
    }
    scene_store(&coast, store, false);
    scene_store(&points, store, false);
    struct join join = {
        .left.layer = points.layer, .right.layer = coast.layer, .relation = RELATION_WITHIN};
    MUST(join_count(&join, &(struct work){0}, &count, &err));
    CHECK(count == inside);
    scene_end(&coast);
    scene_end(&points);
    store_close(store);
}

static void move_scene(const struct scene *from, const struct scene *like, struct scene *out)
{
    struct error err;
    struct transform *transform;
    MUST(transform_open(scene_crs(from), scene_crs(like), &transform, &err));
    for (size_t id = 0; id < scene_size(from); id++) {
        struct geometry geometry;
        REQUIRE(geometry_copy(&scene_actor(from, id)->geometry, &out->arena, &geometry));
        REQUIRE(transform_points(transform, (double *)geometry.xy, geometry.vertex_count));
        scene_add(out, geometry);
    }
    transform_close(transform);
}

static void layers_in_different_systems(void)
{
    uint64_t seed = 4;
    struct store *store = fixture_store();
    struct scene scenes[] = {{.name = "degrees", .crs = "EPSG:4326", .seed = 4},
                             {.name = "utm", .crs = "EPSG:32633", .seed = 5},
                             {.name = "web", .crs = "EPSG:3857", .seed = 6}};
    scene_scatter(&scenes[0], GEOMETRY_NONE, (struct site){15, 45.15, 1, 0}, 2300);
    scene_scatter(&scenes[1], GEOMETRY_NONE, (struct site){5e5, 5e6, 1e5, 0}, 250);
    scene_scatter(&scenes[2], GEOMETRY_POLYGON, (struct site){167e4, 5645e3, 1e5, 0}, 250);
    for (size_t i = 0; i < COUNT(scenes); i++)
        scene_store(&scenes[i], store, true);
    for (size_t i = 0; i < 6; i++) {
        struct scene moved = {0}, *left = &scenes[i / 2], *right = &scenes[(i / 2 + 1 + i % 2) % 3];
        move_scene(right, left, &moved);
        struct trial trial = {left, right, .pairs_with = in_the_plane, .moved = &moved};
        if (i == 2 || i == 4)
            trial.join =
                (struct join){.relation = RELATION_DWITHIN, .distance = 900, .in_metres = true};
        CHECK(run_trial(&trial, &seed) > 0);
        scene_end(&moved);
    }
    for (size_t i = 0; i < COUNT(scenes); i++)
        scene_end(&scenes[i]);
    store_close(store);
}

static bool on_the_globe(const struct trial *trial, size_t left, size_t right)
{
    return oracle_geodesic(scene_actor(trial->left, left)->geometry.xy,
                           &scene_actor(trial->right, right)->geometry) <= trial->join.distance;
}

static void metres_across_the_antimeridian_and_the_pole(void)
{
    uint64_t seed = 5;
    struct store *store = fixture_store();
    struct scene points = {.name = "points", .crs = "EPSG:4326", .seed = 7};
    struct scene lines = {.name = "lines", .crs = "EPSG:4326", .seed = 8};
    scene_scatter(&points, GEOMETRY_POINT, (struct site){179.5, 10, 0.5, 0}, 60);
    scene_scatter(&points, GEOMETRY_POINT, (struct site){20, 89.5, 0.5, 0}, 60);
    scene_scatter(&lines, GEOMETRY_LINESTRING, (struct site){-179.5, 10, 0.5, 0}, 15);
    scene_scatter(&lines, GEOMETRY_LINESTRING, (struct site){-150, 89.5, 0.5, 0}, 15);
    scene_store(&points, store, true);
    scene_store(&lines, store, false);
    for (size_t i = 0; i < 2; i++) {
        struct trial trial = {
            &points, i ? &points : &lines, .pairs_with = on_the_globe,
            .join = {.relation = RELATION_DWITHIN, .distance = i ? 2e4 : 11e4, .in_metres = true}};
        CHECK(run_trial(&trial, &seed) > 0);
    }
    scene_end(&points);
    scene_end(&lines);
    store_close(store);
}

/* The left layer is three points, and the right one a polygon that its vertices would tear. */
static void features_across_the_edge_of_the_left_map(void)
{
    static const struct {
        const char *left_crs, *right_crs;
        double points[3][2]; /* the first two are in the polygon, and the last is far from it */
        struct box polygon;
    } cases[] = {
        {"EPSG:4326", "EPSG:3832", {{179.9, 0}, {-179.9, 0}, {0, 0}}, {32e5, -1e5, 35e5, 1e5}},
        {"EPSG:3857", "EPSG:3832", {{2e7, 0}, {-2e7, 0}, {0, 0}}, {32e5, -1e5, 35e5, 1e5}},
        {"EPSG:4326", "EPSG:3031", {{0, -90}, {77, -87}, {0, -60}}, {-5e5, -5e5, 5e5, 5e5}},
        {"EPSG:3832", "EPSG:4326", {{2e7, 0}, {-2e7, 0}, {0, 0}}, {-35, -1, -25, 1}},
        {"EPSG:32633", "EPSG:4326", {{5e5, 5e6}, {4e5, 1e6}, {5e5, 9e6}}, {-180, 0, 180, 60}},
    };
    struct error err;
    struct store *store = fixture_store();
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct scene left = {.name = "left", .crs = cases[i].left_crs};
        struct scene right = {.name = "right", .crs = cases[i].right_crs};
        for (size_t j = 0; j < 3; j++)
            scene_add(&left,
                      shapes_point(cases[i].points[j][0], cases[i].points[j][1], &left.arena));
        scene_add(&right, shapes_box(cases[i].polygon, &right.arena));
        scene_store(&left, store, false);
        scene_store(&right, store, false);
        struct trial trial = {
            &left, &right,
            .join = {{left.layer, NULL}, {right.layer, NULL}, .distance = 9, .in_metres = true}};
        const enum relation relations[] = {RELATION_INTERSECTS, RELATION_WITHIN, RELATION_DISJOINT,
                                           RELATION_DWITHIN};
        for (size_t j = 0; j < COUNT(relations) - !crs_period(scene_crs(&left)); j++) {
            bool apart = relations[j] == RELATION_DISJOINT;
            uint64_t count;
            trial.join.relation = relations[j];
            MUST(join_count(&trial.join, &(struct work){0}, &count, &err));
            EXPECT(count == 2U - apart &&
                       take_pairs(&trial, 0, 1, (bool[]){!apart, !apart, apart}) == count,
                   "case %zu, relation %d", i, relations[j]);
        }
        scene_end(&left);
        scene_end(&right);
    }
    store_close(store);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(every_relation_both_ways_and_with_itself),
        CASE(thousands_of_equal_points),
        CASE(points_in_a_polygon_of_twenty_megabytes),
        CASE(layers_in_different_systems),
        CASE(metres_across_the_antimeridian_and_the_pole),
        CASE(features_across_the_edge_of_the_left_map),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
