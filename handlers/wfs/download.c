#include "handlers/wfs/download.h"

#include "base/escape.h"
#include "base/number.h"

/* Readers of these formats expect east first. JSON has no room for a second system either, so
 * there all layers take the first one's. */
static enum status unify_outputs(struct wfs_page *page, const struct format *format,
                                 struct error *err)
{
    if (page->count > 1 && !format->several)
        return ows_invalid(err, "outputFormat", "%s holds one feature type; ask for each by itself",
                           format->title);
    for (size_t i = 0; i < page->count; i++) {
        struct output *output = &page->selections[i].query.output;
        output->north_first = false;
        if (!format->fixed_axes)
            output->crs = page->selections[0].query.output.crs;
    }
    return ST_OK;
}

static void append_link(struct buffer *out, const char *start, const char *link)
{
    if (!link)
        return;
    buffer_text(out, out->size && out->data[out->size - 1] == '}' ? "," : "");
    buffer_text(out, start);
    escape_json(out, slice_of(link));
    buffer_char(out, '}');
}

/* RFC 7946 dropped `crs`, but it is the only way to tell WFS clients of another system. */
static void append_members(struct buffer *out, const struct wfs_call *call,
                           const struct wfs_page *page)
{
    const struct crs *crs = page->count ? page->selections[0].query.output.crs : crs_84();
    if (!crs_equivalent(crs, crs_84())) {
        buffer_text(out, "\"crs\":{\"type\":\"name\",\"properties\":{\"name\":");
        escape_json(out, slice_of(crs_name(crs, CRS_URN)));
        buffer_text(out, call->feature_id ? "}}" : "}},");
    }
    if (call->feature_id)
        return;
    if (page->totals.matched_known) {
        buffer_text(out, "\"numberMatched\":");
        buffer_integer(out, (int64_t)page->totals.matched);
        buffer_char(out, ',');
    }
    buffer_text(out, "\"numberReturned\":");
    buffer_integer(out, (int64_t)page->totals.returned);
    if (!page->next && !page->previous)
        return;
    buffer_text(out, ",\"links\":[");
    append_link(out, "{\"rel\":\"next\",\"href\":", page->next);
    append_link(out, "{\"rel\":\"previous\",\"href\":", page->previous);
    buffer_char(out, ']');
}

static enum status make_members(const struct wfs_call *call, struct wfs_page *page,
                                struct slice *out, struct error *err)
{
    TRY(wfs_page_link(call, page, err));
    struct buffer text = {0};
    append_members(&text, call, page);
    *out = request_keep(call->request, &text);
    return out->data ? ST_OK : fail_memory(err);
}

static enum status name_attachment(struct request *request, const char *name,
                                   const struct format *format, struct error *err)
{
    struct buffer text = {0};
    format_disposition(format, name, &text);
    const char *value = buffer_string(&text);
    if (value)
        reply_header(request, "Content-Disposition", value);
    buffer_free(&text);
    return value ? ST_OK : fail_memory(err);
}

/* Ids that name no layer leave no schema to write a file with. */
static enum status reply_nothing(const struct wfs_call *call, const struct format *format,
                                 struct error *err)
{
    if (format != FORMAT_GEOJSON)
        return ows_invalid(err, "resourceId", "the ids name no feature type; each is 'layer.N'");
    struct buffer *body = reply_begin(call->request, 200, format->content_type);
    buffer_text(body, "{\"type\":\"FeatureCollection\",\"numberMatched\":0,\"numberReturned\":0,"
                      "\"features\":[]}\n");
    return buffer_status(body, err);
}

enum status wfs_download(const struct wfs_call *call, struct wfs_page *page,
                         const struct format *format, struct error *err)
{
    if (!page->count)
        return reply_nothing(call, format, err);
    bool counted = format == FORMAT_GEOJSON;
    struct envelope envelope = {.qualified_ids = true, .single = counted && call->feature_id};
    struct result *results;
    TRY(unify_outputs(page, format, err));
    TRY(wfs_page_open(call, page, counted ? COUNT_IF_CHEAP : COUNT_NOTHING, &results, err));
    enum status status = counted ? make_members(call, page, &envelope.before, err) : ST_OK;
    if (status != ST_OK) {
        results_close(results, page->count);
        return status;
    }
    struct stream *stream;
    TRY(format_stream(format, results, page->count, &envelope, &stream, err));
    reply_begin(call->request, 200, format->content_type);
    reply_stream(call->request, stream);
    if (!format->download)
        return ST_OK;
    const char *name = page->count == 1 ? results->layer->spec.name : "features";
    return name_attachment(call->request, name, format, err);
}
