#include "service/analysis/nearest.h"

#include "base/number.h"
#include "handlers/analysis/handlers.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"
#include "handlers/http/selecting.h"
#include "service/decode/text.h"

#include <strings.h>

enum { DEFAULT_K = 10 };

static const char *const known[] = {
    "point",           "point-crs", "k", "metric", "max-distance", SELECTION_PARAMETERS,
    OUTPUT_PARAMETERS, NULL};

static enum status read_point(const char *text, bool north_first, double out[2], struct error *err)
{
    if (!text)
        return fail(err, ST_INVALID, "give the place to search from, as point=12.49,41.89");
    const char *comma = strchr(text, ',');
    if (!comma ||
        !number_parse_real(text_trim((struct slice){text, (size_t)(comma - text)}),
                           &out[north_first]) ||
        !number_parse_real(text_trim(slice_of(comma + 1)), &out[!north_first]))
        return fail(err, ST_INVALID, "'%.60s' is not two numbers with a comma between", text);
    return ST_OK;
}

static enum status read_metric(const char *name, bool *geodesic, struct error *err)
{
    *geodesic = !name || strcasecmp(name, "geodesic") == 0;
    if (*geodesic || strcasecmp(name, "planar") == 0)
        return ST_OK;
    return fail(err, ST_INVALID, "it is geodesic or planar, not '%.60s'", name);
}

static enum status read_max_distance(const char *text, double *out, struct error *err)
{
    *out = INFINITY;
    if (!text || (number_parse_real(slice_of(text), out) && *out >= 0))
        return ST_OK;
    return fail(err, ST_INVALID, "it must be a number, 0 or more, not '%.60s'", text);
}

static enum status read_search(const struct request *request, struct nearest *out,
                               struct error *err)
{
    struct srs srs;
    if (features_srs(request_option(request, "point-crs"), &srs, err) != ST_OK)
        return features_blame("point-crs", err);
    out->crs = srs.crs;
    if (read_point(request_option(request, "point"), srs.north_first, out->point, err) != ST_OK)
        return features_blame("point", err);
    if (read_metric(request_option(request, "metric"), &out->geodesic, err) != ST_OK)
        return features_blame("metric", err);
    if (read_max_distance(request_option(request, "max-distance"), &out->max_distance, err) !=
        ST_OK)
        return features_blame("max-distance", err);
    size_t most = work_limits(request->work)->nearest_k;
    uint64_t k = DEFAULT_K < most ? DEFAULT_K : most;
    TRY(features_whole(request, "k", 1, INT64_MAX, &k, err));
    out->k = k;
    return ST_OK;
}

enum status analysis_get_nearest(struct request *request, struct error *err)
{
    static const char member[] = "\"numberReturned\":";
    struct nearest nearest = {0};
    TRY(analysis_begin(request, known, &nearest.layer, &nearest.filter, err));
    TRY(read_search(request, &nearest, err));
    const struct format *format;
    TRY(features_format(request, false, &format, err));
    struct result result = {.layer = nearest.layer};
    TRY(features_output(request, nearest.layer, &result.output, err));
    char *members = arena_alloc(request->arena, sizeof member + NUMBER_MAX_CHARS, 1);
    if (!members)
        return fail_memory(err);

    size_t count;
    TRY(nearest_open(&nearest, request->work, &result.cursor, &count, err));
    const char *end = number_print_integer(stpcpy(members, member), (int64_t)count);
    struct envelope envelope = {.before = {members, (size_t)(end - members)}};
    return features_reply(request, format, &result, &envelope, err);
}
