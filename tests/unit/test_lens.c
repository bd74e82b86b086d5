/* Outlines against an oracle that works backwards: a pixel is inside an outline exactly when the
 * point of the layer that it shows is inside the feature. A streak breaks that. */
#include "service/query/scan.h"
#include "service/render/lens.h"
#include "service/spatial/clip.h"
#include "tests/unit/support/fixture.h"
#include "tests/unit/support/shapes.h"

#define WORLD 20037508.342789244
#define ANTARCTICA "POLYGON((-180 -90,180 -90,180 -72,90 -66,0 -70,-90 -74,-180 -72,-180 -90))"
#define ROUND_THE_POLE "POLYGON((2e6 1e5,0 2.5e6,-1.5e6 0,1e5 -2e6,2e6 1e5))"
#define WIDE_BAND "POLYGON((-170 10,170 20,170 60,-170 50,-170 10),(-60 30,0 30,0 40,-60 30))"

enum { SIDE = 96 };

static const struct sight {
    const char *name, *layer_crs, *wkt, *view_crs;
    struct box box;
} sights[] = {
    {"unprojected", "EPSG:4326", WIDE_BAND, "EPSG:4326", {-100, 0, 20, 45}},
    {"edges bend",
     "EPSG:4326",
     "POLYGON((-150 -80,150 80,150 -80,-150 -80))",
     "EPSG:3857",
     {-WORLD, -WORLD, WORLD, WORLD}},
    {"Mercator's pole", "EPSG:4326", ANTARCTICA, "EPSG:3857", {-WORLD, -WORLD, WORLD, WORLD}},
    {"past 180", "EPSG:4326", WIDE_BAND, "EPSG:3857", {0.5 * WORLD, 0, 1.5 * WORLD, WORLD}},
    {"data past 180",
     "EPSG:4326",
     "POLYGON((150 0,230 0,230 60,150 0))",
     "EPSG:3857",
     {-WORLD, -WORLD, WORLD, WORLD}},
    {"from Mercator",
     "EPSG:3857",
     "POLYGON((-2e7 0,1e7 0,1e7 1.5e7,-2e7 0))",
     "EPSG:4326",
     {-180, -90, 180, 90}},
    {"Pacific Mercator", "EPSG:4326", WIDE_BAND, "EPSG:3832", {-WORLD, -1e7, WORLD, 1e7}},
    {"polar view", "EPSG:4326", ANTARCTICA, "EPSG:3031", {-4e6, -4e6, 4e6, 4e6}},
    {"polar view of a band", "EPSG:4326", WIDE_BAND, "EPSG:3413", {-9e6, -9e6, 9e6, 9e6}},
    {"a map cut at 30 west", "EPSG:4326", WIDE_BAND, "EPSG:8859", {-1.8e7, -9e6, 1.8e7, 9e6}},
    {"a cone", "EPSG:4326", WIDE_BAND, "EPSG:5070", {-9e6, -2e6, 9e6, 1.2e7}},
    {"polar data", "EPSG:3031", ROUND_THE_POLE, "EPSG:4326", {-180, -90, 180, -50}},
    {"arctic data", "EPSG:3413", ROUND_THE_POLE, "EPSG:3857", {-WORLD, 0, WORLD, WORLD}},
    {"a grid across 180",
     "EPSG:32760",
     "POLYGON((5e5 8e6,1.2e6 8e6,1.2e6 8.5e6,5e5 8e6))",
     "EPSG:4326",
     {-180, -20, -170, -10}},
    {"grid to grid",
     "EPSG:28992",
     "POLYGON((0 3e5,3e5 3e5,1e5 6e5,0 3e5))",
     "EPSG:25832",
     {1e5, 5.6e6, 4e5, 5.9e6}},
};

/* `edge` becomes the distance to the nearest ring, if that is less. */
static bool encloses(const struct geometry *geometry, double x, double y, double *edge)
{
    bool inside = false;
    const double *xy = geometry->xy;
    for (size_t i = 0; i < geometry->part_count; i++) {
        size_t count = part_is_path(geometry->parts[i]) ? part_count(geometry->parts[i]) : 0;
        for (const double *a = xy; a + 2 < xy + 2 * count; a += 2) {
            double dx = a[2] - a[0], dy = a[3] - a[1], squared = dx * dx + dy * dy + 1e-30;
            double t = fmin(fmax(((x - a[0]) * dx + (y - a[1]) * dy) / squared, 0), 1);
            *edge = fmin(*edge, hypot(a[0] + t * dx - x, a[1] + t * dy - y));
            if ((a[1] > y) != (a[3] > y))
                inside ^= x < a[0] + (y - a[1]) * dx / dy;
        }
        xy += 2 * count;
    }
    return inside;
}

static const struct layer *layer_of(struct store *store, const char *crs,
                                    const struct feature *features, size_t count,
                                    struct arena *arena)
{
    struct layer_spec spec = {.name = "seen", .crs = crs, .schema = {.time_field = FIELD_NONE}};
    fixture_load(store, &spec, features, count);
    return fixture_layer(store, "seen", arena);
}

/* The outline of the layer's only feature, in the arena. */
static struct geometry outline_of(const struct layer *layer, const struct view *view,
                                  struct arena *arena)
{
    struct error err = {0};
    struct work work = {0};
    struct lens *lens;
    struct scan *scan;
    const struct match *match;
    struct geometry outline;
    MUST(lens_open(layer, view, 4, 0.5, &lens, &err));
    MUST(scan_open(layer, NULL, NULL, &work, &scan, &err));
    MUST(scan_next(scan, &match, &err));
    MUST(lens_outline(lens, match->block, 0, &outline, &err));
    REQUIRE(geometry_copy(&outline, arena, &outline));
    scan_close(scan);
    lens_close(lens);
    return outline;
}

/* -1 if the point of the view is not on the Earth. */
static int shows_feature(struct transform *back, const struct crs *layer_crs,
                         const struct geometry *feature, double x, double y)
{
    double point[] = {x, y}, unused = 0;
    if (!transform_points(back, point, 1))
        return -1;
    double again[] = {point[0], point[1]};
    if (!transform_points_back(back, again, 1) || hypot(again[0] - x, again[1] - y) > 1)
        return -1;
    bool inside = encloses(feature, point[0], point[1], &unused);
    for (int turns = -1; crs_is_geographic(layer_crs) && turns <= 1; turns += 2)
        inside |= encloses(feature, point[0] + 360 * turns, point[1], &unused);
    return inside;
}

static void check_sight(struct store *store, const struct sight *sight)
{
    struct error err = {0};
    struct arena arena = {0};
    struct feature feature = {.geometry = shapes_read(sight->wkt, &arena)};
    struct view view = {.box = sight->box, .width = SIDE, .height = SIDE};
    const struct crs *layer_crs;
    struct transform *back;
    MUST(crs_defined(sight->layer_crs, &layer_crs, &err));
    MUST(crs_defined(sight->view_crs, &view.crs, &err));
    MUST(transform_open(view.crs, layer_crs, &back, &err));
    struct geometry outline =
        outline_of(layer_of(store, sight->layer_crs, &feature, 1, &arena), &view, &arena);

    size_t wrong = 0, filled = 0;
    for (int i = 0; i < SIDE * SIDE; i += 5) {
        double x = i % SIDE + 0.5, y = floor((double)i / SIDE) + 0.5, edge = INFINITY;
        int truth = shows_feature(back, layer_crs, &feature.geometry,
                                  view.box.min_x + x / SIDE * (view.box.max_x - view.box.min_x),
                                  view.box.max_y - y / SIDE * (view.box.max_y - view.box.min_y));
        bool drawn = encloses(&outline, x, y, &edge);
        wrong += truth >= 0 && edge > 0.2 && drawn != truth;
        filled += truth == 1;
    }
    EXPECT(!wrong && filled > 10, "%s: %zu wrong, %zu filled", sight->name, wrong, filled);
    EXPECT(box_contains((struct box){-4, -4, SIDE + 4, SIDE + 4}, geometry_box(&outline)),
           "%s: it reaches past the margin", sight->name);
    transform_close(back);
    arena_release(&arena);
}

static void outlines_cover_what_features_do(void)
{
    struct store *store = fixture_store();
    for (size_t i = 0; i < COUNT(sights); i++)
        check_sight(store, &sights[i]);
    store_close(store);
}

static void a_line_across_the_edge_of_the_map_is_broken(void)
{
    struct arena arena = {0};
    struct store *store = fixture_store();
    struct feature feature = {.geometry = shapes_read("LINESTRING(5e5 8e6,1.2e6 8e6)", &arena)};
    struct geometry outline =
        outline_of(layer_of(store, "EPSG:32760", &feature, 1, &arena),
                   &(struct view){crs_4326(), {-180, -90, 180, 90}, 720, 360}, &arena);
    REQUIRE(outline.part_count == 2);
    size_t first = part_count(outline.parts[0]);
    CHECK(path_length(outline.xy, first) < 14);
    CHECK(path_length(outline.xy + 2 * first, outline.vertex_count - first) < 14);
    arena_release(&arena);
    store_close(store);
}

static void patches_agree_with_the_projection(void)
{
    static const char *const systems[] = {"EPSG:3857", "EPSG:3035", "EPSG:32633", "EPSG:4326"};
    struct error err = {0};
    size_t fitted = 0, refused = 0;
    for (uint64_t seed = 5, round = 0; round < 200; round++) {
        struct view view = {.width = 256, .height = 256};
        struct transform *transform;
        struct projection projection;
        struct patch patch;
        double x = random_between(&seed, 5, 20), y = random_between(&seed, 30, 60);
        double side = exp2(random_between(&seed, -10, 4));
        struct box box = {x, y, x + side, y + side}, images[2];
        MUST(crs_defined(systems[round % COUNT(systems)], &view.crs, &err));
        MUST(transform_open(crs_84(), view.crs, &transform, &err));
        REQUIRE(transform_box(transform, box, images) == 1);
        transform_close(transform);
        view.box = images[0];
        MUST(projection_open(crs_84(), box, &view, 0, &projection, &err));
        patch_fit(&patch, &projection, &projection.panes[0], box, 0.01);
        fitted += patch.fits;
        refused += !patch.fits;
        for (int i = 0; patch.fits && i < 20; i++) {
            double exact[] = {random_between(&seed, x, x + side),
                              random_between(&seed, y, y + side)};
            double fast[] = {exact[0], exact[1]};
            projection_apply(&projection, &projection.panes[0], exact, 1);
            patch_apply(&patch, fast);
            CHECK(hypot(exact[0] - fast[0], exact[1] - fast[1]) < 0.03);
        }
        projection_close(&projection);
    }
    CHECK(fitted > 100 && refused > 10);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {CASE(outlines_cover_what_features_do),
                                              CASE(a_line_across_the_edge_of_the_map_is_broken),
                                              CASE(patches_agree_with_the_projection)};
    return check_main(argc, argv, cases, COUNT(cases));
}
