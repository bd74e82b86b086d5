/* KML as people and programs write it. */
#include "tests/unit/support/check.h"
#include "tests/unit/support/sources.h"

#define PLACEMARK(content)                                                                         \
    "<kml xmlns='http://www.opengis.net/kml/2.2'><Placemark>" content "</Placemark></kml>"
#define POINT "<Point><coordinates>1,2</coordinates></Point>"

/* The fields that every placemark has, and their values where it says nothing. */
#define FIELDS                                                                                     \
    "Name:text description:text timestamp:text begin:text end:text altitudeMode:text "             \
    "tessellate:integer extrude:integer visibility:integer drawOrder:text icon:text"
#define BLANK "|~|~|~|~|~|~|-1|0|-1|~|~"

static void geometries(void)
{
    const struct source_case cases[] = {
        {"spaces after commas",
         SLICE(PLACEMARK("<Point><coordinates> 1.5, 2.5, 3 </coordinates></Point>")),
         FIELDS "\n1|Point(1.5 2.5 3)" BLANK, .told = ""},
        {"a line",
         SLICE(PLACEMARK("<LineString><coordinates>1,2\n\t3, 4 5,6</coordinates></LineString>")),
         FIELDS "\n1|LineString(1 2,3 4,5 6)" BLANK, .told = ""},
        {"a hole before its shell",
         SLICE(PLACEMARK("<Polygon><innerBoundaryIs><LinearRing><coordinates>2,1 3,1 3,2 "
                         "2,1</coordinates></LinearRing></"
                         "innerBoundaryIs><outerBoundaryIs><LinearRing><coordinates>0,0 9,0 "
                         "9,9</coordinates></LinearRing></outerBoundaryIs></Polygon>")),
         FIELDS "\n1|Polygon((0 0,9 0,9 9,0 0),(2 1,3 1,3 2,2 1))" BLANK, .told = "closed"},
        {"members of one type", SLICE(PLACEMARK("<MultiGeometry>" POINT POINT "</MultiGeometry>")),
         FIELDS "\n1|MultiPoint((1 2),(1 2))" BLANK, .told = ""},
        {"members of several",
         SLICE(PLACEMARK("<MultiGeometry>" POINT "<LineString/></MultiGeometry>")),
         FIELDS "\n1|GeometryCollection((1 2),())" BLANK, .told = ""},
        {"a mistyped coordinate",
         SLICE(PLACEMARK("<LineString><coordinates>1,2 x,3</coordinates></LineString>")), NULL,
         .told = "placemark 1: x is not a number"},
        {"decimal commas",
         SLICE(PLACEMARK("<Point><coordinates>8,54,47,37,0</coordinates></Point>")), NULL,
         .told = "placemark 1"},
    };
    source_cases_run("t.kml", cases, COUNT(cases));
}

static void data_and_files(void)
{
    const struct source_case cases[] = {
        {"typed and untyped data",
         SLICE("<kml><Schema><SimpleField name='n' type='int'/><SimpleField name='b' "
               "type='bool'/></Schema><Placemark><ExtendedData><Data "
               "name='höhe'><value>007</value></Data><SchemaData><SimpleData "
               "name='n'>3000000000</SimpleData><SimpleData "
               "name='b'>true</SimpleData></SchemaData></ExtendedData></Placemark></kml>"),
         FIELDS " höhe:text n:integer b:boolean\n1|~" BLANK "|007|3000000000|true", .told = ""},
        {"a declared code page",
         SLICE("<?xml version='1.0' encoding='windows-1251'?>" PLACEMARK(
             "<address>\314\356\361\352\342\340</address>")),
         FIELDS " address:text\n1|~" BLANK "|Москва", .told = ""},
        {"a wrong declaration after a blank line",
         SLICE("\n<?xml version='1.0' encoding='UTF-16'?>" PLACEMARK(POINT)),
         FIELDS "\n1|Point(1 2)" BLANK, .told = ""},
        {"folders of one name",
         SLICE("<kml><Folder><name>a b</name><Placemark/><Folder><Placemark/><name>a "
               "b</name></Folder></Folder><Folder/></kml>"),
         "a_b EPSG:4326: " FIELDS "\n1|~" BLANK "\na_b_2 EPSG:4326: " FIELDS "\n1|~" BLANK,
         .told = "no XML name"},
        {"cut short", SLICE("<kml>\n<Placemark/>\n<Placemark>"), NULL,
         .told = "damaged or cut short"},
        {"entities", SLICE("<!DOCTYPE kml [<!ENTITY a 'b'>]>" PLACEMARK("")), NULL,
         .told = "entities"},
    };
    source_cases_run("t.kml", cases, COUNT(cases));
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(geometries),
        CASE(data_and_files),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
