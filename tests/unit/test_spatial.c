/* The native geometric tests, held equal to GEOS and to GeographicLib. */
#include "service/spatial/cover.h"
#include "service/spatial/mend.h"
#include "service/spatial/target.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/shapes.h"

static const enum relation topological[] = {RELATION_INTERSECTS, RELATION_EQUALS, RELATION_TOUCHES,
                                            RELATION_CROSSES,    RELATION_WITHIN, RELATION_CONTAINS,
                                            RELATION_OVERLAPS};

static const struct metric plane;

static struct geometry random_shape(uint64_t *seed, double lattice, struct arena *arena)
{
    struct site site = {random_between(seed, -2, 2), random_between(seed, -2, 2),
                        random_between(seed, 0.5, 6), lattice};
    return shapes_random(seed, GEOMETRY_NONE, site, arena);
}

static bool holds(const struct geometry *feature, enum relation relation,
                  const struct geometry *geometry)
{
    struct error err;
    struct target target = {.relation = relation, .distance = 0.5, .metric = &plane};
    bool result;
    MUST(target_aim(&target, geometry, &err));
    MUST(target_test(&target, feature, &result, &err));
    target_free(&target);
    return result;
}

static void sides_are_exact_where_doubles_round(void)
{
    /* Points a few bits off the diagonal, where the plain determinant's sign is noise. */
    for (int i = 0; i < 64; i++) {
        for (int j = 0; j < 64; j++) {
            double point[] = {0.5 + ldexp(i, -53), 0.5 + ldexp(j, -53)};
            CHECK(planar_side((double[]){12, 12}, (double[]){24, 24}, point) == (j > i) - (j < i));
        }
    }
    CHECK(planar_side((double[]){-1e308, -1e308}, (double[]){1e308, 1e308}, (double[]){1, 2}) == 1);
}

static void relations_equal_geos(void)
{
    uint64_t seed = 1;
    size_t held[COUNT(topological)] = {0};
    for (size_t round = 0; round < 4000; round++) {
        struct arena arena = {0};
        double lattice = round % 4 ? 1 : 0;
        struct geometry a = random_shape(&seed, lattice, &arena);
        struct geometry b = round % 50 ? random_shape(&seed, lattice, &arena) : a;
        const struct oracle *first = oracle_of(&a, &arena), *second = oracle_of(&b, &arena);
        for (size_t i = 0; i < COUNT(topological); i++) {
            bool expected = oracle_relate(first, topological[i], second, 0);
            held[i] += expected;
            EXPECT(holds(&a, topological[i], &b) == expected, "relation %d: %s and %s",
                   topological[i], shapes_text(&a, &arena), shapes_text(&b, &arena));
        }
        arena_release(&arena);
    }
    for (size_t i = 0; i < COUNT(topological); i++)
        EXPECT(held[i] > 30, "relation %d held only %zu times", topological[i], held[i]);
}

static void boxes_and_distances_equal_geos(void)
{
    uint64_t seed = 2;
    struct error err;
    struct figure figure = {0};
    for (size_t round = 0; round < 5000; round++) {
        struct arena arena = {0};
        struct geometry a = random_shape(&seed, round % 2 ? 1 : 0, &arena);
        struct geometry b = random_shape(&seed, round % 2 ? 1 : 0, &arena);
        const struct oracle *first = oracle_of(&a, &arena);
        MUST(figure_set(&figure, &a, &err));
        double distance;
        MUST(figure_distance(&figure, &plane, &b, (struct interest){0, INFINITY}, &distance, &err));
        CHECK(fabs(distance - oracle_distance(first, oracle_of(&b, &arena))) < 1e-12);

        double x = (double)random_below(&seed, 9) - 5, y = (double)random_below(&seed, 9) - 5;
        struct box box = {x, y, x + (double)random_below(&seed, 3),
                          y + (double)random_below(&seed, 3)};
        struct geometry drawn = shapes_box(box, &arena);
        bool meets = oracle_relate(first, RELATION_INTERSECTS, oracle_of(&drawn, &arena), 0);
        CHECK(planar_meets_box(&a, box) == meets);
        enum zone zone = figure_classify(&figure, box);
        CHECK((zone != ZONE_OUTSIDE) == meets);
        CHECK(zone != ZONE_INSIDE ||
              oracle_relate(first, RELATION_CONTAINS, oracle_of(&drawn, &arena), 0));
        arena_release(&arena);
    }
    figure_free(&figure);
}

/* Mostly where it is hardest: by the poles and the antimeridian. */
static struct site site_on_globe(uint64_t *seed, size_t round)
{
    struct site site = {random_between(seed, -180, 180), random_between(seed, -70, 70),
                        pow(10, random_between(seed, -3, 1)), 0};
    if (round % 3 == 0)
        site.y = copysign(90 - 2 * site.radius, site.y);
    if (round % 3 == 1)
        site.x = copysign(180, site.x);
    return site;
}

static void geodesic_distances_equal_sampling(void)
{
    uint64_t seed = 3;
    struct error err;
    struct metric metric;
    struct figure figure = {0};
    metric_init_geodesic(&metric, crs_84());
    for (size_t round = 0; round < 900; round++) {
        struct arena arena = {0};
        struct site site = site_on_globe(&seed, round);
        struct geometry shape = shapes_random(&seed, GEOMETRY_NONE, site, &arena);
        double spread = site.radius * (round % 5 ? 2 : 200);
        double point[] = {remainder(site.x + random_between(&seed, -spread, spread), 360),
                          fmin(fmax(site.y + random_between(&seed, -spread, spread), -90), 90)};
        MUST(figure_set(&figure, &shape, &err));
        double expected = oracle_geodesic(point, &shape);
        double found =
            figure_point_distance(&figure, &metric, point, (struct interest){0, INFINITY});
        EXPECT(fabs(found - expected) < 1e-3, "%.4f, not %.4f, from %.9f %.9f to %s", found,
               expected, point[0], point[1], shapes_text(&shape, &arena));
        CHECK(metric_at_least(&metric, point_box(point), figure.box) <= expected + 1e-6);
        CHECK(metric_at_most(&metric, point_box(point), figure.box) >= expected - 1e-6);
        CHECK(box_intersects(metric_reach(&metric, point_box(point), expected + 1e-3, figure.box),
                             figure.box));
        arena_release(&arena);
    }
    figure_free(&figure);
}

static void geodesic_distances_between_lines(void)
{
    static const struct {
        const char *a, *b;
        double nearest_of_b[2];
    } cases[] = {
        {"LINESTRING(179 0,179.5 1)", "LINESTRING(-179.5 0.5,-170 3)", {-179.5, 0.5}},
        {"LINESTRING(-100 60,100 60)", "LINESTRING(3 61,3 80)", {3, 61}},
        {"LINESTRING(0 89,0 89.9)", "LINESTRING(180 89.8,180 80)", {180, 89.8}},
        {"POLYGON((170 -5,190 -5,190 5,170 5,170 -5))", "LINESTRING(-175 0,-174 1)", {-175, 0}},
    };
    struct error err;
    struct arena arena = {0};
    struct metric metric;
    struct figure figure = {0};
    metric_init_geodesic(&metric, crs_84());
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct geometry a = shapes_read(cases[i].a, &arena), b = shapes_read(cases[i].b, &arena);
        double found, expected = oracle_geodesic(cases[i].nearest_of_b, &a);
        MUST(figure_set(&figure, &a, &err));
        MUST(figure_distance(&figure, &metric, &b, (struct interest){0, INFINITY}, &found, &err));
        EXPECT(fabs(found - expected) < 1e-3, "%s: %.4f, not %.4f", cases[i].a, found, expected);
    }
    figure_free(&figure);
    arena_release(&arena);
}

static void broken_geometries_get_answers(void)
{
    static const char bow_tie[] = "POLYGON((-5 -5,5 5,5 -5,-5 5,-5 -5))";
    static const char overlapping[] =
        "MULTIPOLYGON(((0 0,4 0,4 4,0 4,0 0)),((2 2,6 2,6 6,2 6,2 2)))";
    static const char collection[] = "GEOMETRYCOLLECTION(POLYGON((0 0,4 0,4 4,0 4,0 0)),"
                                     "POLYGON((2 2,6 2,6 6,2 6,2 2)),POINT(9 9))";
    static const struct {
        const char *feature;
        enum relation relation;
        const char *geometry;
        bool expected;
    } cases[] = {
        {bow_tie, RELATION_INTERSECTS, "POINT(4 0)", true},
        {bow_tie, RELATION_INTERSECTS, "POINT(0 4)", false},
        {bow_tie, RELATION_TOUCHES, "POLYGON((5 0,7 0,7 1,5 1,5 0))", true},
        {bow_tie, RELATION_OVERLAPS, "POLYGON((4 0,7 0,7 1,4 1,4 0))", true},
        {bow_tie, RELATION_EQUALS, bow_tie, true},
        {"LINESTRING(3 0,9 0)", RELATION_CROSSES, bow_tie, true},
        {"POINT(3 3)", RELATION_INTERSECTS, overlapping, true},
        {overlapping, RELATION_CONTAINS, "POINT(3 3)", true},
        {overlapping, RELATION_CONTAINS, "LINESTRING(1 1,5 5)", true},
        {"LINESTRING(1 1.5,5 4.7)", RELATION_WITHIN, overlapping, true},
        {overlapping, RELATION_CROSSES, "LINESTRING(1 1.5,5 4.7)", false},
        {collection, RELATION_CONTAINS, "LINESTRING(1 1,5 5)", true},
        {"LINESTRING(1 1,5 5)", RELATION_WITHIN, collection, true},
        {"LINESTRING(1 1,1 1)", RELATION_WITHIN, overlapping, true},
        {"POLYGON((0 0,1 0,2 0,0 0))", RELATION_CONTAINS, "POINT(1 0)", true},
        {"POINT(1 1)", RELATION_INTERSECTS, "POLYGON EMPTY", false},
        {"POINT(1 1)", RELATION_DWITHIN, "POLYGON EMPTY", false},
        {"POINT(1 1)", RELATION_CONTAINS, "POINT EMPTY", false},
    };
    struct arena arena = {0};
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct geometry feature = shapes_read(cases[i].feature, &arena);
        struct geometry geometry = shapes_read(cases[i].geometry, &arena);
        EXPECT(holds(&feature, cases[i].relation, &geometry) == cases[i].expected, "case %zu", i);
    }
    /* No reader lets these through, but a file can hold them: an open ring, and a short one. */
    uint32_t parts[] = {part_make(GEOMETRY_POLYGON, 2), part_make(GEOMETRY_RING, 3),
                        part_make(GEOMETRY_RING, 1)};
    struct geometry open = {parts, (double[]){0, 0, 4, 0, 4, 4, 3, 1}, NULL, 3, 4};
    struct geometry on_gap = shapes_point(2, 2, &arena), inside = shapes_point(3, 2, &arena);
    CHECK(holds(&open, RELATION_TOUCHES, &on_gap) && holds(&open, RELATION_CONTAINS, &inside));
    arena_release(&arena);
}

static void a_scribble_is_kept_from_geos(void)
{
    enum { VERTICES = 4000 };
    uint64_t seed = 5;
    struct error err;
    double xy[2 * VERTICES] = {0};
    for (size_t i = 2; i < COUNT(xy) - 2; i++)
        xy[i] = (double)random_below(&seed, 4096);
    const uint32_t parts[] = {part_make(GEOMETRY_POLYGON, 1), part_make(GEOMETRY_RING, VERTICES)};
    struct geometry scribble = {parts, xy, NULL, COUNT(parts), VERTICES}, hull = scribble;
    struct target target = {.relation = RELATION_EQUALS};
    MUST(target_aim(&target, &scribble, &err));
    CHECK(target_test(&target, &scribble, &(bool){0}, &err) == ST_LIMIT);
    target_free(&target);

    struct mender *mender = mender_open();
    MUST(mender_mend(mender, &hull, &err));
    CHECK(hull.part_count == 2 && hull.vertex_count < 100);
    CHECK(planar_locate(&hull, (double[]){2000, 2000}) == ZONE_INSIDE);
    mender_close(mender);
}

static enum zone classify(void *figure, struct box box)
{
    return figure_classify(figure, box);
}

static void the_cover_agrees_with_the_figure(void)
{
    uint64_t seed = 4;
    struct error err;
    struct arena arena = {0};
    struct geometry star = shapes_star(&seed, (struct site){0, 0, 10, 0}, 120, 0.7, &arena);
    struct figure figure = {0};
    struct cover cover = {0};
    MUST(figure_set(&figure, &star, &err));
    cover_reset(&cover, figure.box, classify, &figure);
    size_t asked = 100000, settled = 0;
    for (size_t i = 0; i < asked; i++) {
        double corner[] = {random_between(&seed, -9, 9), random_between(&seed, -9, 9)};
        struct box box = box_grow(point_box(corner), 0.002, 0.002);
        enum zone zone = cover_look_up(&cover, box);
        settled += zone != ZONE_BORDER;
        CHECK(zone == ZONE_BORDER || zone == figure_classify(&figure, box));
    }
    CHECK(settled > asked * 3 / 4);
    cover_free(&cover);
    figure_free(&figure);
    arena_release(&arena);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(sides_are_exact_where_doubles_round), CASE(relations_equal_geos),
        CASE(boxes_and_distances_equal_geos),      CASE(geodesic_distances_equal_sampling),
        CASE(geodesic_distances_between_lines),    CASE(broken_geometries_get_answers),
        CASE(a_scribble_is_kept_from_geos),        CASE(the_cover_agrees_with_the_figure),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
