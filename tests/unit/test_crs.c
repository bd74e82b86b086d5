#include "service/crs.h"
#include "tests/unit/support/check.h"

#include <proj.h>

static const struct crs *defined(const char *definition)
{
    struct error err;
    const struct crs *crs;
    MUST(crs_defined(definition, &crs, &err));
    return crs;
}

static struct transform *between(const char *from, const char *to)
{
    struct error err;
    struct transform *transform;
    MUST(transform_open(defined(from), defined(to), &transform, &err));
    return transform;
}

static void names_in_every_spelling(void)
{
    static const struct {
        const char *name, *definition;
        enum crs_spelling spelling;
        bool north_first;
    } cases[] = {
        {"epsg:4326", "EPSG:4326", CRS_SHORT, true},
        {"CRS:84", "OGC:CRS84", CRS_SHORT, false},
        {"urn:ogc:def:crs:EPSG::4326", "EPSG:4326", CRS_URN, true},
        {"urn:ogc:def:crs:EPSG:6.9:4269", "EPSG:4269", CRS_URN, true},
        {"urn:x-ogc:def:crs:EPSG:28992", "EPSG:28992", CRS_URN, false},
        {"urn:ogc:def:crs:OGC:1.3:CRS84", "OGC:CRS84", CRS_URN, false},
        {"http://www.opengis.net/def/crs/OGC/1.3/CRS84", "OGC:CRS84", CRS_URI, false},
        {"https://www.opengis.net/def/crs/EPSG/0/3035", "EPSG:3035", CRS_URI, true},
        {"http://www.opengis.net/gml/srs/epsg.xml#31467", "EPSG:31467", CRS_XML, true},
        {"[EPSG:32661]", "EPSG:32661", CRS_URI, true},
        {"EPSG:3031", "EPSG:3031", CRS_SHORT, false},
        {"EPSG:7415", "EPSG:7415", CRS_SHORT, false},
        {"EPSG:900913", "EPSG:3857", CRS_SHORT, false},
        {"ESRI:54009", "ESRI:54009", CRS_SHORT, false},
    };
    struct error err;
    for (size_t i = 0; i < COUNT(cases); i++) {
        const struct crs *crs, *again;
        enum crs_spelling spelling;
        MUST(crs_named(slice_of(cases[i].name), &crs, &spelling, &err));
        EXPECT(strcmp(crs_definition(crs), cases[i].definition) == 0 &&
                   spelling == cases[i].spelling && crs_north_first(crs) == cases[i].north_first,
               "%s", cases[i].name);
        for (spelling = CRS_SHORT; spelling <= CRS_URI; spelling++) {
            MUST(crs_named(slice_of(crs_name(crs, spelling)), &again, NULL, &err));
            CHECK(again == crs);
        }
    }
}

static void a_request_can_give_only_a_code(void)
{
    static const char *const refused[] = {
        "",           "EPSG:",          "EPSG:99999999",      "4326",       "WGS 84",
        "EPSG:5703",  "EPSG:4326+5773", "+proj=longlat",      "NONE:WGS84", "+init=some/file:1",
        "EPSG:4978",  "EPSG:x:4326",    "urn:ogc:def:crs:::", "EPSG:1024",  "WGS:84",
        "EPSG:04326", "EPSG:4326.0"};
    for (size_t i = 0; i < COUNT(refused); i++) {
        struct error err;
        const struct crs *crs;
        EXPECT(crs_named(slice_of(refused[i]), &crs, NULL, &err) == ST_INVALID, "%s", refused[i]);
    }
}

static void definitions_find_their_codes(void)
{
    CHECK(defined("GEOGCS[\"GCS_WGS_1984\",DATUM[\"D_WGS_1984\",SPHEROID[\"WGS_1984\",6378137,"
                  "298.257223563]],PRIMEM[\"Greenwich\",0],UNIT[\"Degree\",0.0174532925199433]]") ==
          crs_4326());
    CHECK(defined("+proj=utm +zone=33 +datum=WGS84") == defined("EPSG:32633"));
    const struct crs *own = defined("+proj=laea +lat_0=12.5 +lon_0=33.25 +datum=WGS84 +units=km");
    CHECK(!crs_name(own, CRS_URI) && crs_metres_per_unit(own) == 1000);
    CHECK(defined(crs_definition(own)) == own);
    CHECK(crs_equivalent(crs_84(), crs_4326()) && crs_equivalent(defined("EPSG:4979"), crs_84()));
    CHECK(!crs_equivalent(defined("EPSG:4269"), crs_84()));
    CHECK(fabs(crs_metres_per_unit(defined("EPSG:2263")) - 1200.0 / 3937) < 1e-12);
    CHECK(crs_is_geographic(defined("EPSG:4267")));
    CHECK(crs_ellipsoid(defined("EPSG:4267")).radius == 6378206.4);

    struct error err;
    struct transform *transform;
    const struct crs *local = defined("LOCAL_CS[\"floor plan\",UNIT[\"metre\",1]]");
    CHECK(transform_open(local, crs_84(), &transform, &err) == ST_INVALID);
}

static void web_mercator_equals_proj(void)
{
    uint64_t seed = 1;
    struct transform *forward = between("EPSG:4326", "EPSG:3857");
    struct transform *inverse = between("EPSG:3857", "OGC:CRS84");
    PJ *proj = proj_create_crs_to_crs(NULL, "OGC:CRS84", "EPSG:3857", NULL);
    REQUIRE(proj && transform_keeps_boxes(forward));
    for (size_t i = 0; i < 20000; i++) {
        double lon = random_between(&seed, -180, 180), lat = random_between(&seed, -89.9, 89.9);
        double xy[] = {lon, lat};
        PJ_COORD expected = proj_trans(proj, PJ_FWD, proj_coord(lon, lat, 0, 0));
        CHECK(transform_points(forward, xy, 1));
        CHECK(fabs(xy[0] - expected.xy.x) < 1e-7 && fabs(xy[1] - expected.xy.y) < 1e-6);
        expected = proj_trans(proj, PJ_INV, proj_coord(xy[0], xy[1], 0, 0));
        CHECK(transform_points(inverse, xy, 1));
        CHECK(fabs(xy[0] - expected.xy.x) < 1e-12 && fabs(xy[1] - expected.xy.y) < 1e-12);
    }
    double odd[] = {0, -90, 181, 0, 0, 91};
    CHECK(!transform_points(forward, odd, 3));
    CHECK(isfinite(odd[1]) && odd[1] < -2e8 && odd[2] > 20037509 && isinf(odd[4]) && isinf(odd[5]));
    proj_destroy(proj);
    transform_close(forward);
    transform_close(inverse);
}

static void transforms_are_east_first_and_pooled(void)
{
    struct transform *first = between("EPSG:4326", "EPSG:3035");
    double xy[] = {10, 52};
    CHECK(transform_points(first, xy, 1));
    CHECK(fabs(xy[0] - 4321000) < 1e-3 && fabs(xy[1] - 3210000) < 1e-3);
    struct transform *second = between("EPSG:4326", "EPSG:3035");
    CHECK(second != first);
    transform_close(second);
    CHECK(between("EPSG:4326", "EPSG:3035") == second);
    transform_close(second);
    transform_close(first);
    CHECK(between("EPSG:4326", "OGC:CRS84") == NULL);
}

static void boxes_hold_their_images(void)
{
    static const struct {
        const char *from, *to;
        struct box box;
        size_t count;
        double widest; /* of the first */
    } cases[] = {
        {"EPSG:32633", "OGC:CRS84", {2e5, 4e6, 8e5, 6e6}, 1, 10},
        {"EPSG:32633", "OGC:CRS84", {49e4, 5e6, 52e4, 501e4}, 1, 0.4},
        {"EPSG:32660", "OGC:CRS84", {6e5, 0, 9e5, 1e5}, 2, 3},
        {"EPSG:3031", "OGC:CRS84", {-1e6, -1e6, 2e6, 1.5e6}, 1, 360},
        {"EPSG:3413", "OGC:CRS84", {-1e3, -1e3, 2e3, 2e3}, 1, 360},
        {"EPSG:3413", "OGC:CRS84", {1e3, -1e4, 2e4, 2e4}, 2, 360},
        {"ESRI:54009", "OGC:CRS84", {-1.8e7, -9e6, 1.8e7, 9e6}, 1, 360},
        {"OGC:CRS84", "EPSG:3031", {-180, -90, 180, -60}, 1, 8e6},
        {"OGC:CRS84", "EPSG:3832", {170, -10, -170, 10}, 1, 2.3e6},
        {"OGC:CRS84", "EPSG:3857", {170, -10, -170, 10}, 2, 1.2e6},
        {"OGC:CRS84", "EPSG:3857", {-1e9, -1e9, 1e9, 1e9}, 1, INFINITY},
        {"OGC:CRS84", "EPSG:32633", {-180, -90, 180, 90}, 1, INFINITY},
        {"EPSG:3857", "EPSG:28992", {-9e7, -9e7, 9e7, 9e7}, 1, INFINITY},
        {"OGC:CRS84", "EPSG:3857", {0, 95, 10, 99}, 0, 0},
    };
    uint64_t seed = 2;
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct transform *transform = between(cases[i].from, cases[i].to);
        struct box box = cases[i].box, images[2] = {BOX_EMPTY, BOX_EMPTY};
        size_t count = transform_box(transform, box, images), missed = 0;
        EXPECT(count == cases[i].count && images[0].max_x - images[0].min_x <= cases[i].widest,
               "case %zu: %zu boxes, %g wide", i, count, images[0].max_x - images[0].min_x);
        bool crosses = box.min_x > box.max_x;
        for (size_t j = 0; j < 2000; j++) {
            double x = random_between(&seed, box.min_x, box.max_x + 360 * crosses);
            double y = random_between(&seed, box.min_y, box.max_y);
            x = j % 8 == 0 ? box.min_x : x;
            double xy[] = {crosses ? remainder(x, 360) : x, j % 8 == 1 ? box.max_y : y};
            bool moved = transform_points(transform, xy, 1);
            struct box at = {xy[0], xy[1], xy[0], xy[1]};
            missed += moved && !box_contains(images[0], at) && !box_contains(images[1], at);
        }
        EXPECT(missed == 0, "case %zu: %zu points missed", i, missed);
        transform_close(transform);
    }
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(names_in_every_spelling),
        CASE(a_request_can_give_only_a_code),
        CASE(definitions_find_their_codes),
        CASE(web_mercator_equals_proj),
        CASE(transforms_are_east_first_and_pooled),
        CASE(boxes_hold_their_images),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
