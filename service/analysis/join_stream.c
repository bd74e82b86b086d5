#include "service/analysis/join_stream.h"

#include "base/escape.h"
#include "base/number.h"
#include "service/encode/geojson.h"

#include <stdlib.h>
#include <strings.h>

struct join_stream {
    struct stream base;
    struct join join;
    struct join_report report;
    struct work *work;
    struct join_cursor *cursor;
    bool begun;
    uint64_t written;

    /* The batch in hand, of which `taken` are written. */
    struct join_pairs pairs;
    struct join_tallies tallies;
    size_t taken;

    struct geojson_writer *writer;
    struct buffer property; /* the name of the number of matches */
};

enum status join_result_named(const char *name, enum join_result *out, struct error *err)
{
    static const char *const names[] = {
        [JOIN_PAIRS] = "pairs", [JOIN_TALLIES] = "counts", [JOIN_COUNT] = "count"};
    for (size_t i = 0; i < COUNT(names); i++) {
        if (strcasecmp(name ? name : names[JOIN_PAIRS], names[i]) == 0) {
            *out = (enum join_result)i;
            return ST_OK;
        }
    }
    error_set(err, ST_INVALID, "the result is pairs, counts or count, not '%.60s'", name);
    return error_locate(err, "result");
}

void join_write_head(const struct join *join, const struct join_report *report, struct buffer *out)
{
    if (report->result == JOIN_COUNT)
        return;
    if (report->result == JOIN_TALLIES) {
        buffer_text(out, report->csv ? "id,matches\n"
                                     : "{\"type\":\"FeatureCollection\",\"features\":[");
        return;
    }
    if (report->csv) {
        buffer_text(out, "left,right\n");
        return;
    }
    buffer_text(out, "{\"left\":");
    escape_json(out, slice_of(join->left.layer->spec.name));
    buffer_text(out, ",\"right\":");
    escape_json(out, slice_of(join->right.layer->spec.name));
    buffer_text(out, ",\"pairs\":[");
}

void join_write_tail(const struct join_report *report, uint64_t count, struct buffer *out)
{
    static const char *const members[] = {[JOIN_COUNT] = "{\"count\":",
                                          [JOIN_TALLIES] = "],\"numberReturned\":",
                                          [JOIN_PAIRS] = "],\"count\":"};
    if (report->csv && report->result != JOIN_COUNT)
        return;
    buffer_text(out, report->csv ? "" : members[report->result]);
    buffer_integer(out, (int64_t)count);
    buffer_text(out, report->csv ? "\n" : "}\n");
}

uint64_t join_stream_count(const struct stream *stream)
{
    return ((const struct join_stream *)stream)->written;
}

static void begin(struct join_stream *stream, struct buffer *out)
{
    if (!stream->begun && !stream->report.bare)
        join_write_head(&stream->join, &stream->report, out);
    stream->begun = true;
}

static enum status finish(const struct join_stream *stream, struct buffer *out, struct error *err)
{
    if (!stream->report.bare)
        join_write_tail(&stream->report, stream->written, out);
    return buffer_status(out, err);
}

static enum status pump_count(struct stream *self, struct buffer *out, size_t goal,
                              struct error *err)
{
    (void)goal;
    struct join_stream *stream = (struct join_stream *)self;
    TRY(join_count(&stream->join, stream->work, &stream->written, err));
    return finish(stream, out, err);
}

/* Two numbers as a line of CSV, or as an item of a JSON array. */
static void write_couple(struct join_stream *stream, int64_t first, int64_t second,
                         struct buffer *out)
{
    char *at = buffer_reserve(out, (size_t)3 * NUMBER_MAX_CHARS);
    if (!at)
        return;
    if (!stream->report.csv)
        at = stpcpy(at, stream->written ? ",[" : "[");
    at = number_print_integer(at, first);
    *at++ = ',';
    at = number_print_integer(at, second);
    *at++ = stream->report.csv ? '\n' : ']';
    buffer_commit(out, at);
    stream->written++;
}

static enum status pump_pairs(struct stream *self, struct buffer *out, size_t goal,
                              struct error *err)
{
    struct join_stream *stream = (struct join_stream *)self;
    const struct join_pairs *pairs = &stream->pairs;
    begin(stream, out);
    do {
        if (stream->taken == pairs->count) {
            stream->taken = 0;
            TRY(join_next_pairs(stream->cursor, &stream->pairs, err));
            if (pairs->count == 0)
                return finish(stream, out, err);
        }
        size_t i = stream->taken++;
        write_couple(stream, block_id(pairs->left, pairs->left_rows[i]),
                     block_id(pairs->right, pairs->right_rows[i]), out);
        TRY(buffer_status(out, err));
    } while (out->size < goal);
    return ST_MORE;
}

static enum status write_feature(struct join_stream *stream, size_t row, uint64_t matches,
                                 struct buffer *out, struct error *err)
{
    if (stream->written++)
        buffer_char(out, ',');
    TRY(geojson_writer_feature(stream->writer, row, out, err));
    TRY(buffer_status(out, err));
    if (out->data[out->size - 1] != '{')
        buffer_char(out, ',');
    escape_json(out, buffer_slice(&stream->property));
    buffer_char(out, ':');
    buffer_integer(out, (int64_t)matches);
    buffer_text(out, "}}");
    return ST_OK;
}

static enum status pump_tallies(struct stream *self, struct buffer *out, size_t goal,
                                struct error *err)
{
    struct join_stream *stream = (struct join_stream *)self;
    const struct join_tallies *tallies = &stream->tallies;
    begin(stream, out);
    do {
        if (stream->taken == tallies->count) {
            stream->taken = 0;
            TRY(join_next_tallies(stream->cursor, &stream->tallies, err));
            if (tallies->count == 0)
                return finish(stream, out, err);
            if (stream->writer)
                geojson_writer_bind(stream->writer, tallies->block);
        }
        size_t row = tallies->rows[stream->taken];
        uint64_t matches = tallies->matches[stream->taken++];
        if (stream->writer)
            TRY(write_feature(stream, row, matches, out, err));
        else
            write_couple(stream, block_id(tallies->block, row), (int64_t)matches, out);
        TRY(buffer_status(out, err));
    } while (out->size < goal);
    return ST_MORE;
}

static void close_stream(struct stream *self)
{
    struct join_stream *stream = (struct join_stream *)self;
    geojson_writer_close(stream->writer);
    join_close(stream->cursor);
    buffer_free(&stream->property);
    free(stream);
}

static enum status open_tallies(struct join_stream *stream, struct error *err)
{
    const struct layer *layer = stream->join.left.layer;
    TRY(join_open_tallies(&stream->join, stream->work, &stream->cursor, err));
    if (stream->report.csv)
        return ST_OK;
    struct buffer *name = &stream->property;
    buffer_text(name, "matches");
    while (!name->failed && schema_find(&layer->spec.schema, buffer_slice(name)) != FIELD_NONE)
        buffer_char(name, '_');
    TRY(buffer_status(name, err));
    return geojson_writer_open(layer, &stream->report.output, false, &stream->writer, err);
}

enum status join_stream(const struct join *join, const struct join_report *report,
                        struct work *work, struct stream **out, struct error *err)
{
    struct join_stream *stream = malloc(sizeof *stream);
    if (!stream)
        return fail_memory(err);
    *stream = (struct join_stream){
        .base = {pump_count, close_stream}, .join = *join, .report = *report, .work = work};
    enum status status = ST_OK;
    if (report->result == JOIN_PAIRS) {
        stream->base.pump = pump_pairs;
        status = join_open_pairs(join, work, &stream->cursor, err);
    } else if (report->result == JOIN_TALLIES) {
        stream->base.pump = pump_tallies;
        status = open_tallies(stream, err);
    }
    if (status != ST_OK) {
        close_stream(&stream->base);
        return status;
    }
    *out = &stream->base;
    return ST_OK;
}
