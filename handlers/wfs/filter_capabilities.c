/* What filters can say. GDAL filters on its own side unless every plain operator is listed. */
#include "handlers/wfs/capabilities.h"
#include "service/filter/fes.h"
#include "service/filter/function.h"

/* Filter Encoding 1.0 and 1.1 have closed vocabularies, and all of each is served. */
static const char *const spatial_1_0[] = {
    "ogc:BBOX",   "ogc:Equals",   "ogc:Disjoint", "ogc:Intersect", "ogc:Touches", "ogc:Crosses",
    "ogc:Within", "ogc:Contains", "ogc:Overlaps", "ogc:Beyond",    "ogc:DWithin", NULL};
static const char *const comparisons_1_0[] = {"ogc:Simple_Comparisons", "ogc:Like", "ogc:Between",
                                              "ogc:NullCheck", NULL};
static const char *const comparisons_1_1[] = {
    "LessThan",   "GreaterThan", "LessThanEqualTo", "GreaterThanEqualTo", "EqualTo",
    "NotEqualTo", "Like",        "Between",         "NullCheck",          NULL};
static const char *const operands_1_1[] = {"gml:Envelope", "gml:Point", "gml:LineString",
                                           "gml:Polygon", NULL};

enum listing { AS_ELEMENT, AS_TEXT, AS_NAME };

/* Writes each name as an element, or as the text or the attribute `name` of an `item`. */
static void write_list(struct markup *xml, const char *list, const char *item, enum listing listing,
                       const char *const *names)
{
    markup_open(xml, list);
    for (; *names; names++) {
        markup_open(xml, listing == AS_ELEMENT ? *names : item);
        if (listing == AS_NAME)
            markup_attribute(xml, "name", *names);
        if (listing == AS_TEXT)
            markup_text(xml, *names);
        markup_close(xml);
    }
    markup_close(xml);
}

static void write_function_names(struct markup *xml, const char *list, const char *item)
{
    markup_open(xml, "ogc:Functions");
    markup_open(xml, list);
    for (const struct function *function = filter_functions; function->name; function++) {
        markup_open(xml, item);
        markup_attribute_integer(xml, "nArgs", (int64_t)function->argument_count);
        markup_text(xml, function->name);
        markup_close(xml);
    }
}

static void write_1_0(struct markup *xml)
{
    markup_open(xml, "ogc:Spatial_Capabilities");
    write_list(xml, "ogc:Spatial_Operators", NULL, AS_ELEMENT, spatial_1_0);
    markup_close(xml);
    markup_open(xml, "ogc:Scalar_Capabilities");
    markup_element(xml, "ogc:Logical_Operators", NULL);
    write_list(xml, "ogc:Comparison_Operators", NULL, AS_ELEMENT, comparisons_1_0);
    markup_open(xml, "ogc:Arithmetic_Operators");
    markup_element(xml, "ogc:Simple_Arithmetic", NULL);
    write_function_names(xml, "ogc:Function_Names", "ogc:Function_Name");
}

static void write_1_1(struct markup *xml)
{
    size_t depth = xml->depth;
    markup_open(xml, "ogc:Spatial_Capabilities");
    write_list(xml, "ogc:GeometryOperands", "ogc:GeometryOperand", AS_TEXT, operands_1_1);
    write_list(xml, "ogc:SpatialOperators", "ogc:SpatialOperator", AS_NAME, fes_spatial_operators);
    markup_close(xml);
    markup_open(xml, "ogc:Scalar_Capabilities");
    markup_element(xml, "ogc:LogicalOperators", NULL);
    write_list(xml, "ogc:ComparisonOperators", "ogc:ComparisonOperator", AS_TEXT, comparisons_1_1);
    markup_open(xml, "ogc:ArithmeticOperators");
    markup_element(xml, "ogc:SimpleArithmetic", NULL);
    write_function_names(xml, "ogc:FunctionNames", "ogc:FunctionName");
    markup_close_to(xml, depth);
    write_list(xml, "ogc:Id_Capabilities", NULL, AS_ELEMENT,
               (const char *[]){"ogc:EID", "ogc:FID", NULL});
}

static void write_conformance(struct markup *xml)
{
    static const char *const classes[][2] = {
        {"ImplementsQuery", "TRUE"},
        {"ImplementsAdHocQuery", "TRUE"},
        {"ImplementsFunctions", "TRUE"},
        {"ImplementsResourceId", "TRUE"},
        {"ImplementsMinStandardFilter", "TRUE"},
        {"ImplementsStandardFilter", "TRUE"},
        {"ImplementsMinSpatialFilter", "TRUE"},
        {"ImplementsSpatialFilter", "TRUE"},
        {"ImplementsMinTemporalFilter", "TRUE"},
        {"ImplementsTemporalFilter", "TRUE"},
        {"ImplementsVersionNav", "FALSE"},
        {"ImplementsSorting", "TRUE"},
        {"ImplementsExtendedOperators", "FALSE"},
        {"ImplementsMinimumXPath", "TRUE"},
        {"ImplementsSchemaElementFunc", "FALSE"},
    };
    markup_open(xml, "fes:Conformance");
    for (size_t i = 0; i < COUNT(classes); i++)
        wfs_write_constraint(xml, "fes:Constraint", classes[i][0], classes[i][1]);
    markup_close(xml);
}

static void write_functions(struct markup *xml)
{
    static const char *const argument_names[] = {"first", "second", "third"};
    _Static_assert(COUNT(argument_names) >= FUNCTION_MAX_ARGUMENTS, "an argument has no name");
    markup_open(xml, "fes:Functions");
    for (const struct function *function = filter_functions; function->name; function++) {
        size_t depth = xml->depth;
        markup_open(xml, "fes:Function");
        markup_attribute(xml, "name", function->name);
        markup_element(xml, "fes:Returns", wfs_schema_type(function->result));
        if (function->argument_count)
            markup_open(xml, "fes:Arguments");
        for (size_t i = 0; i < function->argument_count && i < COUNT(argument_names); i++) {
            markup_open(xml, "fes:Argument");
            markup_attribute(xml, "name", argument_names[i]);
            markup_element(xml, "fes:Type", wfs_schema_type(function->arguments[i]));
            markup_close(xml);
        }
        markup_close_to(xml, depth);
    }
}

static void write_2_0(struct markup *xml)
{
    write_conformance(xml);
    write_list(xml, "fes:Id_Capabilities", "fes:ResourceIdentifier", AS_NAME,
               (const char *[]){"fes:ResourceId", NULL});
    markup_open(xml, "fes:Scalar_Capabilities");
    markup_element(xml, "fes:LogicalOperators", NULL);
    write_list(xml, "fes:ComparisonOperators", "fes:ComparisonOperator", AS_NAME,
               fes_comparison_operators);
    markup_close(xml);
    markup_open(xml, "fes:Spatial_Capabilities");
    write_list(xml, "fes:GeometryOperands", "fes:GeometryOperand", AS_NAME, fes_geometry_operands);
    write_list(xml, "fes:SpatialOperators", "fes:SpatialOperator", AS_NAME, fes_spatial_operators);
    markup_close(xml);
    markup_open(xml, "fes:Temporal_Capabilities");
    write_list(xml, "fes:TemporalOperands", "fes:TemporalOperand", AS_NAME, fes_temporal_operands);
    write_list(xml, "fes:TemporalOperators", "fes:TemporalOperator", AS_NAME,
               fes_temporal_operators);
    markup_close(xml);
    write_functions(xml);
}

void wfs_write_filter_capabilities(struct markup *xml, const struct wfs_call *call)
{
    enum wfs_edition edition = call->version->edition;
    size_t depth = xml->depth;
    markup_open(xml, edition == WFS_2_0 ? "fes:Filter_Capabilities" : "ogc:Filter_Capabilities");
    if (edition == WFS_1_0)
        write_1_0(xml);
    else if (edition == WFS_1_1)
        write_1_1(xml);
    else
        write_2_0(xml);
    markup_close_to(xml, depth);
}
