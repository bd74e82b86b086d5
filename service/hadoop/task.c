#include "service/hadoop/task.h"

#include "base/files.h"
#include "base/number.h"
#include "storage/value/wire.h"

enum status task_open(bool reducing, struct arena *arena, struct task **out, struct error *err)
{
    struct task *task = *out = ARENA_NEW(arena, struct task, 1);
    if (!task || !line_reader_start(&task->input, stdin, arena))
        return fail_memory(err);
    struct slice file;
    if (file_map(arena, TASK_FILE, &file, err) != ST_OK)
        return error_prefix(err, "this command is for Hadoop to run");
    struct wire wire = wire_over(file);
    wire_get_copy(&wire, &task->head, sizeof task->head);
    task->brief =
        (struct slice){wire_array(&wire, task->head.brief_bytes, 1), task->head.brief_bytes};
    task->plan = (struct slice){wire.at, wire.left};
    task->reducing = reducing;
    return wire.failed ? fail(err, ST_IO, TASK_FILE " is cut short") : ST_OK;
}

enum status task_map(struct task *task, task_mapper *map, void *context, struct error *err)
{
    const struct task_head *head = &task->head;
    enum status st;
    while ((st = line_read(&task->input, err)) == ST_MORE) {
        int64_t number;
        if (!number_parse_integer(task->input.value, &number) || (uint64_t)number >= head->mappers)
            return fail(err, ST_IO, "a mapper's input is not from this job");
        size_t end = head->shares * ((size_t)number + 1) / head->mappers;
        for (size_t share = head->shares * (size_t)number / head->mappers; share < end; share++) {
            TRY(map(context, share, err));
            task_report();
        }
    }
    return st;
}

void task_report(void)
{
    fputs("reporter:counter:Meander,Steps,1\n", stderr);
}

static bool may_pass(enum status status)
{
    return status == ST_UNAVAILABLE || status == ST_IO || status == ST_NO_MEMORY;
}

enum status task_finish(struct task *task, enum status status, struct error *err)
{
    bool leader_reads = task->reducing || !task->head.reducers;
    if (!leader_reads || may_pass(status))
        return status;
    if (status == ST_OK) {
        line_write(stdout, TASK_END, SLICE("."));
        return ST_OK;
    }
    struct error sent = {.status = status};
    memcpy(sent.message, err->message, strlen(err->message));
    line_write(stdout, TASK_ERROR, (struct slice){(const char *)&sent, sizeof sent});

    enum status st; /* Hadoop fails a task that leaves its input unread */
    while ((st = line_read(&task->input, err)) == ST_MORE)
        continue;
    return st;
}
