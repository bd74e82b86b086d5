/* What each language's filters become when bound, and how bad ones are refused. */
#include "base/instant.h"
#include "base/number.h"
#include "service/filter/cql2.h"
#include "service/filter/fes.h"
#include "service/filter/pairing.h"
#include "service/filter/selection.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/sheet.h"

static void print_value(const struct value *value, struct buffer *out)
{
    char text[INSTANT_MAX_CHARS];
    if (value->type == VALUE_TEXT)
        buffer_append(out, value->text.data, value->text.size);
    else if (value->type == VALUE_REAL)
        buffer_real(out, value->real);
    else if (value->type == VALUE_INTEGER || value->type == VALUE_BOOLEAN)
        buffer_integer(out, value->integer);
    else if (value->type != VALUE_NULL && value->integer != INT64_MAX)
        buffer_append(out, text, (size_t)(instant_print(text, value) - text));
}

static void print_spatial(const struct spatial_test *test, struct buffer *out)
{
    static const char *const names[] = {"intersects", "disjoint", "equals",   "touches", "crosses",
                                        "within",     "contains", "overlaps", "dwithin", "beyond"};
    struct box box = test->is_box ? test->box : geometry_box(&test->geometry);
    const double numbers[] = {box.min_x, box.min_y, box.max_x, box.max_y, test->distance};
    buffer_text(out, names[test->relation]);
    buffer_char(out, ' ');
    buffer_text(out, test->is_box ? "box" : geometry_type_name(geometry_type(&test->geometry)));
    for (size_t i = 0; i < 4U + (test->relation >= RELATION_DWITHIN); i++) {
        buffer_char(out, ' ');
        buffer_real(out, numbers[i]);
    }
    buffer_text(out, test->in_metres ? "m" : "");
    buffer_text(out, crs_is_geographic(test->crs) ? "" : " projected");
}

static void print(const struct layer *layer, const struct filter *node, struct buffer *out)
{
    static const char *const names[] = {"true", "false", "and", "or", "not", "", "", "missing "};
    if (node->op == FILTER_SPATIAL) {
        print_spatial(&node->spatial, out);
        return;
    }
    if (node->op >= FILTER_LITERAL) {
        buffer_text(out, node->op == FILTER_LITERAL ? "unknown" : "rows");
        return;
    }
    buffer_text(out, node->op == FILTER_IDS ? "ids" : names[node->op]);
    if (node->field != FIELD_NONE)
        buffer_text(out, node->field < 0 ? "geom" : layer->spec.schema.fields[node->field].name);
    for (size_t i = 0; i < node->child_count; i++) {
        buffer_text(out, i ? ", " : "(");
        print(layer, node->children[i], out);
        buffer_text(out, i + 1 == node->child_count ? ")" : "");
    }
    if (node->op == FILTER_RANGE) {
        buffer_char(out, node->range.low_excluded ? '(' : '[');
        print_value(&node->range.low, out);
        buffer_char(out, ',');
        print_value(&node->range.high, out);
        buffer_char(out, node->range.high_excluded ? ')' : ']');
    }
    for (size_t i = 0; node->op == FILTER_SET && i < node->set.count; i++) {
        buffer_char(out, ' ');
        print_value(&node->set.values[i], out);
    }
    for (size_t i = 0; node->op == FILTER_IDS && i < node->ids.count; i++) {
        buffer_char(out, ' ');
        buffer_integer(out, node->ids.values[i]);
    }
}

enum language { TEXT, JSON, ECQL, FES };

static enum status parse(enum language language, struct slice text, const struct limits *limits,
                         struct arena *arena, struct filter **out, struct error *err)
{
    struct cql2_options options = {.limits = limits, .ecql = language == ECQL};
    if (language != FES)
        return (language == JSON ? cql2_read_json : cql2_read_text)(text, &options, arena, out,
                                                                    err);
    const xmlNode *root;
    TRY(xml_parse(text, limits, arena, &root, err));
    return fes_read(root, &(struct fes_options){.gml.rule = AXES_BY_SPELLING, .limits = limits},
                    arena, out, err);
}

/* `expected` is the bound tree as print() has it, or after a '!' part of the error's message. */
struct row {
    const char *input, *expected;
};

static void check_result(const struct row *row, const struct layer *layer, enum status st,
                         const struct filter *bound, const struct error *err)
{
    struct buffer printed = {0};
    if (st == ST_OK)
        print(layer, bound, &printed);
    const char *found = st == ST_OK ? buffer_string(&printed) : err->message;
    bool right = row->expected[0] == '!' ? st != ST_OK && strstr(found, row->expected + 1)
                                         : st == ST_OK && strcmp(found, row->expected) == 0;
    EXPECT(right, "%.200s gave \"%s\", not \"%s\"", row->input, found, row->expected);
    buffer_free(&printed);
}

static void check_rows(enum language language, const struct row *rows, size_t count)
{
    struct sheet *sheet = sheet_open(SHEET_MIXED);
    for (const struct row *row = rows; row < rows + count; row++) {
        struct error err;
        struct filter *filter = NULL;
        enum status st = parse(language, slice_of(row->input), NULL, &sheet->arena, &filter, &err);
        if (st == ST_OK)
            st = filter_bind(filter, &sheet->layer, &sheet->arena, &filter, &err);
        check_result(row, &sheet->layer, st, filter, &err);
    }
    sheet_close(sheet);
}

static void binding_lowers_to_what_indexes_answer(void)
{
    static const struct row rows[] = {
        {"count > 1 AND (name = 'a' AND 10 >= count)", "and(count(1,10], name[a,a])"},
        {"count > 5 AND count < 5", "not(count[,])"},
        {"count = 3 OR (name = 'b' OR count IN (1, 3, 2))", "or(count 1 2 3, name[b,b])"},
        {"count NOT BETWEEN 2 * 3 AND 2 ^ 4", "not(count[6,16])"},
        {"count < 2.5", "count[,2]"},
        {"count >= -2.5", "count[-2,]"},
        {"count = 2.5", "not(count[,])"},
        {"count < 1e30", "count[,9223372036854775807]"},
        {"count = 9007199254740993", "count[9007199254740993,9007199254740993]"},
        {"size = 9007199254740993", "not(size[,])"},
        {"count = -9223372036854775808", "count[-9223372036854775808,-9223372036854775808]"},
        {"count = '7'", "count[7,7]"},
        {"count = NULL", "unknown"},
        {"NOT NOT open", "open[1,1]"},
        {"name LIKE 'ab%'", "name[ab,ac)"},
        {"name LIKE 'a\\%b'", "name[a%b,a%b]"},
        {"name LIKE 'ab_'", "and(name[ab,ac), rows)"},
        {"name LIKE '%'", "name[,]"},
        {"name ILIKE 'ab%'", "rows"},
        {"name = 'it''s' OR name = 'that\\'s'", "name it's that's"},
        {"\"a note\" IS NOT NULL AND a_note IS NULL", "and(not(missing a note), missing a note)"},
        {"geom IS NULL OR 1 > 2", "missing geom"},
        {"id IN (3, 1) OR id = 'things.2' OR id = 'other.4'", "ids 1 2 3"},
        {"date > '2024-03-01T12:00:00Z'", "date(2024-03-01,]"},
        {"date >= 2024-03-01", "date[2024-03-01,]"},
        {"T_INTERSECTS(start, DATE('2024-03-01'))",
         "start[2024-03-01T00:00:00Z,2024-03-01T23:59:59.999999Z]"},
        {"T_AFTER(start, INTERVAL('..', '2024-03-01T00:30:00.250+02:00'))",
         "start(2024-02-29T22:30:00.250Z,]"},
        {"S_CONTAINS(BBOX(170, -10, -170, 10), geom)", "within box 170 -10 -170 10"},
        {"s_touches(geometry, BBOX(1, 2, 0, 3, 4, 9))", "touches box 1 2 3 4"},
        {"S_CROSSES(geom, LINESTRING Z (1 2 3, 4 5 6))", "crosses LineString 1 2 4 5"},
        {"S_DWITHIN(geom, POINT(1 2), 1.5, 'km')", "dwithin Point 1 2 1 2 1500m"},
    };
    check_rows(TEXT, rows, COUNT(rows));
}

static void constants_fold(void)
{
    static const struct row rows[] = {
        {"1 + 2 * 3 = 7 AND 2 ^ 3 ^ 2 = 512 AND 10 - 3 - 2 = 5 AND - (2) = -2", "true"},
        {"7 / 2 = 3.5 AND 7 div 2 = 3 AND -7 % 4 = -3 AND 2 ^ -1 = .5", "true"},
        {"9223372036854775807 + 1 > 9223372036854775807", "true"},
        {"CASEI('Straße') = CASEI('STRASSE') AND CASEI('ΟΔΟΣ') = CASEI('οδος')", "true"},
        {"ACCENTI('Chișinău') = 'Chisinau' AND ACCENTI('が') <> 'か'", "true"},
        {"'Straße' ILIKE 'STRA_E' AND 'äb' LIKE '_b' AND 'aXbXc' LIKE '%X_'", "true"},
        {"'ab' LIKE 'a' OR 'a' LIKE 'a_' OR 'A' LIKE 'a'", "false"},
        {"upper('äb') = 'ÄB' AND lower('ÄB') = 'äb' AND strLength(strTrim(' äb ')) = 2", "true"},
        {"concat('a', 1, 2.5, TRUE) = 'a12.5true'", "true"},
        {"abs(-3) = 3 AND floor(-2.5) = -3 AND ceil(2.5) = 3 AND round(2.5) = 3", "true"},
        {"S_WITHIN(POINT(1 1), BBOX(0, 0, 2, 2)) AND S_DISJOINT(POINT(1 1), POINT(1 2))", "true"},
        {"S_DWITHIN(POINT(0 0), POINT(0 1), 110, km)", "false"},
        {"S_DWITHIN(POINT(0 0), POINT(0 1), 111, km)", "true"},
    };
    check_rows(TEXT, rows, COUNT(rows));
}

static void bad_text_names_the_place_and_the_cause(void)
{
    static const struct row rows[] = {
        {" ", "!the filter is empty"},
        {"name = 'é' AND nmae = 'a'", "!character 16: layer 'things' has no field 'nmae' (did you"},
        {"zzzzzzzz = 1", "!it has geom, count, size"},
        {"count = 'many'", "!field 'count' (integer): character 9: 'many' is not a number"},
        {"name = 5", "!put text in single quotes"},
        {"name > count", "!character 8: field 'count' has type integer, where text is needed"},
        {"count LIKE 'a'", "!character 1: field 'count' has type integer"},
        {"start > '2024-13-01'", "!'2024-13-01' is not a timestamp"},
        {"count >", "!character 8: the filter ends where a value"},
        {"count > 1 size", "!character 11: expected an operator or the end of the filter"},
        {"(count > 1", "!ends where ')' should follow"},
        {"name = 'a", "!character 8: this ' is never closed"},
        {"count NOT = 1", "!expected LIKE, BETWEEN or IN"},
        {"count IN ()", "!IN needs at least one value"},
        {"count + 1", "!expected a condition"},
        {"1 < count < 3", "!expected a value, not a condition"},
        {"count / 0 = 1", "!character 9: division by zero"},
        {"count = 1e999", "!a number that a double can hold"},
        {"frob(name) = 1", "!there is no function or operator 'frob'"},
        {"casei(name, name) = 'a'", "!casei takes 1 argument, not 2"},
        {"geom = 1", "!'geom' is the geometry"},
        {"S_WITHIN(name, POINT(1 2))", "!field 'name' is not a geometry"},
        {"S_WITHIN(geom)", "!S_WITHIN takes 2, not 1"},
        {"S_WITHIN(geom, POINT(1))", "!character 23: a position needs two numbers"},
        {"S_WITHIN(geom, POLYGON((0 0, 1 0, 1 1, 0 1)))", "!character 16: a ring is not closed"},
        {"S_WITHIN(geom, BBOX(0, 5, 1, 4))", "!north of its second"},
        {"S_DWITHIN(geom, POINT(1 2), -1)", "!not negative"},
        {"S_DWITHIN(geom, POINT(1 2), 1, parsecs)", "!'parsecs' is not a unit"},
        {"S_DWITHIN(POINT(0 80), LINESTRING(0 0, 1e9 1), 1)", "!two turns of the globe"},
        {"T_AFTER(count, DATE('2024-03-01'))", "!field 'count' has type integer"},
        {"T_AFTER(date, INTERVAL('2024-03-02', '2024-03-01'))", "!ends before it starts"},
        {"name = '\xff'", "!not valid UTF-8"},
    };
    check_rows(TEXT, rows, COUNT(rows));
}

static void ecql_has_geoservers_forms(void)
{
    static const struct row rows[] = {
        {"INCLUDE", "true"},
        {"EXCLUDE OR name = 007", "name[007,007]"},
        {"count != -3 AND 10 > 9", "not(count[-3,-3])"},
        {"name = 'C:\\'", "name[C:\\,C:\\]"},
        {"IN ('things.2', 'other.3', 1)", "ids 1 2"},
        {"BBOX(the_geom, 1, 2, 3, 4)", "intersects box 1 2 3 4"},
        {"BBOX(geom, 1, 2, 3, 4, 'urn:ogc:def:crs:EPSG::4326')", "intersects box 2 1 4 3"},
        {"INTERSECTS(geom, SRID=3857;POINT(1 2))", "intersects Point 1 2 1 2 projected"},
        {"WITHIN(geom, ENVELOPE(1, 3, 4, 2))", "within box 1 2 3 4"},
        {"DWITHIN(geom, POINT(1 2), 2, nautical miles)", "dwithin Point 1 2 1 2 3704m"},
        {"BEYOND(geom, POINT(1 2), 2, degrees)", "beyond Point 1 2 1 2 2"},
        {"start DURING 2024-01-31T00:00:00Z/P1M",
         "start(2024-01-31T00:00:00Z,2024-02-29T00:00:00Z)"},
        {"start DURING PT1H/2024-03-01T01:00:00Z",
         "start(2024-03-01T00:00:00Z,2024-03-01T01:00:00Z)"},
        {"start BEFORE 2024-03-01T00:00:00Z OR open",
         "or(start[,2024-03-01T00:00:00Z), open[1,1])"},
        {"start DURING OR AFTER 2024-03-01T00:00:00Z/P1D", "start(2024-03-01T00:00:00Z,]"},
        {"start BEFORE OR DURING 2024-03-01T00:00:00Z/P1D", "start[,2024-03-02T00:00:00Z)"},
        {"start DURING 2024-03-01T00:00:00Z", "!expected a period"},
    };
    check_rows(ECQL, rows, COUNT(rows));

    struct slice rest = SLICE("a = ';';INTERSECTS(geom, SRID=4326;POINT(1 2));");
    CHECK(slice_equal(cql2_split(&rest), SLICE("a = ';'")));
    CHECK(slice_equal(cql2_split(&rest), SLICE("INTERSECTS(geom, SRID=4326;POINT(1 2))")));
    CHECK(cql2_split(&rest).size == 0 && !rest.data);
}

#define PROPERTY(name) "{\"property\":\"" name "\"}"
#define OPERATOR(name, arguments) "{\"op\":\"" name "\",\"args\":[" arguments "]}"

static void json_takes_members_in_any_order(void)
{
    static const struct row rows[] = {
        {"true", "true"},
        {"{\"args\":[" PROPERTY("count") ",[2,1]],\"op\":\"in\"}", "count 1 2"},
        {OPERATOR("s_within", PROPERTY("geom") ",{\"bbox\":[1,2,3,4]}"), "within box 1 2 3 4"},
        {OPERATOR("s_equals", "{\"bbox\":[0,0,9,9],\"coordinates\":[1,2],\"type\":\"Point\"}"
                              "," PROPERTY("geom")),
         "equals Point 1 2 1 2"},
        {OPERATOR("=", PROPERTY("nmae") ",1"), "!character 19: layer 'things' has no field"},
        {OPERATOR("=", PROPERTY("count")), "!'=' cannot take 1 argument"},
        {OPERATOR("=", PROPERTY("count") ",[1]"), "!\"in\", and nothing else"},
        {OPERATOR("a_contains", "1,2"), "!there is no function or operator 'a_contains'"},
        {"{\"op\":\"not\"}", "!expected an object with \"op\" and \"args\""},
        {"{\"op\":\"not\",\"args\":[true]", "!character 26: the JSON ends"},
        {"true true", "!the text goes on"},
    };
    check_rows(JSON, rows, COUNT(rows));
}

#define TAG(name, content) "<" name ">" content "</" name ">"
#define NAME(name) TAG("ValueReference", name)
#define TEST(operator, name, literal) TAG(operator, NAME(name) TAG("Literal", literal))
#define POINT "<gml:Point><gml:pos>1 2</gml:pos></gml:Point>"

static void filter_encoding_in_every_dialect(void)
{
    static const struct row rows[] = {
        {TAG("Filter", TEST("PropertyIsLessThan", "ns:things/ns:count[1]", " 3 ")), "count[,3)"},
        {TEST("PropertyIsEqualTo", "name", " a&amp;<![CDATA[<]]>"), "name[ a&<, a&<]"},
        {TEST("PropertyIsEqualTo", "open", "1"), "open[1,1]"},
        {TEST("PropertyIsEqualTo", "@gml:id", "things.4"), "ids 4"},
        {TEST("PropertyIsGreaterThan", "start", "2024/03/05 14:30:00"),
         "start(2024-03-05T14:30:00,]"},
        {"<PropertyIsEqualTo matchCase='false'><Literal>Ä</Literal><Literal>ä</Literal>"
         "</PropertyIsEqualTo>",
         "true"},
        {"<ogc:PropertyIsLike wildCard='*' singleChar='.' escape='!'><ogc:PropertyName>name"
         "</ogc:PropertyName><ogc:Literal>!*%*</ogc:Literal></ogc:PropertyIsLike>",
         "name[*%,*&)"},
        {TAG("PropertyIsBetween",
             NAME("size") TAG("LowerBoundary", TAG("Literal", "1"))
                 TAG("UpperBoundary", TAG("Add", TAG("Literal", "1") TAG("Literal", "1.5")))),
         "size[1,2.5]"},
        {TAG("Not", TAG("PropertyIsNull", NAME("name"))), "not(missing name)"},
        {TAG("PropertyIsNull", NAME("gml:name")), "true"},
        {TAG("PropertyIsNil", NAME("name")), "false"},
        {TAG("Filter", "<FeatureId fid='things.3'/><GmlObjectId gml:id='things.1'/>"
                       "<ResourceId rid='other.2'/>"),
         "ids 1 3"},
        {TAG("BBOX", TAG("Box", TAG("coordinates", "1,2 3,4"))), "intersects box 1 2 3 4"},
        {TAG("BBOX", NAME("geom") "<Envelope srsName='urn:ogc:def:crs:EPSG::4326'>" TAG(
                         "lowerCorner", "1 2") TAG("upperCorner", "3 4") "</Envelope>"),
         "intersects box 2 1 4 3"},
        {TAG("Contains", TAG("Literal", POINT) NAME("geom")), "within Point 1 2 1 2"},
        {TAG("DWithin",
             NAME("geom") POINT "<Distance uom='urn:ogc:def:uom:EPSG::9036'>2</Distance>"),
         "dwithin Point 1 2 1 2 2000m"},
        {TAG("During",
             NAME("start")
                 TAG("TimePeriod",
                     TAG("beginPosition", "2024-03-01T00:00:00Z") TAG(
                         "end", TAG("TimeInstant", TAG("timePosition", "2024-03-02T00:00:00Z"))))),
         "start(2024-03-01T00:00:00Z,2024-03-02T00:00:00Z)"},
        {"<Filter>\n" TEST("PropertyIsEqualTo", "nmae", "a") "</Filter>",
         "!line 2: layer 'things'"},
        {TEST("PropertyIsEqualTo", "count", "x"), "!'x' is not a number"},
        {TAG("Filter", "\n\n<Frob/>"), "!line 3, <Frob>: there is no such filter operator"},
        {"<Filter/>", "!it holds no condition"},
        {TAG("Filter", TAG("PropertyIsNull", NAME("name")) TAG("PropertyIsNull", NAME("size"))),
         "!join several with And or Or"},
        {TAG("PropertyIsEqualTo", NAME("name")), "!it takes 2 arguments, not 1"},
        {TAG("Beyond", NAME("geom") POINT), "!it needs a Distance"},
        {TAG("Within", NAME("geom")), "!it takes a property's name and a geometry"},
    };
    check_rows(FES, rows, COUNT(rows));
}

static void parameters_select(void)
{
    static const struct {
        struct selection selection;
        const char *expected, *locator;
    } rows[] = {
        {{.bbox = "1, 2,0,3,4,5"}, "intersects box 1 2 3 4", ""},
        {{.bbox = "1,2,3,4", .bbox_crs = "EPSG:4326"}, "intersects box 2 1 4 3", ""},
        {{.filter = "S_EQUALS(geom,POINT(1 2))", .filter_crs = "[EPSG:4326]"},
         "equals Point 2 1 2 1",
         ""},
        {{.datetime = "2024-03-01"},
         "or(start[2024-03-01T00:00:00Z,2024-03-01T23:59:59.999999Z], missing start)",
         ""},
        {{.datetime = "../2024-03-01T02:00:00 02:00"},
         "or(start[,2024-03-01T00:00:00Z], missing start)",
         ""},
        {{.datetime = "2024-02-01/P1M"},
         "or(start[2024-02-01T00:00:00Z,2024-02-29T23:59:59.999999Z], missing start)",
         ""},
        {{.bbox = "1,2,3"}, "!four numbers", "bbox"},
        {{.bbox = "1,2,nan,4"}, "!'nan' in the box", "bbox"},
        {{.bbox = "1,4,3,2"}, "!north of its second", "bbox"},
        {{.bbox = "3,2,1,4", .bbox_crs = "EPSG:3857"}, "!east of its second", "bbox"},
        {{.bbox_crs = "+proj=merc"}, "!+proj=merc", "bbox-crs"},
        {{.datetime = "yesterday"}, "!'yesterday' is not a time", "datetime"},
        {{.datetime = "2024-03-02/2024-03-01"}, "!ends before it starts", "datetime"},
        {{.filter = "count > 1", .filter_lang = "sql"}, "!not 'sql'", "filter-lang"},
        {{.filter = ""}, "!empty", "filter"},
    };
    struct sheet *sheet = sheet_open(SHEET_MIXED);
    for (size_t i = 0; i < COUNT(rows); i++) {
        struct error err = {0};
        struct filter *filter;
        enum status st =
            selection_bind(&rows[i].selection, &sheet->layer, NULL, &sheet->arena, &filter, &err);
        check_result(&(struct row){"a selection", rows[i].expected}, &sheet->layer, st, filter,
                     &err);
        EXPECT(strcmp(err.locator, rows[i].locator) == 0, "row %zu blames '%s'", i, err.locator);
    }
    sheet_close(sheet);
}

static void a_join_is_taken_apart(void)
{
    struct sheet *sheet = sheet_open(SHEET_MIXED);
    const struct pairing_side sides[] = {{&sheet->layer, "a"}, {&sheet->layer, "b"}};
    struct error err;
    struct filter *parsed;
    struct pairing pairing;
    MUST(parse(TEXT, SLICE("b.count > 1 AND S_WITHIN(b.geom, a.geom)"), NULL, &sheet->arena,
               &parsed, &err));
    MUST(pairing_split(parsed, sides, &sheet->arena, &pairing, &err));
    CHECK(pairing.relation == RELATION_CONTAINS && !pairing.filters[0]);
    check_result(&(struct row){"b's side", "count(1,]"}, &sheet->layer, ST_OK, pairing.filters[1],
                 &err);

    static const struct row refused[] = {
        {"a.count = b.count", "!a join takes one spatial operator"},
        {"a.count = 1 OR S_WITHIN(a.geom, b.geom)", "!a join takes one spatial operator"},
        {"S_WITHIN(a.geom, geom)", "!not clear which type 'geom' belongs to"},
    };
    for (const struct row *row = refused; row < refused + COUNT(refused); row++) {
        MUST(parse(TEXT, slice_of(row->input), NULL, &sheet->arena, &parsed, &err));
        enum status st = pairing_split(parsed, sides, &sheet->arena, &pairing, &err);
        check_result(row, &sheet->layer, st, parsed, &err);
    }
    sheet_close(sheet);
}

struct nest {
    enum language language;
    const char *before, *middle, *after;
};

static enum status try_nest(const struct sheet *sheet, const struct nest *nest, size_t depth,
                            const struct limits *limits, struct error *err)
{
    struct buffer text = {0};
    struct arena arena = {0};
    for (size_t i = 0; i < 2 * depth + 1; i++)
        buffer_text(&text, i < depth ? nest->before : i == depth ? nest->middle : nest->after);
    struct filter *filter;
    struct rowset rows;
    enum status st = parse(nest->language, buffer_slice(&text), limits, &arena, &filter, err);
    if (st == ST_OK && (st = filter_bind(filter, &sheet->layer, &arena, &filter, err)) == ST_OK)
        st = sheet_select(sheet, filter, &rows, err);
    arena_release(&arena);
    buffer_free(&text);
    return st;
}

static void depth_and_vertices_are_limited(void)
{
    static const struct nest nests[] = {
        {TEXT, "(", "open", ")"},
        {TEXT, "NOT ", "open", ""},
        {TEXT, "1+", "count > 1", ""},
        {TEXT, "- ", "count > 1", ""},
        {TEXT, "NOT (open AND ", "open", ")"},
        {JSON, "{\"op\":\"not\",\"args\":[", "true", "]}"},
        {FES, "<Or>" TEST("PropertyIsEqualTo", "count", "1"), "<FeatureId fid='1'/>", "</Or>"},
    };
    struct sheet *sheet = sheet_open(SHEET_MIXED);
    struct limits lifted = default_limits, tight = default_limits;
    lifted.filter_depth = lifted.json_depth = lifted.xml_depth = SIZE_MAX;
    struct error err;
    for (const struct nest *nest = nests; nest < nests + COUNT(nests); nest++) {
        EXPECT(try_nest(sheet, nest, 450, NULL, &err) == ST_OK, "%s: %s", nest->before,
               err.message);
        CHECK(try_nest(sheet, nest, 2100, NULL, &err) == ST_LIMIT && strstr(err.message, "-depth"));
        CHECK(try_nest(sheet, nest, 50000, &lifted, &err) == ST_LIMIT);
    }
    tight.filter_vertices = 5;
    const struct nest lines = {TEXT, "S_TOUCHES(geom, LINESTRING(0 0, 1 1)) OR ", "open", ""};
    CHECK(try_nest(sheet, &lines, 2, &tight, &err) == ST_OK);
    CHECK(try_nest(sheet, &lines, 3, &tight, &err) == ST_LIMIT &&
          strstr(err.message, "filter-vertices (5)"));
    CHECK(try_nest(sheet, &(struct nest){TEXT, "count = 1 OR ", "open", ""}, 20000, NULL, &err) ==
          ST_OK);
    sheet_close(sheet);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(binding_lowers_to_what_indexes_answer),
        CASE(constants_fold),
        CASE(bad_text_names_the_place_and_the_cause),
        CASE(ecql_has_geoservers_forms),
        CASE(json_takes_members_in_any_order),
        CASE(filter_encoding_in_every_dialect),
        CASE(parameters_select),
        CASE(a_join_is_taken_apart),
        CASE(depth_and_vertices_are_limited),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
