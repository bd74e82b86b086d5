/* meander join: the pairs of two layers' features that stand in a relation. */
#include "handlers/cli/hadoop.h"
#include "handlers/cli/session.h"
#include "service/filter/selection.h"
#include "service/hadoop/join_job.h"

#include <errno.h>
#include <stdio.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

enum { WRITE_BYTES = 1 << 16 };

static bool names_json(const char *path)
{
    const char *dot = path ? strrchr(path, '.') : NULL;
    return dot && (strcasecmp(dot, ".json") == 0 || strcasecmp(dot, ".geojson") == 0);
}

static enum status fail_to_write(const char *name, struct error *err)
{
    return fail(err, ST_IO, "cannot write %s: %s", name, strerror(errno));
}

static enum status pour(struct stream *stream, FILE *file, const char *name, struct error *err)
{
    struct buffer bytes = {0};
    enum status status = ST_MORE;
    while (status == ST_MORE) {
        bytes.size = 0;
        status = stream->pump(stream, &bytes, WRITE_BYTES, err);
        if (status <= ST_MORE && bytes.size && fwrite(bytes.data, bytes.size, 1, file) != 1)
            status = fail_to_write(name, err);
    }
    buffer_free(&bytes);
    return status == ST_OK && fflush(file) != 0 ? fail_to_write(name, err) : status;
}

static enum status pour_to_path(struct stream *stream, const char *path, const char *name,
                                struct error *err)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return fail_to_write(name, err);
    enum status status = pour(stream, file, name, err);
    return fclose(file) != 0 && status == ST_OK ? fail_to_write(name, err) : status;
}

/* A file gets its name only when it is whole. A device, a pipe or a link is written as it is. */
static enum status save(struct stream *stream, const char *path, struct error *err)
{
    struct stat existing;
    if (!path || strcmp(path, "-") == 0)
        return pour(stream, stdout, "the standard output", err);
    if (lstat(path, &existing) == 0 && !S_ISREG(existing.st_mode))
        return pour_to_path(stream, path, path, err);
    struct buffer draft = {0};
    buffer_text(&draft, path);
    buffer_text(&draft, ".partial");
    enum status status =
        buffer_string(&draft) ? pour_to_path(stream, draft.data, path, err) : fail_memory(err);
    if (status == ST_OK && rename(draft.data, path) != 0)
        status = fail_to_write(path, err);
    if (status != ST_OK && !draft.failed)
        unlink(draft.data);
    buffer_free(&draft);
    return status;
}

static enum status read_side(const struct session *session, size_t side,
                             const struct selection *selection, struct arena *arena,
                             struct join_side *out, struct error *err)
{
    const struct invocation *call = session->call;
    const char *name = call->arguments[side];
    TRY(session_layer(session, name, &out->layer, err));
    TRY(pins_apply(call->task, side, arena, &out->layer, err));
    if (out->layer->spec.kind != LAYER_VECTOR)
        return fail(err, ST_INVALID, "'%s' is a raster and has no features", name);
    struct filter *filter;
    TRY(selection_bind(selection, out->layer, &call->settings->limits, call->arena, &filter, err));
    out->filter = filter;
    return ST_OK;
}

static enum status read_request(struct invocation *call, struct join *join,
                                struct join_report *report, struct error *err)
{
    *join = (struct join){0};
    *report = (struct join_report){
        .csv = !call->json && !names_json(command_option(call, "output")), .output.crs = crs_84()};
    if (join_set_predicate(join, command_option(call, "predicate"),
                           command_option(call, "distance"), err) == ST_OK &&
        join_result_named(command_option(call, "result"), &report->result, err) == ST_OK)
        return ST_OK;
    call->misused = true;
    return err->status;
}

static enum status join_layers(struct session *session, struct error *err)
{
    struct invocation *call = session->call;
    struct arena *arena = &session->arena;
    struct join join;
    struct join_report report;
    TRY(read_request(call, &join, &report, err));
    struct selection left = {.bbox = command_option(call, "bbox"),
                             .datetime = command_option(call, "datetime"),
                             .filter = command_option(call, "filter")};
    struct selection right = {.filter = command_option(call, "with-filter")};
    TRY(read_side(session, 0, &left, arena, &join.left, err));
    TRY(read_side(session, 1, &right, arena, &join.right, err));
    struct work work = {.limits = &call->settings->limits};
    if (call->task)
        return join_job_task(call->task, &join, &report, &work, err);
    const struct hadoop *hadoop;
    struct stream *stream;
    TRY(command_hadoop(call, &hadoop, err));
    TRY(hadoop ? join_job_run(hadoop, &join, &report, arena, &stream, err)
               : join_stream(&join, &report, &work, &stream, err));
    enum status status = save(stream, command_option(call, "output"), err);
    stream->close(stream);
    return status;
}

static enum status run(struct invocation *call, struct error *err)
{
    struct join join;
    struct join_report report;
    TRY(read_request(call, &join, &report, err)); /* wrong usage is told before a missing store */
    return session_run(call, join_layers, err);
}

static const struct command_option options[] = {
    {"predicate", "P", "how LAYER's feature stands to OTHER's (default intersects)", false},
    {"distance", "METRES", "for dwithin and beyond; alone it means dwithin", false},
    {"result", "WHAT", "pairs (the default), counts for each of LAYER's features, or count", false},
    {"output", "FILE", "write here; as JSON if it ends in .json or .geojson", false},
    {"bbox", "W,S,E,N", "only LAYER's features that meet this box, in degrees", false},
    {"datetime", "WHEN", "only LAYER's features at this instant or in this interval", false},
    {"filter", "CQL2", "only LAYER's features that match", false},
    {"with-filter", "CQL2", "only OTHER's features that match", false},
    HADOOP_OPTIONS,
    {0},
};

const struct command join_command = {
    .name = "join",
    .arguments = "LAYER OTHER",
    .min_arguments = 2,
    .max_arguments = 2,
    .summary = "Pair the features of two layers by a spatial relation",
    .description = "Prints the ids of each pair as CSV. The predicates are intersects, disjoint,\n"
                   "equals, touches, crosses, within, contains, overlaps, dwithin and beyond.\n",
    .examples = "meander join roads buildings --output crossings.csv\n"
                "meander join counties schools --predicate contains --result counts\n"
                "meander join stops shops --distance 250 --result count\n",
    .options = options,
    .json = true,
    .run = run,
};
