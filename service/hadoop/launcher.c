#include "service/hadoop/launcher.h"

#include "base/buffer.h"
#include "base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

/* A full path, since the command runs in another directory. It keeps the link that PATH has. */
static enum status find_command(const char *name, struct buffer *out, struct error *err)
{
    char folder[PATH_MAX];
    for (const char *at = getenv("PATH"); at && *at; at += *at == ':') {
        size_t size = strcspn(at, ":");
        out->size = 0;
        buffer_append(out, at, size);
        at += size;
        if (!buffer_string(out) || !realpath(out->data, folder))
            continue;
        out->size = 0;
        buffer_text(out, folder);
        buffer_char(out, '/');
        buffer_text(out, name);
        if (buffer_string(out) && access(out->data, X_OK) == 0)
            return ST_OK;
    }
    TRY(buffer_status(out, err));
    return fail(err, ST_UNSUPPORTED,
                "--hadoop needs Hadoop's '%s' command on PATH; to try it without a cluster, run "
                "'make hadoop' and add build/hadoop/bin",
                name);
}

enum status launcher_check(const char *name, struct error *err)
{
    struct buffer path = {0};
    enum status st = find_command(name, &path, err);
    buffer_free(&path);
    return st;
}

/* Returns an errno. */
static int spawn(const char *path, const char *directory, const char *const *words, int output,
                 pid_t *child)
{
    posix_spawn_file_actions_t actions;
    int problem = posix_spawn_file_actions_init(&actions);
    if (problem)
        return problem;
    if (posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0) ||
        posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO) ||
        posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO) ||
        posix_spawn_file_actions_addchdir_np(&actions, directory))
        problem = ENOMEM;
    else
        problem = posix_spawn(child, path, &actions, NULL, (char *const *)words, environ);
    posix_spawn_file_actions_destroy(&actions);
    return problem;
}

/* A task's own words say most, and then the first complaint. */
static int line_weight(const char *line)
{
    if (strncmp(line, "meander: ", 9) == 0)
        return 3;
    return strstr(line, "ERROR") || strstr(line, "Error") || strstr(line, "Exception") ? 2 : 1;
}

static void follow_output(FILE *output, struct error *explanation)
{
    char *line = NULL;
    size_t capacity = 0;
    int best = 0;
    while (getline(&line, &capacity, output) > 0) {
        line[strcspn(line, "\n")] = '\0';
        const char *news = strstr(line, "Running job: ");
        log_write(news ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG, "Hadoop: %s", news ? news : line);
        int weight = line_weight(line);
        if (*line && (weight > best || best == 1)) {
            best = weight;
            error_set(explanation, ST_IO, "%.400s", line);
        }
    }
    free(line);
}

static enum status run_path(const char *path, const char *directory, const char *const *words,
                            struct error *err)
{
    int ends[2], outcome = -1;
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fail(err, ST_IO, "cannot run %s: %s", path, strerror(errno));
    pid_t child = 0;
    FILE *output = fdopen(ends[0], "r");
    int problem = output ? spawn(path, directory, words, ends[1], &child) : ENOMEM;
    close(ends[1]);

    struct error explanation = {.message = "it said nothing"};
    if (output) {
        follow_output(output, &explanation);
        fclose(output);
    } else {
        close(ends[0]);
    }
    if (problem)
        return fail(err, ST_IO, "cannot run %s: %s", path, strerror(problem));
    while (waitpid(child, &outcome, 0) < 0 && errno == EINTR)
        continue;
    if (outcome == 0)
        return ST_OK;
    return fail(err, ST_IO, "'%s %s' failed (--log-level debug shows all it printed): %s", words[0],
                words[1], explanation.message);
}

enum status launcher_run(const char *directory, const char *const *words, struct error *err)
{
    struct buffer path = {0};
    enum status st = find_command(words[0], &path, err);
    if (st == ST_OK)
        st = run_path(path.data, directory, words, err);
    buffer_free(&path);
    return st;
}
