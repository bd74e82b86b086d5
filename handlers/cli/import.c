#include "handlers/cli/import.h"

#include "base/number.h"
#include "handlers/cli/hadoop.h"
#include "service/hadoop/import_job.h"

#include <strings.h>

struct choice {
    const char *word;
    int value;
};

/* *out stays as it is if the option was not given. `choices` ends with a NULL word. */
static enum status read_choice(struct invocation *call, const char *option,
                               const struct choice *choices, const char *expected, int *out,
                               struct error *err)
{
    const char *given = command_option(call, option);
    for (; given && choices->word; choices++) {
        if (strcasecmp(given, choices->word) == 0) {
            *out = choices->value;
            return ST_OK;
        }
    }
    return given ? fail_usage(call, err, "--%s takes %s, not '%s'", option, expected, given)
                 : ST_OK;
}

static enum status read_spellings(struct invocation *call, struct source_options *out,
                                  struct error *err)
{
    static const struct choice orders[] = {
        {"dmy", DATE_ORDER_DMY}, {"mdy", DATE_ORDER_MDY}, {"ymd", DATE_ORDER_YMD}, {0}};
    static const struct choice units[] = {
        {"seconds", TIME_UNIT_SECONDS},           {"milliseconds", TIME_UNIT_MILLISECONDS},
        {"microseconds", TIME_UNIT_MICROSECONDS}, {"nanoseconds", TIME_UNIT_NANOSECONDS},
        {"spreadsheet", TIME_UNIT_SPREADSHEET},   {0}};
    static const struct choice marks[] = {
        {"point", '.'}, {".", '.'}, {"comma", ','}, {",", ','}, {0}};
    static const struct choice delimiters[] = {{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'},
                                               {"\\t", '\t'},  {"space", ' '},     {0}};
    const char *given = command_option(call, "delimiter");
    int order = 0, unit = 0, mark = 0;
    int delimiter =
        given && strlen(given) == 1 && !strchr("\"\r\n", *given) ? (unsigned char)*given : 0;
    TRY(read_choice(call, "date-order", orders, "dmy, mdy or ymd", &order, err));
    TRY(read_choice(call, "time-unit", units,
                    "seconds, milliseconds, microseconds, nanoseconds or spreadsheet", &unit, err));
    TRY(read_choice(call, "decimal", marks, "point or comma", &mark, err));
    if (!delimiter)
        TRY(read_choice(call, "delimiter", delimiters,
                        "one character, or comma, semicolon, tab or space", &delimiter, err));
    out->date_order = order;
    out->time_unit = unit;
    out->decimal = (char)mark;
    out->delimiter = (char)delimiter;

    const char *line = command_option(call, "header-line");
    int64_t number = 0;
    if (line && (!number_parse_integer(slice_of(line), &number) || number < 1))
        return fail_usage(call, err, "--header-line takes a number from 1, not '%s'", line);
    out->header_line = (size_t)number;
    return ST_OK;
}

static enum status import_options_read(struct invocation *call, struct import_options *out,
                                       struct error *err)
{
    bool append = command_option(call, "append"), replace = command_option(call, "replace");
    if (append && replace)
        return fail_usage(call, err, "give --append or --replace, not both");
    *out = (struct import_options){
        .source = {.layer = command_option(call, "layer"),
                   .crs = command_option(call, "crs"),
                   .time_field = command_option(call, "time"),
                   .encoding = command_option(call, "encoding"),
                   .no_header = command_option(call, "no-header"),
                   .x = command_option(call, "x"),
                   .y = command_option(call, "y"),
                   .z = command_option(call, "z"),
                   .geometry_column = command_option(call, "geometry"),
                   .keep_position = command_option(call, "keep-position")},
        .mode = append    ? BULK_APPEND
                : replace ? BULK_REPLACE
                          : BULK_CREATE,
        .skip_bad_rows = command_option(call, "skip-bad-rows"),
    };
    TRY(command_option_all(call, "select", &out->source.select, err));
    TRY(command_option_all(call, "index", &out->source.indexes, err));
    TRY(command_option_all(call, "type", &out->source.types, err));
    TRY(command_option_all(call, "omit", &out->source.omit, err));
    TRY(read_spellings(call, &out->source, err));
    if (source_options_check(&out->source, err) != ST_OK)
        return fail_usage(call, err, "%s", err->message);
    return ST_OK;
}

static enum status run_import(struct invocation *call, struct error *err)
{
    struct import_options options;
    struct store *store = NULL;
    TRY(import_options_read(call, &options, err));
    struct names paths = {call->arguments, call->argument_count};
    const struct hadoop *hadoop;
    TRY(command_hadoop(call, &hadoop, err));
    if (hadoop)
        TRY(import_job_enlist(hadoop, paths, &options, err));
    TRY(command_open_store(call, options.mode != BULK_APPEND && !call->task, &store, err));
    enum status status = call->task ? import_job_task(call->task, store, paths, &options, err)
                                    : import_and_report(store, paths, &options, call->json, err);
    store_close(store);
    return status;
}

const struct command import_command = {
    .name = "import",
    .arguments = "FILE...",
    .min_arguments = 1,
    .max_arguments = ANY_NUMBER,
    .summary = "Import files into the store, all of them or none",
    .description =
        "A FILE may be a shapefile, GeoPackage, FlatGeobuf, GeoJSON, CSV, spreadsheet, GML,\n"
        "KML, GPX, OSM PBF or anything else that GDAL reads; a zip, gzip or folder of them;\n"
        "- for standard input; or a PostGIS connection. An ordinary file needs no options.\n"
        "The summary tells what was changed, guessed or dropped.\n",
    .examples = "meander import roads.shp parcels.gpkg places.csv\n"
                "meander import fixes.csv --time recorded_at --index vehicle\n"
                "meander import today.csv --layer fixes --append\n"
                "meander import city.osm.pbf --select lines --layer roads --replace\n"
                "meander import survey.xlsx --x East --y North --crs EPSG:27700\n"
                "meander import 'PG:dbname=gis' --select parcels\n",
    .options =
        (const struct command_option[]){
            {"layer", "NAME", "Name the layer, which is otherwise named after its file", false},
            {"select", "LAYER", "Take only this layer or sheet of the source", true},
            {"append", NULL, "Add to the layer, matching fields by name", false},
            {"replace", NULL, "Replace the layer if it exists", false},
            {"crs", "CRS", "What the coordinates are in, as EPSG:25832", false},
            {"time", "FIELD", "Make the layer timed by this field", false},
            {"index", "FIELD", "Index this field, for equality and ranges", true},
            {"type", "FIELD=TYPE", "Read as text, integer, real, boolean, date, time or datetime",
             true},
            {"omit", "FIELD", "Leave this field out", true},
            {"skip-bad-rows", NULL, "List bad rows and go on, instead of stopping", false},
            {"encoding", "NAME", "The text's encoding, as windows-1251", false},
            {"date-order", "ORDER", "How to read 01/02/2024: dmy, mdy or ymd", false},
            {"time-unit", "UNIT", "What numbers count as times: seconds, milliseconds ...", false},
            {"decimal", "MARK", "The decimal mark: point or comma", false},
            {"delimiter", "CHAR", "What is between cells: a character, tab or space", false},
            {"header-line", "N", "The line of a table that names its columns", false},
            {"no-header", NULL, "The table has no such line; name columns by number", false},
            {"x", "COLUMN", "The column of longitudes or eastings", false},
            {"y", "COLUMN", "The column of latitudes or northings", false},
            {"z", "COLUMN", "The column of heights", false},
            {"geometry", "COLUMN", "The column of WKT, hexadecimal WKB or GeoJSON", false},
            {"keep-position", NULL, "Keep those columns as fields too", false},
            HADOOP_OPTIONS,
            {0}},
    .json = true,
    .run = run_import,
};
