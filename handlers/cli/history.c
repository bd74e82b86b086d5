/* The commands for a layer's earlier versions. */
#include "storage/history.h"

#include "base/instant.h"
#include "base/number.h"
#include "handlers/cli/report.h"
#include "handlers/cli/session.h"

static enum status version_as_json(void *out, const struct layer *version, struct error *err)
{
    report_object(out);
    member_count(out, "version", version->version);
    buffer_text(out, ",\"time\":\"");
    buffer_instant(out, version->changed_at);
    buffer_char(out, '"');
    member_count(out, "features", version->count);
    member_text(out, "change", version->change);
    buffer_char(out, '}');
    return buffer_status(out, err);
}

static enum status version_as_row(void *rows, const struct layer *version, struct error *err)
{
    buffer_integer(rows, (int64_t)version->version);
    buffer_char(rows, '\t');
    buffer_instant(rows, version->changed_at);
    buffer_char(rows, '\t');
    report_count(rows, version->count, NULL);
    buffer_char(rows, '\t');
    report_text(rows, version->change ? version->change : "");
    buffer_char(rows, '\n');
    return buffer_status(rows, err);
}

static enum status list_versions(struct session *session, struct error *err)
{
    const struct layer *layer = NULL;
    struct buffer *out = &session->out, rows = {0};
    TRY(session_layer(session, session->call->arguments[0], &layer, err));
    if (session->call->json) {
        report_object(out);
        member_text(out, "name", layer->spec.name);
        buffer_text(out, ",\"versions\":[");
        TRY(history_list(layer, version_as_json, out, err));
        buffer_text(out, "]}\n");
        return ST_OK;
    }
    buffer_text(&rows, "VERSION\tTIME\tFEATURES\tCHANGE\n");
    enum status status = history_list(layer, version_as_row, &rows, err);
    report_table(out, &rows, "");
    return status;
}

static int64_t version_asked(const struct invocation *call)
{
    const char *text = command_option(call, "to");
    int64_t version = 0;
    return text && number_parse_integer(slice_of(text), &version) ? version : 0;
}

static enum status restore_version(struct session *session, struct error *err)
{
    const char *name = session->call->arguments[0];
    const struct layer *layer = NULL;
    struct buffer *out = &session->out;
    int64_t version = version_asked(session->call);
    TRY(session_layer(session, name, &layer, err));
    TRY(history_restore(session->store, name, (uint64_t)version, err));
    TRY(session_refresh(session, err));
    TRY(session_layer(session, name, &layer, err));
    if (session->call->json) {
        report_object(out);
        member_text(out, "name", name);
        member_count(out, "restored", (uint64_t)version);
        member_count(out, "version", layer->version);
        member_count(out, "features", layer->count);
        buffer_text(out, "}\n");
        return ST_OK;
    }
    buffer_text(out, "Restored version ");
    buffer_integer(out, version);
    buffer_text(out, " of ");
    buffer_text(out, name);
    buffer_text(out, " as version ");
    buffer_integer(out, (int64_t)layer->version);
    buffer_text(out, ": ");
    report_count(out, layer->count, "feature");
    buffer_char(out, '\n');
    return ST_OK;
}

static enum status run_history(struct invocation *call, struct error *err)
{
    return session_run(call, list_versions, err);
}

static enum status run_restore(struct invocation *call, struct error *err)
{
    if (version_asked(call) < 1)
        return fail_usage(call, err, "--to needs a version's number, as `meander history` shows");
    return session_run(call, restore_version, err);
}

const struct command history_command = {
    .name = "history",
    .arguments = "LAYER",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "List the versions of a layer that are kept, newest first",
    .examples = "meander history parcels\n",
    .json = true,
    .run = run_history,
};

const struct command restore_command = {
    .name = "restore",
    .arguments = "LAYER --to VERSION",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "Bring back an earlier version of a layer",
    .description = "It becomes a new version, so the restoring can be undone in the same way.\n",
    .examples = "meander restore parcels --to 41\n",
    .options =
        (const struct command_option[]){{"to", "VERSION", "The version to bring back", false}, {0}},
    .json = true,
    .run = run_restore,
};
