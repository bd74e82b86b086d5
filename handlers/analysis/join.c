#include "handlers/analysis/handlers.h"
#include "handlers/features/links.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"
#include "handlers/http/selecting.h"
#include "service/analysis/join_stream.h"

static const char *const known[] = {"with",   "with-filter",        "predicate",       "distance",
                                    "result", SELECTION_PARAMETERS, OUTPUT_PARAMETERS, NULL};

static enum status read_right(struct request *request, struct join_side *out, struct error *err)
{
    const char *name = request_option(request, "with");
    if (!name) {
        error_set(err, ST_INVALID, "name the layer to join with, as with=roads");
        return features_blame("with", err);
    }
    if (request_layer(request, name, RIGHT_READ, &out->layer, err) != ST_OK)
        return features_blame("with", err);
    if (out->layer->spec.kind != LAYER_VECTOR) {
        error_set(err, ST_INVALID, "'%s' is a raster and has no features", out->layer->spec.name);
        return features_blame("with", err);
    }
    struct selection selection = {.filter = request_option(request, "with-filter"),
                                  .filter_lang = request_option(request, "filter-lang"),
                                  .filter_crs = request_option(request, "filter-crs")};
    struct filter *filter;
    if (selection_bind(&selection, out->layer, work_limits(request->work), request->arena, &filter,
                       err) != ST_OK) {
        err->locator[0] = '\0';
        return features_blame("with-filter", err);
    }
    out->filter = filter;
    return ST_OK;
}

/* Sets *type to the reply's. */
static enum status read_report(const struct request *request, const struct layer *layer,
                               struct join_report *out, const char **type, struct error *err)
{
    TRY(join_result_named(request_option(request, "result"), &out->result, err));
    TRY(features_output(request, layer, &out->output, err));
    const char *name = request_option(request, "f");
    const struct format *format = name ? format_find(slice_of(name)) : FORMAT_GEOJSON;
    out->csv = format == format_find(SLICE("csv"));
    if (!format || (format != FORMAT_GEOJSON && !out->csv)) {
        error_set(err, ST_INVALID, "f must be json or csv here, not '%.60s'", name);
        return error_locate(err, "f");
    }
    *type = out->csv || out->result == JOIN_TALLIES ? format->content_type : TYPE_JSON;
    return ST_OK;
}

enum status analysis_get_join(struct request *request, struct error *err)
{
    struct join join = {0};
    TRY(analysis_begin(request, known, &join.left.layer, &join.left.filter, err));
    TRY(read_right(request, &join.right, err));
    TRY(join_set_predicate(&join, request_parameter(request, "predicate"),
                           request_parameter(request, "distance"), err));
    struct join_report report = {0};
    const char *type = NULL;
    TRY(read_report(request, join.left.layer, &report, &type, err));
    const char *crs = links_join(request, "<", crs_name(report.output.crs, CRS_URI), ">", NULL);
    if (!crs)
        return fail_memory(err);
    struct stream *stream;
    TRY(join_stream(&join, &report, request->work, &stream, err));
    reply_begin(request, 200, type);
    if (report.result == JOIN_TALLIES && !report.csv)
        reply_header(request, "Content-Crs", crs);
    reply_stream(request, stream);
    return ST_OK;
}
