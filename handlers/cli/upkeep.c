/* The commands that look after a store. */
#include "storage/upkeep.h"

#include "handlers/cli/report.h"
#include "handlers/cli/session.h"

#include <sys/stat.h>

/* The layers that the arguments name, which must all exist; or with none, every layer. */
static enum status names_asked(const struct session *session, struct names *out, struct error *err)
{
    const struct invocation *call = session->call;
    const struct layer *layer = NULL;
    *out = (struct names){call->arguments, call->argument_count};
    for (size_t i = 0; i < out->count; i++)
        TRY(session_layer(session, out->items[i], &layer, err));
    if (out->count)
        return ST_OK;
    size_t count = snapshot_layer_count(session->snapshot);
    const char **names = ARENA_NEW(call->arena, const char *, count + 1);
    for (size_t i = 0; names && i < count; i++)
        if (!(names[i] =
                  arena_string(call->arena, snapshot_layer(session->snapshot, i)->spec.name)))
            names = NULL;
    *out = (struct names){names, count};
    return names ? ST_OK : fail_memory(err);
}

static void say(struct session *session, const char *verb, const char *name)
{
    if (session->call->json)
        return;
    buffer_text(&session->out, verb);
    buffer_text(&session->out, name);
    buffer_char(&session->out, '\n');
}

static enum status drop_layers(struct session *session, struct error *err)
{
    struct names names;
    TRY(names_asked(session, &names, err));
    for (size_t i = 0; i < names.count; i++) {
        TRY(store_drop(session->store, names.items[i], err));
        say(session, "Dropped ", names.items[i]);
    }
    if (session->call->json) {
        report_object(&session->out);
        member_names(&session->out, "dropped", names);
        buffer_text(&session->out, "}\n");
    }
    return ST_OK;
}

static void report_check(struct session *session, const struct layer *layer, const char *fault)
{
    struct buffer *out = &session->out;
    if (session->call->json) {
        report_object(out);
        member_text(out, "name", layer->spec.name);
        member_count(out, "features", layer->count);
        member_flag(out, "ok", !fault);
        member_text(out, "fault", fault);
        buffer_char(out, '}');
        return;
    }
    buffer_text(out, layer->spec.name);
    buffer_text(out, fault ? ": damaged: " : ": ok, ");
    if (fault)
        report_text(out, fault);
    else
        report_count(out, layer->count, "feature");
    buffer_char(out, '\n');
}

static enum status check_layers(struct session *session, struct error *err)
{
    struct names names;
    size_t damaged = 0;
    TRY(names_asked(session, &names, err));
    buffer_text(&session->out, session->call->json ? "{\"layers\":[" : "");
    for (size_t i = 0; i < names.count; i++) {
        const struct layer *layer = snapshot_find(session->snapshot, names.items[i]);
        enum status status = layer_check(layer, err);
        if (status != ST_OK && status != ST_CORRUPT)
            return status;
        report_check(session, layer, status == ST_OK ? NULL : err->message);
        damaged += status != ST_OK;
    }
    if (session->call->json) {
        buffer_char(&session->out, ']');
        member_flag(&session->out, "ok", !damaged);
        buffer_text(&session->out, "}\n");
    }
    if (damaged)
        return fail(err, ST_CORRUPT,
                    "%zu of %zu layers are damaged: restore an earlier version, import again with "
                    "--replace, or copy from a backup",
                    damaged, names.count);
    return ST_OK;
}

static enum status compact_layers(struct session *session, struct error *err)
{
    struct names names;
    struct buffer *out = &session->out;
    uint64_t removed = 0, freed = 0;
    TRY(names_asked(session, &names, err));
    /* While it lasted, the snapshot would keep what compaction replaces from being collected. */
    snapshot_end(session->snapshot);
    session->snapshot = NULL;
    for (size_t i = 0; i < names.count; i++) {
        TRY(store_compact(session->store, names.items[i], err));
        say(session, "Compacted ", names.items[i]);
    }
    TRY(store_collect(session->store, &removed, err));
    store_close(session->store);
    session->store = NULL;
    TRY(kv_shrink(session->call->settings->store, &freed, err));
    if (session->call->json) {
        report_object(out);
        member_names(out, "compacted", names);
        member_count(out, "removed", removed);
        member_count(out, "freed", freed);
        buffer_text(out, "}\n");
    } else {
        buffer_text(out, "Removed ");
        report_count(out, removed, "stored value");
        buffer_text(out, " that nothing needs");
        if (freed) {
            buffer_text(out, ", and gave back ");
            report_bytes(out, freed);
        }
        buffer_char(out, '\n');
    }
    return ST_OK;
}

/* A folder has many spellings, and LMDB loses its locks if one process opens it twice. */
static bool is_same_store(const char *first, const char *second)
{
    struct stat a, b;
    if (stat(first, &a) == 0 && stat(second, &b) == 0)
        return a.st_dev == b.st_dev && a.st_ino == b.st_ino;
    return strcmp(first, second) == 0;
}

static enum status copy_layers(struct session *session, struct error *err)
{
    const struct invocation *call = session->call;
    struct store_options options = call->settings->store_options;
    struct store *to = NULL;
    options.kv.create = true;
    if (is_same_store(call->arguments[0], call->settings->store))
        return fail(err, ST_INVALID, "a store cannot be copied to itself");
    TRY(store_open(call->arguments[0], &options, &to, err));
    enum status status = store_copy(session->snapshot, to, command_option(call, "replace"), err);
    store_close(to);
    if (status == ST_EXISTS && !strstr(err->message, "--replace"))
        return fail(err, status, "%.600s; --replace overwrites it", err->message);
    TRY(status);

    struct buffer *out = &session->out;
    buffer_text(out, call->json ? "{\"layers\":[" : "");
    for (size_t i = 0; i < snapshot_layer_count(session->snapshot); i++) {
        const struct layer *layer = snapshot_layer(session->snapshot, i);
        if (call->json) {
            report_object(out);
            member_text(out, "name", layer->spec.name);
            member_count(out, "features", layer->count);
            buffer_char(out, '}');
            continue;
        }
        buffer_text(out, "Copied ");
        buffer_text(out, layer->spec.name);
        buffer_text(out, ": ");
        report_count(out, layer->count, "feature");
        buffer_char(out, '\n');
    }
    buffer_text(out, call->json ? "]}\n" : "");
    return ST_OK;
}

static enum status run_drop(struct invocation *call, struct error *err)
{
    return session_run(call, drop_layers, err);
}

static enum status run_check(struct invocation *call, struct error *err)
{
    return session_run(call, check_layers, err);
}

static enum status run_compact(struct invocation *call, struct error *err)
{
    return session_run(call, compact_layers, err);
}

static enum status run_copy(struct invocation *call, struct error *err)
{
    return session_run(call, copy_layers, err);
}

const struct command drop_command = {
    .name = "drop",
    .arguments = "LAYER...",
    .min_arguments = 1,
    .max_arguments = ANY_NUMBER,
    .summary = "Remove layers, with their history",
    .examples = "meander drop roads_old\n",
    .json = true,
    .run = run_drop,
};

const struct command check_command = {
    .name = "check",
    .arguments = "[LAYER...]",
    .max_arguments = ANY_NUMBER,
    .summary = "Read layers whole, and verify checksums, counts, boxes and indexes",
    .description = "With no LAYER it checks them all. The exit code is 7 if any is damaged.\n",
    .examples = "meander check\n"
                "meander check roads --json\n",
    .json = true,
    .run = run_check,
};

const struct command compact_command = {
    .name = "compact",
    .arguments = "[LAYER...]",
    .max_arguments = ANY_NUMBER,
    .summary = "Fold edits into their layers, and remove what nothing needs",
    .description = "With no LAYER it compacts them all. A running server does this by itself, and\n"
                   "need not be stopped for it.\n",
    .examples = "meander compact\n"
                "meander compact fixes\n",
    .json = true,
    .run = run_compact,
};

const struct command copy_command = {
    .name = "copy",
    .arguments = "TO_STORE",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "Copy every layer, with its ids, to another store",
    .description = "It copies the store as it was at one moment, while that is served and edited.\n"
                   "The layers appear in TO_STORE together, or not at all.\n",
    .examples = "meander copy /backups/monday\n"
                "meander copy hbase://gateway:8090/meander\n"
                "meander copy --store hbase://gateway:8090/meander ./laptop --replace\n",
    .options =
        (const struct command_option[]){
            {"replace", NULL, "Replace layers of the same names in TO_STORE", false}, {0}},
    .json = true,
    .run = run_copy,
};
