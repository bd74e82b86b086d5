#include "service/hadoop/job.h"

#include "base/files.h"
#include "base/log.h"
#include "base/number.h"
#include "service/hadoop/launcher.h"
#include "service/hadoop/task.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Hadoop's commands run in `folder`. The job's input and output are under `home`: that folder, or
 * one of the same name on Hadoop's file system. */
struct submission {
    const struct hadoop *hadoop;
    struct task_head head;
    struct arena *arena;
    const char *folder, *home;
    bool remote;
};

static const char *numbered(struct arena *arena, const char *prefix, size_t number, size_t width)
{
    char digits[NUMBER_MAX_CHARS + 1];
    *number_print_integer(digits, (int64_t)number) = '\0';
    size_t size = strlen(digits);
    return path_concat(arena, prefix, &"00000"[size < width ? 5 + size - width : 5], digits, NULL);
}

static void close_file(void *file)
{
    fclose(file);
}

/* The file is open until the arena is released. */
static enum status open_file(const struct submission *submission, const char *name,
                             const char *mode, FILE **out, struct error *err)
{
    const char *path = name ? path_concat(submission->arena, submission->folder, name, NULL) : NULL;
    if (!path)
        return fail_memory(err);
    *out = fopen(path, mode);
    if (!*out)
        return file_failure("open", path, err);
    return arena_defer(submission->arena, close_file, *out) ? ST_OK : fail_memory(err);
}

static enum status make_folder(struct submission *submission, struct error *err)
{
    struct arena *arena = submission->arena;
    const char *directory = submission->hadoop->directory, *made;
    char full[PATH_MAX];
    submission->remote = directory && strstr(directory, "://");
    TRY(folder_temporary(arena, submission->remote ? NULL : directory, &made, err));
    if (!realpath(made, full))
        return file_failure("find", made, err);
    submission->folder = arena_string(arena, full);
    submission->home = submission->remote
                           ? path_concat(arena, directory, "/", path_name(full), NULL)
                           : path_concat(arena, "file://", full, NULL);
    return submission->folder && submission->home ? ST_OK : fail_memory(err);
}

/* They are in a folder of their own since the local runner links them into the one it runs in. */
static enum status write_shipped_files(const struct submission *submission, struct slice plan,
                                       struct error *err)
{
    char program[PATH_MAX];
    const char *shipped = path_concat(submission->arena, submission->folder, "/ship", NULL);
    const char *link = shipped ? path_concat(submission->arena, shipped, "/meander", NULL) : NULL;
    if (!link)
        return fail_memory(err);
    if (!realpath("/proc/self/exe", program) || mkdir(shipped, 0700) || symlink(program, link))
        return file_failure("link this program to", link, err);

    FILE *file;
    TRY(open_file(submission, "/ship/" TASK_FILE, "we", &file, err));
    struct slice brief = submission->hadoop->brief;
    fwrite(&submission->head, sizeof submission->head, 1, file);
    fwrite(brief.data, 1, brief.size, file);
    fwrite(plan.data, 1, plan.size, file);
    return fflush(file) || ferror(file) ? file_failure("write in", shipped, err) : ST_OK;
}

/* A line, and so a task, for each mapper. */
static enum status write_input(const struct submission *submission, struct error *err)
{
    FILE *file;
    TRY(open_file(submission, "/input", "we", &file, err));
    for (size_t i = 0; i < submission->head.mappers; i++)
        fprintf(file, "%zu\n", i);
    return fflush(file) || ferror(file) ? file_failure("write in", submission->folder, err) : ST_OK;
}

static void add_words(struct buffer *words, const char *first, const char *second)
{
    buffer_append(words, (const char *[]){first, second}, 2 * sizeof first);
    words->failed |= !first || !second;
}

static enum status stream(const struct submission *submission, const char *input,
                          const char *output, struct error *err)
{
    struct arena *arena = submission->arena;
    const struct task_head *head = &submission->head;
    struct buffer words = {0};
    add_words(&words, "mapred", "streaming");
    add_words(&words, "-D", path_concat(arena, "mapreduce.job.name=meander ", head->stage, NULL));
    for (size_t i = 0; i < submission->hadoop->defines.count; i++)
        add_words(&words, "-D", submission->hadoop->defines.items[i]);
    add_words(&words, "-D", "mapreduce.output.fileoutputformat.compress=false");
    add_words(&words, "-files", "ship/meander,ship/" TASK_FILE);
    add_words(&words, "-inputformat", "org.apache.hadoop.mapred.lib.NLineInputFormat");
    add_words(&words, "-input", input);
    add_words(&words, "-output", output);
    add_words(&words, "-numReduceTasks", numbered(arena, "", head->reducers, 0));
    add_words(&words, "-mapper", "./meander hadoop-task map");
    if (head->reducers)
        add_words(&words, "-reducer", "./meander hadoop-task reduce");
    buffer_append(&words, &(const char *){NULL}, sizeof(const char *));

    enum status st = buffer_status(&words, err);
    if (st == ST_OK)
        st = launcher_run(submission->folder, BUFFER_ITEMS(&words, const char *), err);
    buffer_free(&words);
    if (st == ST_IO && !submission->hadoop->directory && strstr(err->message, "FileNotFound"))
        return error_prefix(err,
                            "on a cluster, --hadoop-dir must name a folder that all nodes see");
    return st;
}

static enum status file_system(const struct submission *submission, const char *verb,
                               const char *first, const char *second, const char *third,
                               struct error *err)
{
    const char *words[] = {"hadoop", "fs", verb, first, second, third, NULL};
    return launcher_run(submission->folder, words, err);
}

static enum status submit(const struct submission *submission, struct error *err)
{
    const char *home = submission->home;
    const char *input = path_concat(submission->arena, home, "/input", NULL);
    const char *output = path_concat(submission->arena, home, "/output", NULL);
    if (!input || !output)
        return fail_memory(err);
    if (!submission->remote)
        return stream(submission, input, output, err);

    TRY(file_system(submission, "-mkdir", "-p", home, NULL, err));
    enum status st = file_system(submission, "-put", "input", input, NULL, err);
    if (st == ST_OK)
        st = stream(submission, input, output, err);
    if (st == ST_OK)
        st = file_system(submission, "-get", output, "output", NULL, err);
    struct error problem;
    if (file_system(submission, "-rm", "-r", "-skipTrash", home, &problem) != ST_OK)
        log_write(LOG_LEVEL_WARNING, "%s is left behind: %s", home, problem.message);
    return st;
}

static enum status open_parts(const struct submission *submission, struct job_output *out,
                              struct error *err)
{
    const struct task_head *head = &submission->head;
    out->part_count = head->reducers ? head->reducers : head->mappers;
    out->parts = ARENA_NEW(submission->arena, struct line_reader, out->part_count);
    if (!out->parts)
        return fail_memory(err);
    for (size_t i = 0; i < out->part_count; i++) {
        const char *name = numbered(submission->arena, "/output/part-", i, 5);
        FILE *file;
        if (open_file(submission, name, "re", &file, err) != ST_OK)
            return error_prefix(err, "the Hadoop job's output is missing; do all nodes see "
                                     "--hadoop-dir?");
        if (!line_reader_start(&out->parts[i], file, submission->arena))
            return fail_memory(err);
    }
    return ST_OK;
}

enum status job_run(const struct hadoop *hadoop, const struct job *job, struct arena *arena,
                    struct job_output *out, struct error *err)
{
    struct submission submission = {.hadoop = hadoop, .arena = arena};
    struct task_head *head = &submission.head;
    memcpy(head->stage, job->stage, strnlen(job->stage, sizeof head->stage - 1));
    head->brief_bytes = hadoop->brief.size;
    head->shares = job->shares;
    head->mappers = job->shares < hadoop->reducers ? job->shares : hadoop->reducers;
    head->reducers = job->reduces ? hadoop->reducers : 0;

    TRY(make_folder(&submission, err));
    TRY(write_shipped_files(&submission, job->plan, err));
    TRY(write_input(&submission, err));
    TRY(submit(&submission, err));
    return open_parts(&submission, out, err);
}

enum status job_garbled(struct error *err)
{
    return fail(err, ST_IO, "the Hadoop job's output is cut short, or not as its tasks wrote it");
}

enum status job_read(struct line_reader *part, struct error *err)
{
    enum status st = line_read(part, err);
    if (st != ST_MORE)
        return st == ST_OK ? job_garbled(err) : st;
    if (strcmp(part->key, TASK_ERROR) != 0)
        return strcmp(part->key, TASK_END) == 0 ? ST_OK : ST_MORE;

    const struct error *sent = (const void *)part->value.data;
    if (part->value.size != sizeof *sent || sent->status <= ST_MORE || sent->status > ST_INTERNAL)
        return job_garbled(err);
    return fail(err, sent->status, "%s", sent->message);
}
