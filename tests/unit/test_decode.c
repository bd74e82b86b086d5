/* The readers of XML, GML, WKT, GeoJSON and plain text. */
#include "base/instant.h"
#include "base/number.h"
#include "service/decode/geojson.h"
#include "service/decode/gml.h"
#include "service/decode/text.h"
#include "service/decode/wkt.h"
#include "tests/unit/support/check.h"

/* `expected` is WKT, or after a '!' part of the error's message. */
struct row {
    const char *input, *expected;
};

static bool same_bytes(const void *a, const void *b, size_t size)
{
    return size == 0 || (a && b && memcmp(a, b, size) == 0);
}

static bool same_geometry(const struct geometry *a, const struct geometry *b)
{
    return a->part_count == b->part_count && a->vertex_count == b->vertex_count && !a->z == !b->z &&
           same_bytes(a->parts, b->parts, a->part_count * sizeof *a->parts) &&
           same_bytes(a->xy, b->xy, a->vertex_count * (2 * sizeof *a->xy)) &&
           (!a->z || same_bytes(a->z, b->z, a->vertex_count * sizeof *a->z));
}

typedef enum status geometry_reader(struct slice text, struct arena *arena, struct geometry *out,
                                    struct error *err);

static enum status from_wkt(struct slice text, struct arena *arena, struct geometry *out,
                            struct error *err)
{
    return wkt_read(text, &(size_t){0}, false, arena, out, err);
}

static void check_rows(geometry_reader *read, const struct row *rows, size_t count)
{
    struct arena arena = {0};
    for (const struct row *row = rows; row < rows + count; row++) {
        struct error err = {0};
        struct geometry found, expected;
        enum status st = read(slice_of(row->input), &arena, &found, &err);
        if (row->expected[0] == '!') {
            EXPECT(st != ST_OK && strstr(err.message, row->expected + 1), "%s gave \"%s\"",
                   row->input, err.message);
            continue;
        }
        EXPECT(st == ST_OK, "%s: %s", row->input, err.message);
        MUST(from_wkt(slice_of(row->expected), &arena, &expected, &err));
        EXPECT(st != ST_OK || same_geometry(&found, &expected), "%s is not %s", row->input,
               row->expected);
    }
    arena_release(&arena);
}

static void wkt_gives_parts_and_coordinates(void)
{
    struct arena arena = {0};
    struct error err;
    struct geometry found;
    size_t at = 2;
    MUST(wkt_read(
        SLICE("f(GeometryCollection(POINT EMPTY,POLYGON Z((0 1 7,2 1 8,2 3e+0 9,0 1 7))))"), &at,
        true, &arena, &found, &err));
    const uint32_t parts[] = {part_make(GEOMETRY_COLLECTION, 2), part_make(GEOMETRY_POINT, 0),
                              part_make(GEOMETRY_POLYGON, 1), part_make(GEOMETRY_RING, 4)};
    CHECK(same_geometry(&found, &(struct geometry){parts, (double[]){1, 0, 1, 2, 3, 2, 1, 0},
                                                   (double[]){7, 8, 9, 7}, 4, 4}));
    CHECK(at == 73);
    arena_release(&arena);

    static const struct row rows[] = {
        {"MULTIPOINT(1 2, 3 4)", "MULTIPOINT((1 2), (3 4))"},
        {"POINT M (1 2 3)", "POINT(1 2)"},
        {"POINT ZM (1 2 3 4)", "POINT(1 2 3)"},
        {"POINT(1 2, 3 4)", "!expected ')'"},
        {"POINT(1 inf)", "!'inf' is not a coordinate"},
        {"LINESTRING(1 2)", "!a line needs at least two vertices"},
        {"CIRCULARSTRING(0 0, 1 1, 2 0)", "!not 'CIRCULARSTRING'"},
    };
    check_rows(from_wkt, rows, COUNT(rows));
}

static enum status from_gml(struct slice text, struct arena *arena, struct geometry *out,
                            struct error *err)
{
    const xmlNode *root;
    const struct crs *crs;
    TRY(xml_parse(text, NULL, arena, &root, err));
    return gml_read_geometry(root, &(struct gml_options){{crs_84(), false}, AXES_BY_SPELLING},
                             arena, out, &crs, err);
}

#define TAG(name, content) "<" name ">" content "</" name ">"
#define RING TAG("LinearRing", TAG("posList", "0 0 4 0 4 4 0 0"))
#define HOLE TAG("LinearRing", TAG("coordinates", "2,1 3,1 3,2 2,1"))
#define PATCH TAG("PolygonPatch", TAG("exterior", RING))
#define SEGMENT(numbers) TAG("LineStringSegment", TAG("posList", numbers))
#define URN "srsName='urn:ogc:def:crs:EPSG::4326'"

static void gml_of_every_version(void)
{
    static const struct row rows[] = {
        {"<gml:Point " URN "><gml:name>a</gml:name><gml:pos>50 10</gml:pos></gml:Point>",
         "POINT(10 50)"},
        {"<Point srsName='EPSG:4326'><coord><X>10</X><Y>50</Y></coord></Point>", "POINT(10 50)"},
        {"<LineString " URN " srsDimension='3'><posList>2 1 3\n5 4 6</posList></LineString>",
         "LINESTRING(1 2 3, 4 5 6)"},
        {TAG("LineString", TAG("coordinates", " 1, 2,3\n4 ,5,6 ")), "LINESTRING(1 2 3, 4 5 6)"},
        {TAG("LineString", "<coordinates decimal=',' cs=' ' ts=';'>1,5 2; 3 4</coordinates>"),
         "LINESTRING(1.5 2, 3 4)"},
        {TAG("LineString", TAG("pos", "1 2") TAG("pointProperty", TAG("Point", TAG("pos", "3 4")))),
         "LINESTRING(1 2, 3 4)"},
        {TAG("Curve", TAG("segments", SEGMENT("0 0 1 1") SEGMENT("1 1 2 0"))),
         "LINESTRING(0 0, 1 1, 2 0)"},
        {TAG("Polygon", TAG("outerBoundaryIs", RING) TAG("innerBoundaryIs", HOLE)),
         "POLYGON((0 0, 4 0, 4 4, 0 0), (2 1, 3 1, 3 2, 2 1))"},
        {TAG("Surface", TAG("patches", PATCH)), "POLYGON((0 0, 4 0, 4 4, 0 0))"},
        {TAG("MultiSurface", TAG("surfaceMember", TAG("Surface", TAG("patches", PATCH PATCH)))),
         "MULTIPOLYGON(((0 0, 4 0, 4 4, 0 0)), ((0 0, 4 0, 4 4, 0 0)))"},
        {"<MultiPoint " URN
         ">" TAG("pointMembers",
                 TAG("Point", TAG("pos", "2 1")) TAG("Point", TAG("pos", "4 3"))) "</MultiPoint>",
         "MULTIPOINT(1 2, 3 4)"},
        {TAG("MultiGeometry",
             TAG("geometryMember", "<MultiCurve/>") TAG("geometryMember", "<Point/>")),
         "GEOMETRYCOLLECTION(MULTILINESTRING EMPTY, POINT EMPTY)"},
        {TAG("Box", TAG("coordinates", "1,2 3,4")), "POLYGON((1 2, 3 2, 3 4, 1 4, 1 2))"},
        {TAG("LineString", TAG("posList", "1 2 3 4 5")), "!do not divide into positions of 2"},
        {TAG("Point", TAG("pos", "1 NaN")), "!<pos>: 'NaN' is not a coordinate"},
        {TAG("Point", TAG("coordinates", "1 2")), "!with ',' between them"},
        {TAG("Curve", TAG("segments", SEGMENT("0 0 1 1") SEGMENT("5 5 2 0"))), "!does not start"},
        {TAG("Curve", TAG("segments", "<Arc/>")), "!<Arc>: only points, straight lines"},
        {TAG("Polygon", TAG("interior", RING)), "!expected exterior"},
        {TAG("MultiPoint", TAG("pointMember", RING)), "!a member of the right type"},
        {TAG("MultiPoint", "<pointMember xlink:href='#p'/>"), "!links are not followed"},
        {TAG("LineString", TAG("pos", "1 2") "<pos srsName='EPSG:3857'>1 2</pos>"), "!in one CRS"},
        {"<Point srsName='+init=epsg:4326'/>", "!line 1, <Point>"},
    };
    check_rows(from_gml, rows, COUNT(rows));
}

static void xml_from_outside_is_held_in_bounds(void)
{
    static const struct row rows[] = {
        {"<!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>", "!XML with a DTD is refused"},
        {"<!DOCTYPE a SYSTEM 'absent.dtd'><a/>", "!XML with a DTD is refused"},
        {"<a>&b;</a>", "!line 1, column 7: the XML is malformed"},
        {"<a>\n<b></a>", "!line 2"},
        {" \n", "!the XML is empty"},
    };
    check_rows(from_gml, rows, COUNT(rows));

    struct arena arena = {0};
    struct error err;
    const xmlNode *root;
    struct limits limits = {.xml_depth = 2};
    MUST(xml_parse(SLICE("\n<?xml version='1.0' encoding='ISO-8859-1'?>"
                         "<x:a y:Id='1&amp;2'> caf\xe9<!-- c --><b/>! </x:a>"),
                   &limits, &arena, &root, &err));
    CHECK(xml_is(root, "a") && xml_child_count(root) == 1 && xml_child(root, "b"));
    CHECK(strcmp(xml_attribute(root, "id"), "1&2") == 0 && !xml_attribute(root, "b"));
    CHECK(strcmp(xml_trimmed(root, &arena), "café!") == 0);
    CHECK(xml_parse(SLICE("<a><b><c/></b></a>"), &limits, &arena, &root, &err) == ST_LIMIT &&
          strstr(err.message, "xml-depth (2)"));

    struct buffer crowded = {0};
    buffer_text(&crowded, "<?x \"?><a");
    for (int i = 0; i < 600; i++) {
        buffer_text(&crowded, " b");
        buffer_integer(&crowded, i);
        buffer_text(&crowded, "='>'");
    }
    buffer_text(&crowded, "/>");
    CHECK(xml_parse(buffer_slice(&crowded), NULL, &arena, &root, &err) == ST_INVALID &&
          strstr(err.message, "attributes"));
    buffer_free(&crowded);
    arena_release(&arena);
}

static const struct field fields[] = {
    {"big", "big", VALUE_INTEGER, false, false, false},
    {"small", "small", VALUE_INTEGER, true, false, false},
    {"name", "name", VALUE_TEXT, false, false, false},
    {"tags", "tags", VALUE_TEXT, false, true, false},
    {"seen", "seen", VALUE_DATETIME, false, false, false},
};
static const struct schema schema = {fields, COUNT(fields), FIELD_NONE};

static enum status from_geojson(struct slice text, struct arena *arena, struct geometry *out,
                                struct error *err)
{
    struct geojson_features read;
    TRY(geojson_read_features(text, &(struct geojson_options){.schema = &schema}, arena, &read,
                              err));
    *out = read.features[read.count - 1].geometry;
    return ST_OK;
}

#define FEATURE(geometry, properties)                                                              \
    "{\"type\":\"Feature\",\"geometry\":" geometry ",\"properties\":{" properties "}}"
#define SHAPE(type, coordinates)                                                                   \
    FEATURE("{\"coordinates\":" coordinates ",\"type\":\"" type "\"}", "")
#define PLAIN FEATURE("null", "")

static void geojson_names_the_feature_and_the_field(void)
{
    static const struct row rows[] = {
        {SHAPE("Point", "[1, 2.5e0, 3, 4]"), "POINT(1 2.5 3)"},
        {SHAPE("MultiPolygon", "[[[[0,0],[4,0],[4,4],[0,0]]]]"),
         "MULTIPOLYGON(((0 0,4 0,4 4,0 0)))"},
        {FEATURE("{\"type\":\"GeometryCollection\",\"geometries\":[{\"type\":\"Point\","
                 "\"coordinates\":[]}]}",
                 ""),
         "GEOMETRYCOLLECTION(POINT EMPTY)"},
        {"\x1e" PLAIN "\n\x1e" SHAPE("LineString", "[[1,2],[3,4]]") "\n", "LINESTRING(1 2, 3 4)"},
        {PLAIN SHAPE("Polygon", "[[[0,0],[4,0],[4,4],[0,4]]]"),
         "!feature 2, field 'geom': a ring is not closed"},
        {SHAPE("Point", "[1]"), "!two or three numbers"},
        {SHAPE("Point", "[1,1e999]"), "!too large a number"},
        {SHAPE("Point", "[1,2,]"), "!expected a value"},
        {SHAPE("LineString", "[1,2]"), "!expected an array"},
        {SHAPE("Circle", "[1,2]"), "!'Circle' is not a type"},
        {"{\"features\":[" PLAIN "," FEATURE("null", "\"big\":\"7\"") "]}",
         "!feature 2, field 'big': '7' is a string, but the field's type is integer"},
        {FEATURE("null", "\"big\":1.5"), "!'1.5' is not an integer"},
        {FEATURE("null", "\"big\":9223372036854775808"), "!is not an integer"},
        {FEATURE("null", "\"big\":01"), "!expected ',' or '}'"},
        {FEATURE("null", "\"small\":3000000000"), "!does not fit in a 32-bit integer"},
        {FEATURE("null", "\"name\":[]"), "!is an array"},
        {FEATURE("null", "\"name\":\"\\ud83d\""), "!half a surrogate pair"},
        {FEATURE("null", "\"name\":\"\xc3\""), "!not valid UTF-8"},
        {FEATURE("null", "\"tags\":\"[1\""), "!is not a JSON array or object"},
        {FEATURE("null", "\"seen\":\"2024-03-05 and on\""), "!is not a timestamp"},
        {FEATURE("null", "\"other\":1"), "!feature 1: the layer has no field 'other'"},
        {"{\"type\":\"Point\",\"coordinates\":[1,2]}", "!the type here is 'Point'"},
        {"", "!the text is empty"},
    };
    check_rows(from_geojson, rows, COUNT(rows));
}

static void geojson_values_are_exact(void)
{
    struct arena arena = {0};
    struct error err;
    struct geojson_features read;
    struct geojson_options options = {&schema, {crs_4326(), true}, crs_web_mercator(), NULL, true};
    MUST(geojson_read_features(
        SLICE("{\"id\":7,\"properties\":{\"tags\":[1, {\"a\":\"\\n\"}],\"big\":9007199254740993,"
              "\"name\":\"\\u00e9\\ud83d\\ude00\\u0000\\\"\",\"small\":null},"
              "\"geometry\":{\"type\":\"Point\",\"coordinates\":[50,10]}}"),
        &options, &arena, &read, &err));
    const struct feature *feature = read.features;
    CHECK(read.single && read.given_id && feature->id == 7 && read.given_geometry);
    CHECK(read.given_fields[1] && feature->values[1].type == VALUE_NULL && !read.given_fields[4]);
    CHECK(feature->values[0].integer == 9007199254740993);
    CHECK(slice_equal(feature->values[2].text, SLICE("é😀\0\"")));
    CHECK(slice_equal(feature->values[3].text, SLICE("[1, {\"a\":\"\\n\"}]")));
    CHECK(hypot(feature->geometry.xy[0] - 1113194.91, feature->geometry.xy[1] - 6446275.84) < 0.01);

    options.patch = false;
    MUST(geojson_read_features(SLICE("{\"features\":[" SHAPE(
                                   "Point", "[5,6]") "],\"type\":\"FeatureCollection\",\"crs\":"
                                                     "{\"type\":\"name\",\"properties\":{\"name\":"
                                                     "\"urn:ogc:def:crs:EPSG::3857\"}}}"),
                               &options, &arena, &read, &err));
    CHECK(!read.single && read.count == 1 && read.features->geometry.xy[0] == 5);
    arena_release(&arena);
}

static void text_is_never_rounded_or_cut(void)
{
    static const struct {
        const char *text;
        enum value_type type;
        bool sound;
        int64_t integer;
    } rows[] = {
        {" 9007199254740993.00 ", VALUE_INTEGER, true, 9007199254740993},
        {"1e3", VALUE_INTEGER, true, 1000},
        {"1.00000000000000000001", VALUE_INTEGER, false, 0},
        {"1e17", VALUE_INTEGER, false, 0},
        {"", VALUE_INTEGER, false, 0},
        {"TRUE", VALUE_BOOLEAN, true, 1},
        {"2", VALUE_BOOLEAN, false, 0},
        {"1970-01-02T00:00:00+02:00", VALUE_DATE, true, MICROS_PER_DAY},
        {"1970-01-02T00:00:01Z", VALUE_DATE, false, 0},
        {"1970-01-02", VALUE_DATETIME, true, MICROS_PER_DAY},
        {"00:00:01", VALUE_DATETIME, false, 0},
        {"1.5 m", VALUE_REAL, false, 0},
    };
    for (size_t i = 0; i < COUNT(rows); i++) {
        struct error err;
        struct value value;
        bool sound = text_to_value(slice_of(rows[i].text), rows[i].type, &value, &err) == ST_OK;
        EXPECT(sound == rows[i].sound &&
                   (!sound || (value.type == rows[i].type && value.integer == rows[i].integer)),
               "'%s' as %s", rows[i].text, value_type_name(rows[i].type));
    }
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(wkt_gives_parts_and_coordinates),    CASE(gml_of_every_version),
        CASE(xml_from_outside_is_held_in_bounds), CASE(geojson_names_the_feature_and_the_field),
        CASE(geojson_values_are_exact),           CASE(text_is_never_rounded_or_cut),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
