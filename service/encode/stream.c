#include "service/encode/sink.h"

#include <stdlib.h>

/* A batch goes to the sink in pieces, so that a pump stops near its goal however wide the rows. */
enum { FIRST_PIECE_ROWS = 16, MAX_PIECE_ROWS = 256 };

struct feature_stream {
    struct stream base;
    struct sink *sink;
    struct batch rest; /* what the sink has yet to get of the cursor's last batch */
    size_t row_bytes;  /* what a row came to in the last piece; 0 before the first */
    bool begun;
    size_t current, count;
    struct result results[];
};

static enum status enter_current(struct feature_stream *stream, struct error *err)
{
    const struct result *result = &stream->results[stream->current];
    if (!stream->sink->enter || !result->layer)
        return ST_OK;
    return stream->sink->enter(stream->sink, result, err);
}

/* Leaves `rest` empty only after the last result. */
static enum status next_batch(struct feature_stream *stream, struct error *err)
{
    for (;;) {
        struct cursor *cursor = stream->results[stream->current].cursor;
        TRY(cursor->next(cursor, &stream->rest, err));
        if (stream->rest.count || stream->current + 1 == stream->count)
            return ST_OK;
        stream->current++;
        TRY(enter_current(stream, err));
    }
}

static enum status write_piece(struct feature_stream *stream, struct buffer *out, size_t goal,
                               struct error *err)
{
    size_t before = out->size, room = goal > before ? goal - before : 0;
    size_t rows = stream->row_bytes ? room / stream->row_bytes + 1 : FIRST_PIECE_ROWS;
    rows = rows < MAX_PIECE_ROWS ? rows : MAX_PIECE_ROWS;

    struct batch piece = stream->rest;
    piece.count = rows < piece.count ? rows : piece.count;
    stream->rest.rows += piece.count;
    stream->rest.count -= piece.count;
    if (piece.distances)
        stream->rest.distances += piece.count;

    TRY(stream->sink->write(stream->sink, &piece, out, err));
    stream->row_bytes = (out->size - before) / piece.count + 1;
    return buffer_status(out, err);
}

static enum status pump(struct stream *self, struct buffer *out, size_t goal, struct error *err)
{
    struct feature_stream *stream = (struct feature_stream *)self;
    struct sink *sink = stream->sink;
    if (!stream->begun) {
        stream->begun = true;
        TRY(enter_current(stream, err));
        if (sink->begin)
            TRY(sink->begin(sink, out, err));
    }
    do {
        if (stream->rest.count == 0)
            TRY(next_batch(stream, err));
        if (stream->rest.count == 0) {
            if (sink->finish)
                TRY(sink->finish(sink, out, err));
            return buffer_status(out, err);
        }
        TRY(write_piece(stream, out, goal, err));
    } while (out->size < goal);
    return ST_MORE;
}

void results_close(const struct result *results, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (results[i].cursor)
            results[i].cursor->close(results[i].cursor);
}

static void close_parts(const struct result *results, size_t count, struct sink *sink)
{
    if (sink->close)
        sink->close(sink);
    results_close(results, count);
}

static void close_stream(struct stream *self)
{
    struct feature_stream *stream = (struct feature_stream *)self;
    close_parts(stream->results, stream->count, stream->sink);
    free(stream);
}

enum status stream_results(const struct result *results, size_t count, struct sink *sink,
                           struct stream **out, struct error *err)
{
    struct feature_stream *stream = malloc(sizeof *stream + count * sizeof *results);
    if (!stream) {
        close_parts(results, count, sink);
        return fail_memory(err);
    }
    *stream = (struct feature_stream){.base = {pump, close_stream}, .sink = sink, .count = count};
    memcpy(stream->results, results, count * sizeof *results);
    *out = &stream->base;
    return ST_OK;
}

enum status stream_features(struct cursor *cursor, struct sink *sink, struct stream **out,
                            struct error *err)
{
    return stream_results(&(struct result){.cursor = cursor}, 1, sink, out, err);
}
