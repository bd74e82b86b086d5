/* Delimited text as people save it: its layout. */
#include "base/number.h"
#include "service/import/input.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/sources.h"

#define TWO "name:text\n1|Point(8.25 47.5)|Café\n2|Point(-43.2 -22.9)|Rio"

static void encodings_and_line_ends(void)
{
    const struct source_case cases[] = {
        {"plain", SLICE("name,lat,lon\nCafé,47.5,8.25\nRio,-22.9,-43.2\n"), TWO, .told = ""},
        {"byte-order mark", SLICE("\uFEFFname,lat,lon\nCafé,47.5,8.25\nRio,-22.9,-43.2\n"), TWO,
         .told = ""},
        {"UTF-16",
         SLICE("\377\376l\000a\000t\000\t\000l\000o\000n\000\t\000n\000\r\000\n\0001\000\t\0002\000"
               "\t\000\351\000\r\000\n\000"),
         "n:text\n1|Point(2 1)|é", .told = ""},
        {"UTF-16 with no mark",
         SLICE("\000l\000a\000t\000,\000l\000o\000n\000,\000n\000\n\0001\000,\0002\000,"
               "\000\351\000\n"),
         "n:text\n1|Point(2 1)|é", .told = ""},
        {"Windows-1252", SLICE("name,lat,lon\nCaf\351,47.5,8.25\nRio,-22.9,-43.2\n"), TWO,
         .told = "Windows-1252, as in 'Café'"},
        {"one stray byte", SLICE("n,lat,lon\nCaf\351 Z\303\274rich,1,2\n"),
         "n:text\n1|Point(2 1)|Café Zürich", .told = "Windows-1252"},
        {"Cyrillic is not guessed", SLICE("n,lat,lon\n\314\356\361\352\342\340,1,2\n"), NULL,
         .told = "'Москва' in windows-1251"},
        {"nor is Mac Roman", SLICE("n,lat,lon\nZ\237rich Gen\217ve,1,2\n"), NULL,
         .told = "--encoding"},
        {"a named encoding", SLICE("n,lat,lon\n\314\356\361\352\342\340,1,2\n"),
         "n:text\n1|Point(2 1)|Москва", .told = "", .options = {.encoding = "windows-1251"}},
        {"a wrong one", SLICE("name,lat,lon\nCaf\351,47.5,8.25\nRio,-22.9,-43.2\n"), NULL,
         .told = "line 2: the byte 0xE9", .options = {.encoding = "utf-8"}},
        {"CR", SLICE("name,lat,lon\rCafé,47.5,8.25\rRio,-22.9,-43.2\r"), TWO, .told = ""},
        {"mixed line ends, and none at the end",
         SLICE("name,lat,lon\r\nCafé,47.5,8.25\nRio,-22.9,-43.2"), TWO, .told = ""},
        {"the end mark of DOS", SLICE("name,lat,lon\nCafé,47.5,8.25\nRio,-22.9,-43.2\n\032"), TWO,
         .told = ""},
        {"an empty file", SLICE(""), NULL, .told = "is empty"},
        {"only blanks", SLICE(" \n\n"), NULL, .told = "no table"},
    };
    source_cases_run("t.csv", cases, COUNT(cases));
}

static void delimiters_and_quotes(void)
{
    const struct source_case cases[] = {
        {"semicolons and decimal commas", SLICE("name;lat;lon\nCafé;47,5;8,25\nRio;-22,9;-43,2\n"),
         TWO, .told = ""},
        {"tabs", SLICE("name\tlat\tlon\nCafé\t47.5\t8.25\nRio\t-22.9\t-43.2\n"), TWO, .told = ""},
        {"bars", SLICE("name|lat|lon\nCafé|47.5|8.25\nRio|-22.9|-43.2\n"), TWO, .told = ""},
        {"spaces", SLICE("name lat  lon\nCafé 47.5 8.25\n Rio -22.9 -43.2 \n"), TWO, .told = ""},
        {"Excel's sep line", SLICE("sep=;\nname;lat;lon\nCafé;47.5;8.25\nRio;-22.9;-43.2\n"), TWO,
         .told = ""},
        {"padding", SLICE("name , lat, lon \n Café , 47.5, 8.25\n \"Rio\" ,-22.9 ,-43.2\n"), TWO,
         .told = ""},
        {"quoted decimal commas",
         SLICE("name,lat,lon\nCafé,\"47,5\",\"8,25\"\nRio,\"-22,9\",\"-43,2\"\n"), TWO, .told = ""},
        {"a delimiter after each row", SLICE("name,lat,lon,\nCafé,47.5,8.25,\nRio,-22.9,-43.2,\n"),
         TWO, .told = ""},
        {"quotes keep what is in them", SLICE("n,lat,lon\n\" a,\"\"b\"\"\nc \",1,2\n"),
         "n:text\n1|Point(2 1)| a,\"b\"\nc ", .told = ""},
        {"stray quotes are letters", SLICE("n,lat,lon\n5\" pipe,1,2\n\"Big\" Joe,3,4\n"),
         "n:text\n1|Point(2 1)|5\" pipe\n2|Point(4 3)|\"Big\" Joe", .told = ""},
        {"null, empty and the word", SLICE("n,lat,lon\n,1,2\n\"\",1,2\nNULL,1,2\n"),
         "n:text\n1|Point(2 1)|~\n2|Point(2 1)|\n3|Point(2 1)|NULL", .told = ""},
        {"with all quoted, empty is null", SLICE("\"n\",\"lat\",\"lon\"\n\"\",\"1\",\"2\"\n"),
         "n:text\n1|Point(2 1)|~", .told = ""},
        {"a guarded formula", SLICE("n,lat,lon\n'=1+1,1,2\n'tis,1,2\n"),
         "n:text\n1|Point(2 1)|=1+1\n2|Point(2 1)|'tis", .told = "formula"},
        {"no positions", SLICE("a;b\n1;x,y\n2;z\n"), "a:integer b:text\n1|~|1|x,y\n2|~|2|z",
         .told = "--x and --y"},
    };
    source_cases_run("t.csv", cases, COUNT(cases));
}

static void margins(void)
{
    const struct source_case cases[] = {
        {"a title", SLICE("Sites of 2024,,\n,,\nname,lat,lon\nCafé,47.5,8.25\nRio,-22.9,-43.2\n"),
         TWO, .told = "starts on line 3"},
        {"remarks",
         SLICE("# Exported, by hand\n# Source: x\nname,lat,lon\nCafé,47.5,8.25\nRio,-22.9,-43.2\n"),
         TWO, .told = "starts on line 3"},
        {"a title over a table with no positions", SLICE("Stock\n\na,b,c\n1,2,3\n"),
         "a:integer b:integer c:integer\n1|~|1|2|3", .told = "starts on line 3"},
        {"group names", SLICE("Site,Position,\nname,lat,lon\nCafé,47.5,8.25\nRio,-22.9,-43.2\n"),
         TWO, .told = "starts on line 2"},
        {"blank rows", SLICE("\nname,lat,lon\n\nCafé,47.5,8.25\n  \n,,\nRio,-22.9,-43.2\n,,\n\n"),
         TWO, .told = ""},
        {"units",
         SLICE("name,lat,lon\n,degrees_north,degrees_east\nCafé,47.5,8.25\nRio,-22.9,-43.2\n"), TWO,
         .told = "row of units"},
        {"a code fence", SLICE("```csv\nname,lat,lon\nCafé,47.5,8.25\nRio,-22.9,-43.2\n```\n"), TWO,
         .told = "starts on line 2"},
        {"a comment between rows",
         SLICE("name,lat,lon\nCafé,47.5,8.25\n# restarted\nRio,-22.9,-43.2\n"), TWO,
         .told = "comments"},
        {"totals", SLICE("name,lat,lon\nCafé,47.5,8.25\nRio,-22.9,-43.2\nTotal,24.6,-34.95\n"), TWO,
         .told = "totals"},
        {"a place called Total",
         SLICE("name,lat,lon\nCafé,47.5,8.25\nRio,-22.9,-43.2\nTotal,1,2\n"),
         TWO "\n3|Point(2 1)|Total", .told = ""},
        {"footnotes", SLICE("name,lat,lon\nCafé,47.5,8.25\nRio,-22.9,-43.2\n\nSource: a survey\n"),
         TWO, .told = "from 'Source: a survey' on"},
        {"only a header", SLICE("name,lat,lon\n"), "name:text", .told = ""},
        {"no header", SLICE("Café,47.5,8.25\nRio,-22.9,-43.2\n"), NULL, .told = "--no-header"},
        {"columns by number", SLICE("a,47.5,8.25\n"), "field_1:text\n1|Point(8.25 47.5)|a",
         .told = "", .options = {.no_header = true, .x = "3", .y = "2"}},
        {"a told header", SLICE("a,b,c\nd,e,f\n1,2,3\n"),
         "d:integer e:integer f:integer\n1|~|1|2|3", .told = "no geometry",
         .options = {.header_line = 2}},
        {"names that are missing or repeated", SLICE(",a,a,lat,lon\n0,1,2,3,4\n"),
         "field_1:integer a:integer a_2:integer\n1|Point(4 3)|0|1|2", .told = "named 'a_2'"},
    };
    source_cases_run("t.csv", cases, COUNT(cases));
}

static void positions(void)
{
    const struct source_case cases[] = {
        {"any case, with units", SLICE("Longitude (°E),LATITUDE [deg]\n8.25,47.5\n"),
         "\n1|Point(8.25 47.5)", .told = ""},
        {"a shared prefix", SLICE("stop_lat,stop_lon\n47.5,8.25\n"), "\n1|Point(8.25 47.5)",
         .told = ""},
        {"other languages", SLICE("Широта;Долгота\n47,5;8,250\n"), "\n1|Point(8.25 47.5)",
         .told = ""},
        {"plain names win", SLICE("home_lat,home_lng,lat,lng\n1,2,3,4\n"),
         "home_lat:integer home_lng:integer\n1|Point(4 3)|1|2", .told = ""},
        {"two pairs", SLICE("from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n"), NULL,
         .told = "--x 'from_lon' --y 'from_lat'"},
        {"x and y of something else", SLICE("accel_x,accel_y\n1,2\n"),
         "accel_x:integer accel_y:integer\n1|~|1|2", .told = "no geometry"},
        {"hemispheres, minutes and seconds",
         SLICE("lat,lon\n47.5S,W 8.25\n47°30′N,\"8°15'36\"\" E\"\n"),
         "\n1|Point(-8.25 -47.5)\n2|Point(8.26 47.5)", .told = ""},
        {"typographic signs", SLICE("lat,lon\n−４７.5,(8.25)\n"), "\n1|Point(-8.25 -47.5)",
         .told = ""},
        {"both in one column", SLICE("n,latlng\n1,\"(47.5, 8.25)\"\n"),
         "n:integer\n1|Point(8.25 47.5)|1", .told = ""},
        {"absent and half", SLICE("lat,lon,n\n,,1\nNA,NA,2\n1,,3\n"),
         "n:integer\n1|~|1\n2|~|2\n3|~|3", .told = "only one coordinate"},
        {"past the antimeridian", SLICE("lat,lon\n10,181\n"), "\n1|Point(181 10)",
         .told = "kept as they are"},
        {"swapped", SLICE("lat,lon\n-122.4,37.8\n"), NULL, .told = "--x and --y"},
        {"a grid", SLICE("x,y\n500000,5000000\n"), NULL, .told = "--crs"},
        {"a named grid", SLICE("Easting;Northing;h\n500.000,5;5.000.000;3\n"),
         "t EPSG:25832:\n1|Point(500000.5 5000000 3)", .told = "thousands",
         .options = {.crs = "EPSG:25832", .z = "h"}},
        {"kept as fields", SLICE("lat,lon\n1.5,2\n"), "lat:real lon:integer\n1|Point(2 1.5)|1.5|2",
         .told = "", .options = {.keep_position = true}},
        {"WKT outranks coordinates",
         SLICE("lat,lon,WKT\n1,2,\"LINESTRING Z (0 0 1,1 1 2)\"\n1,2,POINT EMPTY\n"),
         "lat:integer lon:integer\n1|LineString(0 0 1,1 1 2)|1|2\n2|Point()|1|2", .told = ""},
        {"WKT alone", SLICE("shape\n\"POLYGON ((0 0,1 0,1 1))\"\n"),
         "\n1|Polygon((0 0,1 0,1 1,0 0))", .told = "closed"},
        {"an SRID",
         SLICE("g,n\nSRID=3857;POINT M (1000 2 "
               "3),1\n0101000020110F0000000000000000F03F0000000000000040,2\n"),
         "t EPSG:3857: n:integer\n1|Point(1000 2)|1\n2|Point(1 2)|2", .told = "M values"},
        {"GeoJSON", SLICE("n,geo\n1,\"{\"\"type\"\":\"\"Point\"\",\"\"coordinates\"\":[1,2]}\"\n"),
         "n:integer\n1|Point(1 2)|1", .told = ""},
        {"a mistyped number in WKT", SLICE("wkt\nPOINT (1 2)\nPOINT (1.2.3 4)\n"), NULL,
         .told = "line 3"},
    };
    source_cases_run("t.csv", cases, COUNT(cases));
}

static void bad_rows(void)
{
    const struct source_case cases[] = {
        {"the first stops",
         SLICE("n,lat,lon\n\"a\nb\",1,2\nc,north,2\nd,1,2,3\ne\nf,3,4\n\"g,5,6\n"), NULL,
         .told = "t.csv, line 4: 'north' is not a latitude"},
        {"skipped rows keep their ids free",
         SLICE("n,lat,lon\n\"a\nb\",1,2\nc,north,2\nd,1,2,3\ne\nf,3,4\n\"g,5,6\n"),
         "n:text\n1|Point(2 1)|a\nb\nskipped line 4\nskipped line 5\nskipped line 6\n5|Point(4 "
         "3)|f\nskipped line 8",
         .told = "", .skip = true},
        {"a bad time", SLICE("v,wkt\n2024-03-05,\nsoon,\n"), NULL,
         .told = "line 3: column 'v': 'soon'", .options = {.time_field = "v"}},
        {"cells missing at the end", SLICE("lat,lon,n\n1,2,3\n1,2\n"),
         "n:integer\n1|Point(2 1)|3\n2|Point(2 1)|~", .told = "missing"},
    };
    source_cases_run("t.csv", cases, COUNT(cases));
}

/* Most line ends here are inside cells, and are followed by what looks like a row. */
static void shares_divide_between_rows(void)
{
    struct buffer text = {0}, expected = {0}, out = {0}, notes = {0};
    uint64_t seed = 7;
    buffer_text(&text, "v,n,lat,lon\n");
    buffer_text(&expected, "t EPSG:4326: v:text n:real");
    for (int64_t id = 1; text.size < 3 * (size_t)SHARE_BYTES; id++) {
        buffer_char(&expected, '\n');
        buffer_integer(&expected, id);
        buffer_text(&expected, "|Point(2 1)|x");
        buffer_text(&text, "\"x");
        for (uint64_t lines = random_below(&seed, 400); lines--;) {
            buffer_text(&text, "\r\n\"\",word,3,4");
            buffer_text(&expected, "\r\n\",word,3,4");
        }
        bool last = text.size + strlen("\",5,1,2\n") >= 3 * (size_t)SHARE_BYTES;
        buffer_text(&text, last ? "\",0.5,1,2\n" : "\",5,1,2\n");
        buffer_text(&expected, last ? "|0.5" : "|5");
    }
    struct arena arena = {0};
    struct error err;
    const char *path = source_file(&arena, check_directory(), "t.csv", buffer_slice(&text));
    MUST(source_dump(path, &(struct source_options){0}, false, &out, &notes, &err));
    CHECK(expected.data && slice_equal(buffer_slice(&out), buffer_slice(&expected)));
    arena_release(&arena);
    buffer_free(&text);
    buffer_free(&expected);
    buffer_free(&out);
    buffer_free(&notes);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(encodings_and_line_ends),
        CASE(delimiters_and_quotes),
        CASE(margins),
        CASE(positions),
        CASE(bad_rows),
        CASE(shares_divide_between_rows),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
