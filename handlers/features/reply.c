#include "handlers/features/reply.h"

#include "base/number.h"
#include "service/decode/text.h"

#include <strings.h>

/* One entry of an Accept header. */
struct wish {
    struct slice type; /* without parameters */
    double quality;
};

/* Takes the first entry off *rest, which becomes NULL after the last. */
static struct wish take_wish(const char **rest)
{
    const char *entry = *rest, *end = strchrnul(entry, ',');
    *rest = *end ? end + 1 : NULL;
    const char *at = entry + strcspn(entry, ";,");
    struct wish wish = {text_trim((struct slice){entry, (size_t)(at - entry)}), 1};
    while (at < end) {
        struct slice parameter = {at + 1, strcspn(at + 1, ";,")};
        at += parameter.size + 1;
        parameter = text_trim(parameter);
        if (parameter.size > 2 && strncasecmp(parameter.data, "q=", 2) == 0)
            number_parse_real((struct slice){parameter.data + 2, parameter.size - 2},
                              &wish.quality);
    }
    return wish;
}

static bool is_json(struct slice type)
{
    return type.size >= 4 && strncasecmp(type.data + type.size - 4, "json", 4) == 0;
}

/* The best wish that can be met, the first among equals: NULL for the page. A client that accepts
 * nothing we have gets the default, which tells it more than a 406 would. */
static const struct format *negotiate(const struct request *request, bool has_page, bool any_format)
{
    const struct format *best = FORMAT_GEOJSON;
    double best_quality = 0;
    for (const char *rest = request_header(request, "Accept"); rest;) {
        struct wish wish = take_wish(&rest);
        bool page = has_page && text_is(wish.type, TYPE_HTML);
        const struct format *format = any_format ? format_find(wish.type) : NULL;
        if (!format && is_json(wish.type))
            format = FORMAT_GEOJSON;
        if (text_is(wish.type, "*/*")) {
            format = FORMAT_GEOJSON;
            wish.quality -= 0.0001; /* less than any type that is named beside it */
        }
        if ((page || format) && wish.quality > best_quality) {
            best = format;
            best_quality = wish.quality;
        }
    }
    return best;
}

static bool names_page(struct slice name)
{
    return text_is(name, "html") || text_is(name, TYPE_HTML);
}

enum status features_wants_html(const struct request *request, bool *out, struct error *err)
{
    const char *given = request_parameter(request, "f");
    if (!given) {
        *out = !negotiate(request, true, false);
        return ST_OK;
    }
    struct slice name = slice_of(given);
    *out = names_page(name);
    if (*out || format_find(name) == FORMAT_GEOJSON)
        return ST_OK;
    error_set(err, ST_INVALID, "f must be json or html here, not '%.*s'", SLICE_ARGS(name));
    return error_locate(err, "f");
}

static enum status refuse_format(struct slice name, bool has_page, struct error *err)
{
    struct buffer names = {0};
    for (const struct format *format = formats; format->name; format++) {
        buffer_text(&names, format == formats ? "" : ", ");
        buffer_text(&names, format->name);
    }
    const char *listed = buffer_string(&names);
    error_set(err, ST_INVALID, "there is no format '%.*s'; f is one of %s%s", SLICE_ARGS(name),
              listed ? listed : "json", has_page ? ", html" : "");
    buffer_free(&names);
    return error_locate(err, "f");
}

enum status features_format(const struct request *request, bool has_page, const struct format **out,
                            struct error *err)
{
    const char *given = request_parameter(request, "f");
    if (!given) {
        *out = negotiate(request, has_page, true);
        return ST_OK;
    }
    struct slice name = slice_of(given);
    *out = format_find(name);
    return *out || (has_page && names_page(name)) ? ST_OK : refuse_format(name, has_page, err);
}

struct buffer *features_begin(struct request *request, const char *type)
{
    struct buffer *body = reply_begin(request, 200, type);
    reply_header(request, "Vary", "Accept");
    return body;
}

/* Sends the buffer as a header, and empties it. */
static void send_header(struct request *request, const char *name, struct buffer *value)
{
    const char *text = buffer_string(value);
    if (text)
        reply_header(request, name, text);
    value->size = 0;
}

static enum status describe_result(struct request *request, const struct format *format,
                                   const struct result *result, struct error *err)
{
    struct buffer value = {0};
    const char *crs = result->output.crs ? crs_name(result->output.crs, CRS_URI) : NULL;
    if (crs) {
        buffer_char(&value, '<');
        buffer_text(&value, crs);
        buffer_char(&value, '>');
        send_header(request, "Content-Crs", &value);
    }
    if (format->download) {
        format_disposition(format, result->layer->spec.name, &value);
        send_header(request, "Content-Disposition", &value);
    }
    enum status status = buffer_status(&value, err);
    buffer_free(&value);
    return status;
}

enum status features_reply(struct request *request, const struct format *format,
                           const struct result *result, const struct envelope *envelope,
                           struct error *err)
{
    struct stream *stream;
    TRY(format_stream(format, result, 1, envelope, &stream, err));
    features_begin(request, format->content_type);
    reply_stream(request, stream);
    return describe_result(request, format, result, err);
}
