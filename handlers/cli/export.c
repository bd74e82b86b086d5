#include "service/export/export.h"

#include "handlers/cli/hadoop.h"
#include "handlers/cli/report.h"
#include "handlers/cli/session.h"
#include "service/filter/selection.h"
#include "service/hadoop/export_job.h"

/* Unlike OGC API's bbox, this one leaves out features with no geometry. */
static enum status bind_selection(const struct invocation *call, const struct layer *layer,
                                  struct arena *arena, struct filter **out, struct error *err)
{
    const char *bbox = command_option(call, "bbox"), *datetime = command_option(call, "datetime");
    const char *filter = command_option(call, "filter"), *named = command_option(call, "bbox-crs");
    const struct crs *crs = crs_84();
    struct box box;
    TRY(selection_bind(&(struct selection){.datetime = datetime, .filter = filter}, layer,
                       &call->settings->limits, arena, out, err));
    if (!bbox)
        return ST_OK;
    if (bbox_parse(slice_of(bbox), false, &box, err) != ST_OK ||
        (named && crs_defined(named, &crs, err) != ST_OK))
        return error_prefix(err, "--bbox");
    if (!named && (fabs(box.min_x) > 360 || fabs(box.max_x) > 360 || fabs(box.min_y) > 90 ||
                   fabs(box.max_y) > 90))
        return fail(err, ST_INVALID, "--bbox is not in degrees: name its CRS with --bbox-crs");
    if (box.min_y > box.max_y || (box.min_x > box.max_x && !crs_is_geographic(crs)))
        return fail(err, ST_INVALID, "--bbox goes west, south, east, north");
    return filter_and(arena, out, filter_box(arena, box, crs), err);
}

static void report_export(const struct invocation *call, const struct exported *done,
                          struct buffer *out)
{
    if (call->json) {
        report_object(out);
        member_text(out, "name", call->arguments[0]);
        member_count(out, "features", done->features);
        member_names(out, "files", done->files);
        member_names(out, "notes", done->notes);
        buffer_text(out, "}\n");
        return;
    }
    buffer_text(out, "Exported ");
    report_count(out, done->features, "feature");
    for (size_t i = 0; i < done->files.count; i++) {
        buffer_text(out, i ? ", " : " to ");
        report_text(out, done->files.items[i]);
    }
    buffer_char(out, '\n');
    report_notes(out, done->notes);
}

static enum status export_session(struct session *session, struct error *err)
{
    struct invocation *call = session->call;
    struct arena *arena = &session->arena;
    struct export_options options = {.path = call->arguments[1],
                                     .format = command_option(call, "format"),
                                     .replace = command_option(call, "replace")};
    struct filter *filter = NULL;
    const struct layer *layer = NULL;
    TRY(session_layer(session, call->arguments[0], &layer, err));
    TRY(pins_apply(call->task, 0, arena, &layer, err));
    TRY(bind_selection(call, layer, arena, &filter, err));
    const char *crs = command_option(call, "crs");
    if (crs && crs_defined(crs, &options.crs, err) != ST_OK)
        return error_prefix(err, "--crs");
    TRY(command_option_all(call, "option", &options.driver_options, err));

    struct work work = {.limits = &call->settings->limits};
    if (call->task)
        return export_job_task(call->task, layer, filter, &work, err);
    const struct hadoop *hadoop;
    TRY(command_hadoop(call, &hadoop, err));
    if (hadoop)
        export_job_enlist(hadoop, &options);
    struct exported done;
    TRY(export_layer(layer, filter, &options, &work, arena, &done, err));
    if (strcmp(options.path, "-") != 0)
        report_export(call, &done, &session->out);
    else
        for (size_t i = 0; i < done.notes.count; i++)
            log_write(LOG_LEVEL_WARNING, "%s", done.notes.items[i]);
    return ST_OK;
}

static enum status run_export(struct invocation *call, struct error *err)
{
    if (call->json && strcmp(call->arguments[1], "-") == 0)
        return fail_usage(call, err, "--json and the features cannot both go to standard output");
    return session_run(call, export_session, err);
}

const struct command export_command = {
    .name = "export",
    .arguments = "LAYER FILE",
    .min_arguments = 2,
    .max_arguments = 2,
    .summary = "Write a layer, or part of it, to a file",
    .description =
        "FILE's extension chooses the format: .gpkg, .fgb, .geojson, .geojsonl, .csv, .shp,\n"
        ".zip for a zipped shapefile, or any other that GDAL writes. - is standard output.\n"
        "The summary tells what the format could not hold.\n",
    .examples = "meander export roads roads.gpkg\n"
                "meander export roads centre.fgb --bbox 13.3,52.4,13.5,52.6\n"
                "meander export places big.csv --filter 'population > 100000'\n"
                "meander export places - --format geojsonl\n",
    .options =
        (const struct command_option[]){
            {"bbox", "W,S,E,N", "Only features that meet this box, in degrees", false},
            {"bbox-crs", "CRS", "What the box is in instead, east before north", false},
            {"filter", "CQL2", "Only features that pass this filter", false},
            {"datetime", "PERIOD", "Only features of this instant, or START/END", false},
            {"crs", "CRS", "Reproject to this CRS", false},
            {"format", "NAME", "An extension or a GDAL driver, if FILE's is not it", false},
            {"option", "KEY=VALUE", "A creation option of the GDAL driver", true},
            {"replace", NULL, "Replace FILE if it exists", false},
            HADOOP_OPTIONS,
            {0}},
    .json = true,
    .run = run_export,
};
