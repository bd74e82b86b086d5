#include "handlers/features/page.h"

#include "base/escape.h"
#include "handlers/features/reply.h"
#include "service/encode/cells.h"
#include "service/encode/wkt.h"

static const char page_style[] =
    ":root{color-scheme:light dark}"
    "body{font:15px/1.5 system-ui,sans-serif;margin:1.5rem auto;max-width:76rem;padding:0 1rem}"
    "h1{font-size:1.6rem;margin:.6rem 0}h2{font-size:1.15rem;margin:1.6rem 0 .4rem}"
    "main{overflow-x:auto}table{border-collapse:collapse}"
    "th,td{padding:.25rem 1rem .25rem 0;text-align:left;vertical-align:top}"
    "tr+tr{border-top:1px solid #8884}"
    "nav{margin:.6rem 0}"
    "main nav a{display:inline-block;margin-right:1.1rem}"
    "summary{cursor:pointer;white-space:nowrap}code{overflow-wrap:anywhere}";

void page_element(struct buffer *out, const char *tag, const char *text)
{
    buffer_char(out, '<');
    buffer_text(out, tag);
    buffer_char(out, '>');
    escape_xml(out, slice_of(text));
    buffer_text(out, "</");
    buffer_text(out, tag);
    buffer_char(out, '>');
}

void page_anchor(struct buffer *out, const char *rel, const char *href, const char *text)
{
    if (!href) {
        out->failed = true;
        return;
    }
    buffer_text(out, "<a href=\"");
    escape_xml(out, slice_of(href));
    if (rel) {
        buffer_text(out, "\" rel=\"");
        escape_xml(out, slice_of(rel));
    }
    buffer_text(out, "\">");
    escape_xml(out, slice_of(text));
    buffer_text(out, "</a>");
}

void page_links(struct buffer *out, const struct links *links)
{
    out->failed |= links->failed;
    buffer_text(out, "<nav>");
    for (const struct link *link = links->items; link < links->items + links->count; link++) {
        if (strcmp(link->rel, "self") == 0)
            continue;
        page_anchor(out, link->rel, link->href, link->title);
        buffer_char(out, '\n');
    }
    buffer_text(out, "</nav>\n");
}

static void write_trail(struct request *request, struct buffer *out)
{
    buffer_text(out, "<nav>");
    page_anchor(out, NULL, links_join(request, request->base_url, "/?f=html", NULL),
                request->settings->title);
    buffer_text(out, " / ");
    page_anchor(out, NULL, links_join(request, request->base_url, "/collections?f=html", NULL),
                "Collections");
    const char *layer = request->captures[0];
    if (strstr(request->pattern, "/collections/*")) {
        buffer_text(out, " / ");
        page_anchor(out, NULL, links_layer(request, "/collections/", layer, "?f=html"), layer);
    }
    buffer_text(out, "</nav>\n");
}

struct buffer *page_begin(struct request *request, const char *title)
{
    struct buffer *out = features_begin(request, TYPE_HTML "; charset=utf-8");
    reply_header(request, "Content-Security-Policy",
                 "default-src 'none'; style-src 'unsafe-inline'");
    buffer_text(out, "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
                     "<meta name=\"viewport\" content=\"width=device-width\">");
    page_element(out, "title", title);
    buffer_text(out, "<style>");
    buffer_text(out, page_style);
    buffer_text(out, "</style></head>\n<body>");
    write_trail(request, out);
    buffer_text(out, "<main>");
    page_element(out, "h1", title);
    return out;
}

/* It lives in the request's arena. */
struct table_sink {
    struct sink base;
    const char *items_url;
    bool no_geometry;
    struct positions positions;
    struct cells *cells;
};

static void frame_cell(const void *context, const struct field *field, size_t place,
                       struct buffer *before, struct buffer *after)
{
    (void)context, (void)field, (void)place;
    buffer_text(before, "<td>");
    buffer_text(after, "</td>");
}

static enum status write_geometry(struct positions *positions, const struct block *block,
                                  size_t row, struct buffer *out, struct error *err)
{
    TRY(positions_load(positions, block, row, err));
    buffer_text(out, "<td>");
    if (positions->shape.part_count) {
        buffer_text(out, "<details>");
        page_element(out, "summary", geometry_type_name(part_type(positions->shape.parts[0])));
        buffer_text(out, "<code>");
        wkt_write(positions, out);
        buffer_text(out, "</code></details>");
    }
    buffer_text(out, "</td>");
    return ST_OK;
}

static enum status write_rows(struct sink *self, const struct batch *batch, struct buffer *out,
                              struct error *err)
{
    struct table_sink *sink = (struct table_sink *)self;
    cells_bind(sink->cells, batch->block);
    for (size_t i = 0; i < batch->count; i++) {
        int64_t id = block_id(batch->block, batch->rows[i]);
        buffer_text(out, "<tr><td><a rel=\"item\" href=\"");
        escape_xml(out, slice_of(sink->items_url));
        buffer_integer(out, id);
        buffer_text(out, "?f=html\">");
        buffer_integer(out, id);
        buffer_text(out, "</a></td>");
        cells_write(sink->cells, batch->rows[i], out);
        if (!sink->no_geometry)
            TRY(write_geometry(&sink->positions, batch->block, batch->rows[i], out, err));
        buffer_text(out, "</tr>\n");
    }
    return ST_OK;
}

static enum status finish_table(struct sink *self, struct buffer *out, struct error *err)
{
    (void)self;
    buffer_text(out, "</table>" PAGE_END);
    return buffer_status(out, err);
}

static void close_table(struct sink *self)
{
    positions_close(&((struct table_sink *)self)->positions);
}

static void write_headings(const struct result *result, struct buffer *out)
{
    const struct schema *schema = &result->layer->spec.schema;
    buffer_text(out, "<table><tr><th>Feature</th>");
    for (size_t i = 0; i < schema->field_count; i++)
        if (!result->output.fields || result->output.fields[i])
            page_element(out, "th", schema->fields[i].name);
    buffer_text(out, result->output.no_geometry ? "</tr>\n" : "<th>Geometry</th></tr>\n");
}

enum status page_features(const struct links *links, const char *title, const char *summary,
                          const struct result *result, struct error *err)
{
    struct request *request = links->request;
    const struct layer *layer = result->layer;
    struct table_sink *sink = ARENA_NEW(request->arena, struct table_sink, 1);
    const char *items_url = links_layer(request, "/collections/", layer->spec.name, "/items/");
    if (!sink || !items_url || !title || !summary) {
        results_close(result, 1);
        return fail_memory(err);
    }
    sink->base = (struct sink){.write = write_rows, .finish = finish_table, .close = close_table};
    sink->items_url = items_url;
    sink->no_geometry = result->output.no_geometry;
    struct stream *stream;
    TRY(stream_features(result->cursor, &sink->base, &stream, err));

    struct buffer *out = page_begin(request, title);
    if (*summary)
        page_element(out, "p", summary);
    page_links(out, links);
    write_headings(result, out);
    reply_stream(request, stream);
    TRY(positions_open(layer, &result->output, WKT_SEPARATORS, &sink->positions, err));
    return cells_open(&layer->spec.schema, &result->output, DIALECT_HTML, frame_cell, NULL,
                      request->arena, &sink->cells, err);
}
