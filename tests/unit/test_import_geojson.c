/* GeoJSON files as people and programs write them. */
#include "tests/unit/support/check.h"
#include "tests/unit/support/sources.h"

static void forms(void)
{
    const struct source_case cases[] = {
        {"a collection",
         SLICE("{\"type\":\"FeatureCollection\",\"features\":[{\"properties\":{\"a\":1},"
               "\"geometry\":{\"type\":\"Point\",\"coordinates\":[1,2]}},{\"properties\":{\"b\":"
               "\"é\"},\"geometry\":null}]}"),
         "a:integer b:text\n1|Point(1 2)|1|~\n2|~|~|é", .told = ""},
        {"members in any order",
         SLICE("{\"features\":[{\"geometry\":{\"coordinates\":[1,2],\"type\":\"Point\"}}],\"type\":"
               "\"FeatureCollection\"}"),
         "\n1|Point(1 2)", .told = ""},
        {"a bare geometry", SLICE("{\"type\":\"Point\",\"coordinates\":[1,2]}"), "\n1|Point(1 2)",
         .told = ""},
        {"an array of features",
         SLICE("[{\"properties\":{},\"geometry\":{\"type\":\"Point\",\"coordinates\":[1,2]}},{"
               "\"properties\":{},\"geometry\":null}]"),
         "\n1|Point(1 2)\n2|~", .told = ""},
        {"a text sequence",
         SLICE("\036{\"properties\":{},\"geometry\":{\"type\":\"Point\",\"coordinates\":[1,2]}}"
               "\r\n\036{\"properties\":{},\"geometry\":null}\r\n"),
         "\n1|Point(1 2)\n2|~", .told = ""},
        {"no features", SLICE("{\"type\":\"FeatureCollection\",\"features\":[]}"), "", .told = ""},
        {"a remark and last commas",
         SLICE("// saved\n{\"features\":[{\"properties\":{\"a\":1,},},]}"), "a:integer\n1|~|1",
         .told = ""},
        {"coordinates in quotes",
         SLICE("{\"properties\":{},\"geometry\":{\"type\":\"Point\",\"coordinates\":[\"1.5\",\"2\"]"
               "}}"),
         "\n1|Point(1.5 2)", .told = ""},
        {"Windows-1252", SLICE("{\"properties\":{\"v\":\"Caf\351\"},\"geometry\":null}"),
         "v:text\n1|~|Café", .told = "Windows-1252"},
        {"an open ring with measures",
         SLICE("{\"type\":\"Polygon\",\"coordinates\":[[[0,0,1,9],[1,0,2,9],[1,1,3,9]],[]]}"),
         "\n1|Polygon((0 0 1,1 0 2,1 1 3,0 0 1))", .told = "M values"},
        {"a named CRS",
         SLICE("{\"type\":\"FeatureCollection\",\"crs\":{\"type\":\"name\",\"properties\":{"
               "\"name\":\"urn:ogc:def:crs:EPSG::3857\"}},\"features\":[{\"properties\":{},"
               "\"geometry\":{\"type\":\"Point\",\"coordinates\":[1,2]}}]}"),
         "t EPSG:3857:\n1|Point(1 2)", .told = ""},
        {"metres with no CRS", SLICE("{\"type\":\"Point\",\"coordinates\":[500000,5000000]}"), NULL,
         .told = "--crs"},
        {"cut short",
         SLICE("{\"type\":\"FeatureCollection\",\"features\":[{\"properties\":{},\"geometry\":null}"
               ",{\"properties\":{\"a\""),
         NULL, .told = "feature 2"},
        {"other JSON", SLICE("[{\"lat\":1,\"lon\":2}]"), NULL, .told = "not a GeoJSON feature"},
        {"broken lines",
         SLICE("{\"properties\":{},\"geometry\":null}\n{\"properties\":{\n{\"properties\":{},"
               "\"geometry\":{\"type\":\"Point\",\"coordinates\":[1]}}\n{\"properties\":{},"
               "\"geometry\":null}"),
         "\n1|~\nskipped feature 2\nskipped feature 3\n4|~", .told = "", .skip = true},
    };
    source_cases_run("t.geojson", cases, COUNT(cases));
}

static void values(void)
{
    const struct source_case cases[] = {
        {"64 bits",
         SLICE("{\"properties\":{\"v\":9007199254740993},\"geometry\":null}\n{\"properties\":{"
               "\"v\":null},\"geometry\":null}"),
         "v:integer\n1|~|9007199254740993\n2|~|~", .told = ""},
        {"a late fraction",
         SLICE("{\"properties\":{\"v\":1},\"geometry\":null}\n{\"properties\":{\"v\":0.5},"
               "\"geometry\":null}\n{\"properties\":{\"v\":NaN},\"geometry\":null}\n{"
               "\"properties\":{\"v\":-Infinity},\"geometry\":null}"),
         "v:real\n1|~|1\n2|~|0.5\n3|~|NaN\n4|~|-Infinity", .told = ""},
        {"too many digits",
         SLICE("{\"properties\":{\"v\":1180591620717411303424},\"geometry\":null}"),
         "v:text\n1|~|1180591620717411303424", .told = "digits"},
        {"mixed",
         SLICE("{\"properties\":{\"v\":1.50},\"geometry\":null}\n{\"properties\":{\"v\":\"x\"},"
               "\"geometry\":null}\n{\"properties\":{\"v\":true},\"geometry\":null}"),
         "v:text\n1|~|1.50\n2|~|x\n3|~|true", .told = "mixed"},
        {"digits in quotes",
         SLICE("{\"properties\":{\"v\":\"00501\"},\"geometry\":null}\n{\"properties\":{\"v\":\"7\"}"
               ",\"geometry\":null}"),
         "v:text\n1|~|00501\n2|~|7", .told = ""},
        {"nested", SLICE("{\"properties\":{\"v\":[1,{\"a\":\"]\"}]},\"geometry\":null}"),
         "v:json\n1|~|[1,{\"a\":\"]\"}]", .told = ""},
        {"microseconds and zones",
         SLICE("{\"properties\":{\"v\":\"2024-03-01T00:30:00.123456+02:00\"},\"geometry\":null}"),
         "v:datetime\n1|~|2024-03-01T00:30:00.123456+02:00", .told = ""},
        {"dates in other spellings",
         SLICE("{\"properties\":{\"v\":\"31/01/2024\"},\"geometry\":null}"),
         "v:text\n1|~|31/01/2024", .told = "--type"},
        {"those as the time",
         SLICE("{\"properties\":{\"v\":\"01/02/"
               "2024\"},\"geometry\":null}\n{\"properties\":{\"v\":\"31/01/"
               "2024\"},\"geometry\":null}"),
         "@v:date\n1|~|2024-02-01\n2|~|2024-01-31", .told = "day first",
         .options = {.time_field = "v"}},
        {"milliseconds as the time",
         SLICE("{\"properties\":{\"v\":1517966773840},\"geometry\":null}"),
         "@v:datetime\n1|~|2018-02-07T01:26:13.840Z", .told = "milliseconds",
         .options = {.time_field = "v"}},
        {"a field left out", SLICE("{\"properties\":{\"a\":1,\"b\":2},\"geometry\":null}"),
         "b:integer\n1|~|2", .told = "", .options = {.omit = {(const char *[]){"a"}, 1}}},
    };
    source_cases_run("t.geojson", cases, COUNT(cases));
}

static void ids(void)
{
    const struct source_case cases[] = {
        {"their own", SLICE("{\"id\":7,\"geometry\":null}\n{\"id\":0,\"geometry\":null}"),
         "\n7|~\n0|~", .told = ""},
        {"repeated", SLICE("{\"id\":7,\"geometry\":null}\n{\"id\":7,\"geometry\":null}"),
         "id:integer\n1|~|7\n2|~|7", .told = "field 'id'"},
        {"negative", SLICE("{\"id\":-1,\"geometry\":null}\n{\"id\":2,\"geometry\":null}"),
         "id:integer\n1|~|-1\n2|~|2", .told = "field 'id'"},
        {"some missing", SLICE("{\"id\":5,\"geometry\":null}\n{\"id\":null,\"geometry\":null}"),
         "id:integer\n1|~|5\n2|~|~", .told = "field 'id'"},
        {"text", SLICE("{\"id\":\"a\",\"geometry\":null}"), "id:text\n1|~|a", .told = "field 'id'"},
        {"beside a property of that name",
         SLICE("{\"id\":\"a\",\"properties\":{\"id\":1},\"geometry\":null}"),
         "feature_id:text id:integer\n1|~|a|1", .told = "field 'feature_id'"},
    };
    source_cases_run("t.geojson", cases, COUNT(cases));
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(forms),
        CASE(values),
        CASE(ids),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
