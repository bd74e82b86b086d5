#include "service/analysis/stats.h"

#include "base/escape.h"
#include "base/number.h"
#include "base/value_text.h"
#include "handlers/analysis/handlers.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"
#include "handlers/http/selecting.h"

static const char *const known[] = {"of", "group-by", SELECTION_PARAMETERS, NULL};

/* It lives in the request's arena. */
struct group_stream {
    struct stream base;
    struct stats stats;
    enum value_type type; /* of the field summed up; VALUE_NULL for none */
    size_t next;
};

static void write_value(const struct value *value, struct buffer *out)
{
    if (value->type == VALUE_TEXT) {
        escape_json(out, value->text);
    } else if (value->type == VALUE_NULL || value->type == VALUE_BLOB ||
               (value->type == VALUE_REAL && !isfinite(value->real))) {
        buffer_text(out, "null");
    } else {
        const char *quote = value->type >= VALUE_DATE ? "\"" : "";
        buffer_text(out, quote);
        buffer_value(out, value);
        buffer_text(out, quote);
    }
}

static void write_real(double real, struct buffer *out)
{
    write_value(&(struct value){.type = VALUE_REAL, .real = real}, out);
}

static void write_wide(wide_integer integer, struct buffer *out)
{
    if (integer >= INT64_MIN && integer <= INT64_MAX) {
        buffer_integer(out, (int64_t)integer);
        return;
    }
    int digit = (int)(integer % 10);
    write_wide(integer / 10, out);
    buffer_char(out, (char)('0' + (digit < 0 ? -digit : digit)));
}

static void write_summary(const struct summary *summary, enum value_type type, struct buffer *out)
{
    buffer_text(out, "\"count\":");
    buffer_integer(out, (int64_t)summary->count);
    if (type == VALUE_NULL)
        return;
    buffer_text(out, ",\"nulls\":");
    buffer_integer(out, (int64_t)(summary->count - summary->values));
    buffer_text(out, ",\"min\":");
    write_value(&summary->min, out);
    buffer_text(out, ",\"max\":");
    write_value(&summary->max, out);
    if (type != VALUE_INTEGER && type != VALUE_REAL && type != VALUE_BOOLEAN)
        return;
    buffer_text(out, ",\"sum\":");
    if (type == VALUE_REAL || summary->values == 0)
        write_real(summary->values ? sum_round(&summary->sum) : NAN, out);
    else
        write_wide(summary->sum.near, out);
    buffer_text(out, ",\"mean\":");
    write_real(summary->values ? sum_mean(&summary->sum, summary->values) : NAN, out);
}

static enum status pump_groups(struct stream *self, struct buffer *out, size_t goal,
                               struct error *err)
{
    struct group_stream *stream = (struct group_stream *)self;
    while (stream->next < stream->stats.group_count) {
        const struct summary *group = stream->stats.groups[stream->next];
        buffer_text(out, stream->next++ ? ",{\"value\":" : "{\"value\":");
        write_value(&group->key, out);
        buffer_char(out, ',');
        write_summary(group, stream->type, out);
        buffer_char(out, '}');
        TRY(buffer_status(out, err));
        if (out->size >= goal)
            return ST_MORE;
    }
    buffer_text(out, "]}\n");
    return buffer_status(out, err);
}

static enum status read_field(const struct request *request, const struct layer *layer,
                              const char *parameter, int *out, struct error *err)
{
    const char *name = request_option(request, parameter);
    *out = FIELD_NONE;
    if (!name)
        return ST_OK;
    if (filter_find_field(layer, slice_of(name), out, err) != ST_OK)
        return features_blame(parameter, err);
    if (*out >= 0)
        return ST_OK;
    error_set(err, ST_INVALID, "name one of the layer's attributes, not its geometry or id");
    return features_blame(parameter, err);
}

enum status analysis_get_stats(struct request *request, struct error *err)
{
    struct stats_query query;
    TRY(analysis_begin(request, known, &query.layer, &query.filter, err));
    TRY(analysis_check_json(request, err));
    TRY(read_field(request, query.layer, "of", &query.of, err));
    TRY(read_field(request, query.layer, "group-by", &query.group_by, err));
    struct group_stream *stream = ARENA_NEW(request->arena, struct group_stream, 1);
    if (!stream)
        return fail_memory(err);
    stream->base = (struct stream){.pump = pump_groups};
    if (query.of != FIELD_NONE)
        stream->type = query.layer->spec.schema.fields[query.of].type;
    TRY(stats_compute(&query, request->work, request->arena, &stream->stats, err));

    struct buffer *body = reply_begin(request, 200, TYPE_JSON);
    buffer_char(body, '{');
    write_summary(&stream->stats.total, stream->type, body);
    buffer_text(body, query.group_by == FIELD_NONE ? "}\n" : ",\"groups\":[");
    if (query.group_by != FIELD_NONE)
        reply_stream(request, &stream->base);
    return buffer_status(body, err);
}
