#include "service/hadoop/join_job.h"

#include "storage/value/wire.h"

/* Shares are dealt in turn, so that a filter on one part of the layer gives every reducer work. */
enum { SHARES_FOR_EACH_REDUCER = 16, PIECE_BYTES = 1 << 16 };

/* A reducer's lines are pieces: this, and then the text of some items. */
struct piece {
    uint64_t share, count;
    uint64_t last; /* of its share */
};

static enum status deal_share(void *context, size_t share, struct error *err)
{
    (void)err;
    const struct task_head *head = context;
    struct reducer_key key = reducer_key(share % head->reducers, head->reducers);
    line_write(stdout, key.text,
               (struct slice){(const char *)&(uint64_t){share}, sizeof(uint64_t)});
    return ST_OK;
}

static enum status write_pieces(struct stream *stream, size_t share, struct error *err)
{
    struct buffer line = {0};
    enum status st = ST_MORE;
    for (uint64_t sent = 0; st == ST_MORE;) {
        line.size = 0;
        st = buffer_extend(&line, sizeof(struct piece))
                 ? stream->pump(stream, &line, PIECE_BYTES, err)
                 : fail_memory(err);
        if (st > ST_MORE)
            break;
        struct piece piece = {share, join_stream_count(stream) - sent, st == ST_OK};
        memcpy(line.data, &piece, sizeof piece);
        line_write(stdout, "piece", buffer_slice(&line));
        sent += piece.count;
    }
    buffer_free(&line);
    return st;
}

static enum status read_shares(struct task *task, bool *dealt, struct error *err)
{
    enum status st;
    while ((st = line_read(&task->input, err)) == ST_MORE) {
        struct wire wire = wire_over(task->input.value);
        dealt[wire_get_at_most(&wire, task->head.shares - 1)] = true;
        if (wire.failed)
            return job_garbled(err);
    }
    return st;
}

enum status join_job_task(struct task *task, const struct join *join,
                          const struct join_report *report, struct work *work, struct error *err)
{
    if (!task->reducing)
        return task_map(task, deal_share, &task->head, err);
    bool dealt[HADOOP_MAX_REDUCERS * SHARES_FOR_EACH_REDUCER] = {false};
    TRY(read_shares(task, dealt, err));

    struct join part = *join;
    struct join_report bare = *report;
    bare.bare = true;
    part.shares = task->head.shares;
    for (part.share = 0; part.share < part.shares; part.share++) {
        if (!dealt[part.share])
            continue;
        struct stream *stream;
        TRY(join_stream(&part, &bare, work, &stream, err));
        enum status st = write_pieces(stream, part.share, err);
        stream->close(stream);
        TRY(st);
        task_report();
    }
    return ST_OK;
}

struct gathered_join {
    struct stream base;
    const struct join *join;
    const struct join_report *report;
    struct job_output output;
    size_t share, shares;
    bool begun, needs_comma;
    uint64_t count;
};

static enum status gather_piece(struct gathered_join *stream, struct buffer *out, struct error *err)
{
    struct line_reader *part = &stream->output.parts[stream->share % stream->output.part_count];
    enum status st = job_read(part, err);
    if (st > ST_MORE)
        return st;
    const struct piece *piece = (const void *)part->value.data;
    if (st != ST_MORE || part->value.size < sizeof *piece || piece->share != stream->share)
        return job_garbled(err);

    struct slice text = {(const char *)(piece + 1), part->value.size - sizeof *piece};
    if (text.size && stream->needs_comma) {
        buffer_char(out, ',');
        stream->needs_comma = false;
    }
    buffer_append(out, text.data, text.size);
    stream->count += piece->count;
    if (piece->last) {
        stream->share++;
        stream->needs_comma = stream->count && !stream->report->csv;
    }
    return buffer_status(out, err);
}

static enum status pump_gathered(struct stream *self, struct buffer *out, size_t goal,
                                 struct error *err)
{
    struct gathered_join *stream = (struct gathered_join *)self;
    if (!stream->begun)
        join_write_head(stream->join, stream->report, out);
    stream->begun = true;
    while (stream->share < stream->shares) {
        TRY(gather_piece(stream, out, err));
        if (out->size >= goal)
            return ST_MORE;
    }
    join_write_tail(stream->report, stream->count, out);
    return buffer_status(out, err);
}

static void close_gathered(struct stream *self)
{
    (void)self; /* the arena holds all of it */
}

enum status join_job_run(const struct hadoop *hadoop, const struct join *join,
                         const struct join_report *report, struct arena *arena, struct stream **out,
                         struct error *err)
{
    struct gathered_join *stream = ARENA_NEW(arena, struct gathered_join, 1);
    if (!stream)
        return fail_memory(err);
    *stream = (struct gathered_join){{pump_gathered, close_gathered},
                                     join,
                                     report,
                                     .shares = hadoop->reducers * SHARES_FOR_EACH_REDUCER};
    *out = &stream->base;
    const struct layer *layers[] = {join->left.layer, join->right.layer};
    struct job job = {"join", stream->shares, .reduces = true};
    return pins_run(hadoop, job, layers, COUNT(layers), arena, &stream->output, err);
}
