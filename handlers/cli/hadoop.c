/* meander hadoop-task, and the brief from which it takes up the leader's command. */
#include "handlers/cli/hadoop.h"

#include "base/files.h"
#include "base/number.h"
#include "handlers/settings_table.h"
#include "service/hadoop/launcher.h"
#include "service/hadoop/task.h"
#include "storage/value/wire.h"

#include <limits.h>
#include <unistd.h>

/* A container is small, and a task reads most blocks once. */
enum { DEFAULT_REDUCERS = 4, TASK_CACHE_BYTES = 64 << 20 };

/* It goes in a private file, as it may hold a password. */
static void write_brief(const struct invocation *call, const char *folder, struct buffer *out)
{
    const struct settings *settings = call->settings;
    const struct kv_options *kv = &settings->store_options.kv;
    const char *texts[] = {folder, settings->store, kv->user, kv->password, kv->ca_file};
    for (size_t i = 0; i < COUNT(texts); i++)
        wire_put_string(out, texts[i]);
    wire_put(out, kv->deadline_seconds);
    wire_put(out, kv->kerberos);
    wire_put(out, (uint64_t)settings->store_options.retention_seconds);
    wire_put(out, (uint64_t)settings->store_options.grace_seconds);
    wire_put_array(out, &settings->limits, sizeof settings->limits);

    wire_put_string(out, call->command->name);
    wire_put(out, call->json);
    wire_put(out, call->argument_count);
    for (size_t i = 0; i < call->argument_count; i++)
        wire_put_string(out, call->arguments[i]);
    wire_put(out, call->option_count);
    for (size_t i = 0; i < call->option_count; i++) {
        wire_put_string(out, call->options[i].name);
        wire_put_string(out, call->options[i].value);
    }
}

static void read_settings(struct wire *brief, struct settings *out)
{
    struct kv_options *kv = &out->store_options.kv;
    *out = settings_defaults();
    out->store = wire_get_string(brief);
    kv->user = wire_get_optional_string(brief);
    kv->password = wire_get_optional_string(brief);
    kv->ca_file = wire_get_optional_string(brief);
    kv->deadline_seconds = (unsigned)wire_get(brief);
    kv->kerberos = wire_get(brief);
    out->store_options.retention_seconds = (int64_t)wire_get(brief);
    out->store_options.grace_seconds = (int64_t)wire_get(brief);
    out->store_options.block_cache_bytes = TASK_CACHE_BYTES;
    wire_get_copy(brief, &out->limits, sizeof out->limits);
}

static enum status read_command(struct wire *brief, struct invocation *call, struct error *err)
{
    TRY(command_find(wire_get_string(brief), &call->command, err));
    call->json = wire_get(brief);
    call->argument_count = wire_get_at_most(brief, brief->left);
    const char **arguments = ARENA_NEW(call->arena, const char *, call->argument_count + 1);
    for (size_t i = 0; arguments && i < call->argument_count; i++)
        arguments[i] = wire_get_string(brief);
    call->option_count = wire_get_at_most(brief, brief->left);
    struct setting_flag *options =
        ARENA_NEW(call->arena, struct setting_flag, call->option_count + 1);
    for (size_t i = 0; options && i < call->option_count; i++) {
        options[i].name = wire_get_string(brief);
        options[i].value = wire_get_string(brief);
    }
    call->arguments = arguments;
    call->options = options;
    if (!arguments || !options)
        return fail_memory(err);
    return brief->failed ? fail(err, ST_IO, TASK_FILE " is malformed") : ST_OK;
}

static enum status read_defines(struct invocation *call, struct names *out, struct error *err)
{
    TRY(command_option_all(call, "hadoop-define", out, err));
    for (size_t i = 0; i < out->count; i++)
        if (!strchr(out->items[i], '='))
            return fail_usage(call, err, "--hadoop-define takes NAME=VALUE");
    return ST_OK;
}

static enum status read_options(struct invocation *call, struct hadoop *out, struct error *err)
{
    const char *text = command_option(call, "hadoop-reducers");
    int64_t reducers = DEFAULT_REDUCERS;
    if ((text && !number_parse_integer(slice_of(text), &reducers)) || reducers < 1 ||
        reducers > HADOOP_MAX_REDUCERS)
        return fail_usage(call, err, "--hadoop-reducers takes a number from 1 to %d",
                          HADOOP_MAX_REDUCERS);
    out->reducers = (size_t)reducers;
    out->directory = command_option(call, "hadoop-dir");
    return read_defines(call, &out->defines, err);
}

enum status command_hadoop(struct invocation *call, const struct hadoop **out, struct error *err)
{
    *out = NULL;
    if (!command_option(call, "hadoop")) {
        for (size_t i = 0; i < call->option_count; i++)
            if (strncmp(call->options[i].name, "hadoop-", 7) == 0)
                return fail_usage(call, err, "--%s needs --hadoop", call->options[i].name);
    }
    if (!command_option(call, "hadoop") || call->task)
        return ST_OK;

    struct hadoop *hadoop = ARENA_NEW(call->arena, struct hadoop, 1);
    if (!hadoop)
        return fail_memory(err);
    TRY(read_options(call, hadoop, err));
    TRY(launcher_check("mapred", err));
    char folder[PATH_MAX];
    if (!getcwd(folder, sizeof folder))
        return file_failure("find", "the current folder", err);

    struct buffer brief = {0};
    write_brief(call, folder, &brief);
    hadoop->brief.size = brief.size;
    hadoop->brief.data = brief.failed ? NULL : arena_copy(call->arena, brief.data, brief.size);
    buffer_free(&brief);
    *out = hadoop;
    return hadoop->brief.data ? ST_OK : fail_memory(err);
}

static enum status run(struct invocation *call, struct error *err)
{
    struct task *task;
    TRY(task_open(strcmp(call->arguments[0], "reduce") == 0, call->arena, &task, err));
    struct wire brief = wire_over(task->brief);
    const char *folder = wire_get_string(&brief);
    struct settings settings;
    read_settings(&brief, &settings);
    struct invocation resumed = {.settings = &settings, .arena = call->arena, .task = task};
    TRY(read_command(&brief, &resumed, err));

    /* Only relative paths need the leader's folder, and those then say what is missing. */
    if (chdir(folder) != 0)
        log_write(LOG_LEVEL_INFO, "this node has no folder %s", folder);
    return task_finish(task, resumed.command->run(&resumed, err), err);
}

const struct command hadoop_task_command = {
    .name = "hadoop-task",
    .arguments = "map|reduce",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "Do one task of a job that --hadoop has submitted",
    .examples = "",
    .storeless = true,
    .hidden = true,
    .run = run,
};
