/* Spatial filters through the store, held equal to a scan of every feature. */
#include "service/query/query.h"
#include "service/query/scan.h"
#include "service/spatial/planar.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scene.h"

/* What brute force says of a feature. */
enum truth { TRUTH_NO, TRUTH_YES, TRUTH_TOO_CLOSE };

struct trial {
    struct scene *scene;
    struct spatial_test test;
    struct choice choice;
    const struct oracle *oracle; /* of the test's geometry, or of the first side of its box */
    const struct oracle *other_side;
    struct transform *outward;
    struct work work;
    size_t matches;
};

typedef enum truth judge(struct trial *trial, const struct actor *actor);

static bool *scan_ids(struct trial *trial, const struct filter *filter, struct arena *arena)
{
    struct error err;
    bool *found = ARENA_NEW(arena, bool, scene_size(trial->scene));
    struct scan *scan;
    REQUIRE(found);
    MUST(scan_open(trial->scene->layer, filter, NULL, &trial->work, &scan, &err));
    for (;;) {
        const struct match *match;
        MUST(scan_next(scan, &match, &err));
        if (!match->block)
            break;
        uint16_t rows[BLOCK_MAX_ROWS];
        for (size_t i = rowset_list(&match->rows, rows); i-- > 0; trial->matches++)
            found[block_id(match->block, rows[i])] = true;
    }
    scan_close(scan);
    return found;
}

static void run_trial(struct trial *trial, judge *truth_of, size_t round)
{
    struct error err;
    struct arena arena = {0};
    struct filter *filter = trial->choice.filter;
    MUST(filter_and(&arena, &filter, filter_spatial(&arena, &trial->test), &err));
    const bool *found = scan_ids(trial, filter, &arena);
    uint64_t count;
    MUST(query_count(trial->scene->layer, filter, &(struct work){0}, &count, &err));
    CHECK(count == trial->matches);
    for (size_t id = 0; id < scene_size(trial->scene); id++) {
        const struct actor *actor = scene_actor(trial->scene, id);
        enum truth truth =
            scene_has(trial->scene, &trial->choice, id) ? truth_of(trial, actor) : TRUTH_NO;
        if (truth != TRUTH_TOO_CLOSE && found[id] != (truth == TRUTH_YES)) {
            EXPECT(false, "round %zu, relation %d: %s is wrongly %s", round, trial->test.relation,
                   actor->oracle ? shapes_text(&actor->geometry, &arena) : "null",
                   found[id] ? "found" : "missed");
            break;
        }
    }
    arena_release(&arena);
}

static enum truth in_the_plane(struct trial *trial, const struct actor *actor)
{
    const struct spatial_test *test = &trial->test;
    return oracle_relate(actor->oracle, test->relation, trial->oracle, test->distance) ||
           (trial->other_side &&
            oracle_relate(actor->oracle, test->relation, trial->other_side, 0));
}

static struct site site_near(uint64_t *seed, struct site whole)
{
    return (struct site){whole.x + whole.radius * random_between(seed, -0.5, 0.5),
                         whole.y + whole.radius * random_between(seed, -0.5, 0.5),
                         whole.radius * pow(10, random_between(seed, -1.5, 0)), whole.lattice};
}

static struct geometry any_geometry(struct scene *scene, uint64_t *seed)
{
    for (;;) {
        const struct actor *actor = scene_actor(scene, random_below(seed, scene_size(scene)));
        if (actor->oracle)
            return actor->geometry;
    }
}

/* Each relation in turn, with shapes, stored features' own geometries, and boxes. */
static void try_relations(struct scene *scene, struct site whole, size_t rounds, size_t matches[])
{
    uint64_t seed = 5;
    for (size_t round = 0; round < rounds; round++) {
        struct trial trial = {.scene = scene, .choice = scene_choose(scene, &seed)};
        struct spatial_test *test = &trial.test;
        size_t form = round / 10 % 5;
        test->relation = (enum relation)(round % 10);
        test->crs = scene_crs(scene);
        test->distance = whole.radius * random_between(&seed, 0, 0.1);
        test->geometry = form % 2
                             ? any_geometry(scene, &seed)
                             : shapes_random(&seed, form == 2 ? GEOMETRY_NONE : GEOMETRY_POLYGON,
                                             site_near(&seed, whole), &scene->arena);
        test->is_box = form >= 3;
        test->box = geometry_box(&test->geometry);
        if (test->is_box)
            test->geometry = shapes_box(test->box, &scene->arena);
        trial.oracle = oracle_of(&test->geometry, &scene->arena);
        run_trial(&trial, in_the_plane, round);
        matches[test->relation] += trial.matches;
    }
}

static void relations_on_mixed_features_that_touch(void)
{
    struct store *store = fixture_store();
    struct scene scene = {.name = "mixed", .crs = "EPSG:32633", .seed = 1};
    struct site whole = {5e5, 5e6, 4000, 8};
    scene_scatter(&scene, GEOMETRY_NONE, whole, 5000);
    scene_store(&scene, store, true);
    size_t matches[10] = {0};
    try_relations(&scene, whole, 200, matches);
    for (size_t i = 0; i < COUNT(matches); i++)
        EXPECT(matches[i] > 0, "relation %zu never held", i);
    scene_end(&scene);
    store_close(store);
}

static void relations_on_timed_points_with_thousands_equal(void)
{
    struct store *store = fixture_store();
    struct scene scene = {.name = "points", .crs = "EPSG:4326", .timed = true, .seed = 2};
    struct site whole = {12.3, 45.6, 2, 0};
    scene_scatter(&scene, GEOMETRY_POINT, whole, 40000);
    scene_store(&scene, store, true);
    size_t matches[10] = {0};
    try_relations(&scene, whole, 50, matches);
    CHECK(matches[RELATION_INTERSECTS] && matches[RELATION_WITHIN] && matches[RELATION_DWITHIN]);
    scene_end(&scene);
    store_close(store);
}

static void boxes_settle_nearly_all_of_a_polygon(void)
{
    uint64_t seed = 3;
    struct store *store = fixture_store();
    struct scene scene = {.name = "houses", .crs = "EPSG:4326", .seed = 3};
    for (size_t i = 0; i < 20000; i++) {
        struct site site = {random_between(&seed, 10, 14), random_between(&seed, 40, 44), 2e-4, 0};
        scene_add(&scene, shapes_star(&seed, site, 4, 0.8, &scene.arena));
    }
    scene_store(&scene, store, false);
    struct trial trial = {.scene = &scene, .choice = {-1, INT64_MIN, INT64_MAX, NULL}};
    trial.test.crs = crs_84();
    trial.test.geometry = shapes_star(&seed, (struct site){12, 42, 1.5, 0}, 120, 0.7, &scene.arena);
    trial.oracle = oracle_of(&trial.test.geometry, &scene.arena);
    run_trial(&trial, in_the_plane, 0);
    CHECK(trial.work.exact_tests > 0 && trial.work.exact_tests < trial.matches / 50);
    scene_end(&scene);
    store_close(store);
}

static void a_polygon_of_twenty_megabytes(void)
{
    uint64_t seed = 4;
    struct error err;
    struct store *store = fixture_store();
    struct scene scene = {.name = "coast", .crs = "EPSG:4326", .seed = 4};
    struct geometry coast =
        shapes_star(&seed, (struct site){0, 0, 10, 0}, 1320000, 0.9999, &scene.arena);
    scene_add(&scene, coast);
    scene_store(&scene, store, false);
    size_t matches = 0, rounds = 24;
    for (size_t round = 0; round < rounds; round++) {
        struct trial trial = {.scene = &scene, .choice = {-1, INT64_MIN, INT64_MAX, NULL}};
        const double *vertex = coast.xy + 2 * random_below(&seed, coast.vertex_count);
        double outward = round % 4 ? random_between(&seed, 0.9998, 1.0002) : 1;
        double point[] = {vertex[0] * outward, vertex[1] * outward};
        trial.test = (struct spatial_test){.crs = crs_84(), .is_box = round % 2};
        trial.test.box = box_grow(point_box(point), 1e-5 * (double)(round % 3), 0);
        trial.test.geometry = shapes_box(trial.test.box, &scene.arena);
        struct filter *filter = filter_spatial(&scene.arena, &trial.test);
        uint64_t count;
        MUST(query_count(scene.layer, filter, &trial.work, &count, &err));
        CHECK(count == oracle_meets(oracle_of(&trial.test.geometry, &scene.arena),
                                    scene_actor(&scene, 0)->oracle));
        matches += count;
    }
    CHECK(matches > 0 && matches < rounds);
    scene_end(&scene);
    store_close(store);
}

static enum truth on_the_globe(struct trial *trial, const struct actor *actor)
{
    const struct spatial_test *test = &trial->test;
    bool from_feature = actor->geometry.vertex_count == 1;
    double metres = from_feature ? oracle_geodesic(actor->geometry.xy, &test->geometry)
                                 : oracle_geodesic(test->geometry.xy, &actor->geometry);
    if (fabs(metres - test->distance) < 1e-3)
        return TRUTH_TOO_CLOSE;
    return (metres <= test->distance) == (test->relation == RELATION_DWITHIN);
}

/* Longitudes past 180 degrees stay as they are, and count as those a turn to the west. */
static void metres_across_the_antimeridian_and_the_pole(void)
{
    static const struct site sites[] = {
        {180, 60, 3, 0}, {-179, 61, 1, 0}, {0, 88, 1.9, 0}, {170, 88.5, 1.4, 0}};
    uint64_t seed = 6;
    struct store *store = fixture_store();
    for (size_t points = 0; points < 2; points++) {
        struct scene scene = {.name = points ? "points" : "shapes", .crs = "EPSG:4326", .seed = 6};
        for (size_t i = 0; i < COUNT(sites); i++)
            scene_scatter(&scene, points ? GEOMETRY_POINT : GEOMETRY_NONE, sites[i],
                          points ? 150 : 40);
        scene_store(&scene, store, false);
        size_t matches = 0;
        for (size_t round = 0; round < 12; round++) {
            struct trial trial = {.scene = &scene, .choice = {-1, INT64_MIN, INT64_MAX, NULL}};
            struct site site = site_near(&seed, sites[round % COUNT(sites)]);
            site.radius /= 2;
            trial.test = (struct spatial_test){
                .relation = round % 5 ? RELATION_DWITHIN : RELATION_BEYOND,
                .geometry = shapes_random(&seed, points ? 1 + round % 3 : GEOMETRY_POINT, site,
                                          &scene.arena),
                .crs = crs_84(),
                .distance = random_between(&seed, 1e3, 4e5),
                .in_metres = true};
            run_trial(&trial, on_the_globe, round);
            matches += trial.matches;
        }
        CHECK(matches > scene_size(&scene));
        scene_end(&scene);
    }
    store_close(store);
}

static void a_box_across_the_antimeridian(void)
{
    uint64_t seed = 7;
    struct store *store = fixture_store();
    struct scene scene = {.name = "pacific", .crs = "EPSG:4326", .seed = 7};
    scene_scatter(&scene, GEOMETRY_NONE, (struct site){179, 0, 4, 0}, 600);
    scene_scatter(&scene, GEOMETRY_NONE, (struct site){-179, 0, 4, 0}, 600);
    scene_store(&scene, store, false);
    for (size_t round = 0; round < 10; round++) {
        struct box box = {random_between(&seed, 176, 180), random_between(&seed, -3, 0),
                          random_between(&seed, -180, -176), random_between(&seed, 0, 3)};
        struct geometry east =
            shapes_box((struct box){box.min_x, box.min_y, 180, box.max_y}, &scene.arena);
        struct geometry west =
            shapes_box((struct box){-180, box.min_y, box.max_x, box.max_y}, &scene.arena);
        struct trial trial = {.scene = &scene,
                              .choice = scene_choose(&scene, &seed),
                              .oracle = oracle_of(&east, &scene.arena),
                              .other_side = oracle_of(&west, &scene.arena)};
        trial.test =
            (struct spatial_test){.relation = round % 2 ? RELATION_WITHIN : RELATION_INTERSECTS,
                                  .crs = crs_84(),
                                  .is_box = true,
                                  .box = box};
        run_trial(&trial, in_the_plane, round);
        CHECK(trial.matches > 0);
    }
    scene_end(&scene);
    store_close(store);
}

/* Points are judged where the filter was drawn. */
static enum truth where_drawn(struct trial *trial, const struct actor *actor)
{
    double xy[] = {actor->geometry.xy[0], actor->geometry.xy[1]};
    if (!transform_points(trial->outward, xy, 1))
        return TRUTH_NO;
    struct box box = trial->test.box;
    if (!trial->test.is_box) {
        if (crs_is_geographic(trial->test.crs))
            xy[0] = box.min_x + remainder(xy[0] - box.min_x, 360);
        return planar_locate(&trial->test.geometry, xy) != ZONE_OUTSIDE;
    }
    bool east = xy[0] >= box.min_x, west = xy[0] <= box.max_x;
    return xy[1] >= box.min_y && xy[1] <= box.max_y &&
           (box.min_x > box.max_x ? east || west : east && west);
}

/* A box between two features' images, which puts both exactly on its edge. */
static struct box box_between_features(struct trial *trial, uint64_t *seed)
{
    struct box box = BOX_EMPTY;
    for (size_t i = 0; i < 2; i++) {
        struct geometry point = any_geometry(trial->scene, seed);
        double xy[] = {point.xy[0], point.xy[1]};
        REQUIRE(transform_points(trial->outward, xy, 1));
        box = box_add_point(box, xy[0], xy[1]);
    }
    return box;
}

static void try_other_crs(struct scene *scene, const char *crs, struct box odd_box)
{
    uint64_t seed = 8;
    struct error err;
    for (size_t round = 0; round < 9; round++) {
        struct trial trial = {.scene = scene, .choice = {-1, INT64_MIN, INT64_MAX, NULL}};
        MUST(crs_defined(crs, &trial.test.crs, &err));
        MUST(transform_open(scene_crs(scene), trial.test.crs, &trial.outward, &err));
        struct box box = trial.test.box = round ? box_between_features(&trial, &seed) : odd_box;
        struct site site = {box.min_x, box.min_y, (box.max_y - box.min_y) / 2, 0};
        trial.test.is_box = round % 3 != 2;
        if (!trial.test.is_box)
            trial.test.geometry = shapes_star(&seed, site, 7, 0.5, &scene->arena);
        run_trial(&trial, where_drawn, round);
        EXPECT(trial.matches > 0 || !trial.test.is_box, "%s on %s, round %zu", crs, scene->crs,
               round);
        transform_close(trial.outward);
    }
}

static void filters_in_another_crs(void)
{
    static const struct {
        const char *name, *layer_crs;
        struct site site;
        const char *filter_crs;
        struct box odd_box;
    } cases[] = {
        {"a", "EPSG:4326", {10, 50, 30, 0}, "EPSG:3857", {-1e12, 6e6, 1e300, 1e12}},
        {"b", "EPSG:3857", {2e6, 6e6, 4e6, 0}, "OGC:CRS84", {-400, -400, 20, 400}},
        {"c", "EPSG:28992", {155e3, 463e3, 1e5, 0}, "OGC:CRS84", {-180, -90, 180, 90}},
        {"d", "EPSG:32633", {5e5, 5e6, 4e5, 0}, "EPSG:3857", {-9e7, -9e7, 17e5, 9e7}},
        {"e", "EPSG:3031", {0, 0, 2e6, 0}, "OGC:CRS84", {-180, -90, 180, -85}},
        {"f", "EPSG:3832", {33e5, 0, 2e6, 0}, "OGC:CRS84", {175, -5, -175, 5}},
        {"g", "EPSG:4326", {0, 80, 9, 0}, "EPSG:3413", {-1e6, -1e6, 1e6, 1e6}},
        {"h", "EPSG:4326", {178, -40, 1.9, 0}, "EPSG:2193", {19e5, 54e5, 26e5, 57e5}},
    };
    struct store *store = fixture_store();
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct scene scene = {.name = cases[i].name, .crs = cases[i].layer_crs, .seed = i};
        scene_scatter(&scene, GEOMETRY_POINT, cases[i].site, 2500);
        scene_store(&scene, store, false);
        try_other_crs(&scene, cases[i].filter_crs, cases[i].odd_box);
        scene_end(&scene);
    }
    store_close(store);
}

/* A straight line on a polar map passes close to the pole, though both its ends are far from it. */
static void long_edges_are_straight_in_their_own_crs(void)
{
    static const struct {
        struct box box;
        uint64_t count;
    } cases[] = {
        {{-180, -90, 180, -89.5}, 1}, {{-10, -89.2, 10, -89}, 2}, {{-10, -82, 10, -80}, 0}};
    struct error err;
    struct store *store = fixture_store();
    struct scene scene = {.name = "polar", .crs = "EPSG:3031"};
    scene_add(&scene, shapes_read("LINESTRING(-1000000 100000,1000000 100000)", &scene.arena));
    scene_add(&scene, shapes_box((struct box){-5e5, -5e5, 5e5, 5e5}, &scene.arena));
    scene_store(&scene, store, false);
    for (size_t i = 0; i < COUNT(cases); i++) {
        uint64_t count;
        MUST(query_count(scene.layer, filter_box(&scene.arena, cases[i].box, crs_84()),
                         &(struct work){0}, &count, &err));
        EXPECT(count == cases[i].count, "case %zu", i);
    }
    scene_end(&scene);
    store_close(store);
}

/* EPSG:3832 has 180 degrees at x = 3339585, and EPSG:3031 has it down the y axis. */
static void features_across_the_antimeridian_are_not_torn(void)
{
    static const char square[] = "POLYGON((32e5 0,35e5 0,35e5 1e5,32e5 1e5,32e5 0))";
    static const char hook[] = "POLYGON((32e5 0,35e5 0,35e5 1e5,33e5 1e5,33e5 5e5,35e5 5e5,"
                               "35e5 6e5,32e5 6e5,32e5 0))";
    static const char line[] = "LINESTRING(3339500 0,3339600 0)";
    static const char cap[] = "POLYGON((-5e5 -5e5,5e5 -5e5,5e5 5e5,-5e5 5e5,-5e5 -5e5),"
                              "(-1e5 -4e5,1e5 -4e5,1e5 -2e5,-1e5 -2e5,-1e5 -4e5))";
    static const char belt[] = "POLYGON((-5e5 -5e5,5e5 -5e5,5e5 5e5,-5e5 5e5,-5e5 -5e5),"
                               "(2e5 2e5,-2e5 2e5,-2e5 -2e5,2e5 -2e5,2e5 2e5))";
    static const struct {
        const char *layer_crs, *wkt;
        enum relation relation;
        struct box box;
        bool holds;
    } cases[] = {
        {"EPSG:3832", square, RELATION_INTERSECTS, {-170, -90, 170, 90}, false},
        {"EPSG:3832", square, RELATION_INTERSECTS, {-179, -90, 170, 90}, true},
        {"EPSG:3832", square, RELATION_WITHIN, {170, -90, -170, 90}, true},
        {"EPSG:3832", square, RELATION_WITHIN, {170, -5, 190, 5}, true},
        {"EPSG:3832", square, RELATION_WITHIN, {170, -90, -179, 90}, false},
        {"EPSG:3832", square, RELATION_CONTAINS, {179.5, 0.2, -179.5, 0.4}, true},
        {"EPSG:3832", line, RELATION_INTERSECTS, {-170, -90, 170, 90}, false},
        {"EPSG:3832", line, RELATION_WITHIN, {179, -1, -179, 1}, true},
        {"EPSG:3832", hook, RELATION_INTERSECTS, {179.9, 2, -179, 3}, false},
        {"EPSG:3832", hook, RELATION_TOUCHES, {179.9, 2, -179, 3}, false},
        {"EPSG:3031", cap, RELATION_WITHIN, {-180, -90, 180, -80}, true},
        {"EPSG:3031", cap, RELATION_WITHIN, {-170, -90, 170, 90}, false},
        {"EPSG:3031", cap, RELATION_CONTAINS, {-60, -89, 60, -87}, true},
        {"EPSG:3031", cap, RELATION_CONTAINS, {-179, -87.5, -175, -87}, false},
        {"EPSG:3031", cap, RELATION_CONTAINS, {175, -87.5, 179, -87}, false},
        {"EPSG:3031", belt, RELATION_WITHIN, {-180, -89, 180, -80}, true},
        {"EPSG:3031", belt, RELATION_OVERLAPS, {-180, -90, 180, -89}, false},
    };
    struct store *store = fixture_store();
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct scene scene = {.name = "torn", .crs = cases[i].layer_crs};
        scene_add(&scene, shapes_read(cases[i].wkt, &scene.arena));
        /* With this the block's box settles nothing. */
        scene_add(&scene, shapes_point(0, 5e6, &scene.arena));
        scene_store(&scene, store, false);
        struct spatial_test test = {
            .relation = cases[i].relation, .crs = crs_84(), .is_box = true, .box = cases[i].box};
        struct trial trial = {.scene = &scene};
        const bool *found = scan_ids(&trial, filter_spatial(&scene.arena, &test), &scene.arena);
        EXPECT(found[0] == cases[i].holds, "case %zu", i);
        scene_end(&scene);
    }
    store_close(store);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(relations_on_mixed_features_that_touch),
        CASE(relations_on_timed_points_with_thousands_equal),
        CASE(boxes_settle_nearly_all_of_a_polygon),
        CASE(a_polygon_of_twenty_megabytes),
        CASE(metres_across_the_antimeridian_and_the_pole),
        CASE(a_box_across_the_antimeridian),
        CASE(filters_in_another_crs),
        CASE(long_edges_are_straight_in_their_own_crs),
        CASE(features_across_the_antimeridian_are_not_torn),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
