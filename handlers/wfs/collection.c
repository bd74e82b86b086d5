#include "handlers/wfs/collection.h"

#include "base/clock.h"
#include "base/escape.h"
#include "base/instant.h"
#include "base/number.h"
#include "handlers/ows/namespaces.h"

#define DECLARATION "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"

static void append_time_stamp(struct buffer *out)
{
    buffer_text(out, " timeStamp=\"");
    buffer_instant(out, clock_wall() / MICROS_PER_SECOND * MICROS_PER_SECOND);
    buffer_char(out, '"');
}

static void append_number(struct buffer *out, const char *start, uint64_t number)
{
    buffer_text(out, start);
    buffer_integer(out, (int64_t)number);
    buffer_char(out, '"');
}

static void append_totals(struct buffer *out, const struct totals *totals)
{
    if (totals->matched_known)
        append_number(out, " numberMatched=\"", totals->matched);
    else
        buffer_text(out, " numberMatched=\"unknown\"");
    append_number(out, " numberReturned=\"", totals->returned);
    append_time_stamp(out);
}

static void append_link(struct buffer *out, const char *start, const char *link)
{
    if (!link)
        return;
    buffer_text(out, start);
    escape_xml(out, slice_of(link));
    buffer_char(out, '"');
}

static void append_all(struct buffer *out, const char *const *pieces)
{
    while (*pieces)
        buffer_text(out, *pieces++);
}

/* The root's namespaces, and where their schemas are: ours is a DescribeFeatureType. */
static void append_namespaces(struct buffer *out, const struct wfs_call *call,
                              const struct wfs_page *page, enum gml_version gml)
{
    const struct wfs_version *version = wfs_version_of_gml(gml);
    append_all(out, (const char *[]){" xmlns:wfs=\"", version->wfs_namespace, "\" xmlns:gml=\"",
                                     gml_names[gml].namespace_uri,
                                     "\" xmlns:" GML_PREFIX "=\"" GML_FEATURE_NAMESPACE
                                     "\" xmlns:xsi=\"" NAMESPACE_XSI "\" xsi:schemaLocation=\"",
                                     version->wfs_namespace, " ", version->wfs_schema, NULL});
    if (page->count && !call->hits) {
        buffer_text(out, " " GML_FEATURE_NAMESPACE " ");
        escape_xml(out, slice_of(call->request->base_url));
        append_all(out, (const char *[]){"/wfs?service=WFS&amp;version=", version->number,
                                         "&amp;request=DescribeFeatureType&amp;typeName=", NULL});
        for (size_t i = 0; i < page->count; i++) {
            buffer_text(out, i ? "," GML_PREFIX ":" : GML_PREFIX ":");
            escape_url(out, slice_of(page->selections[i].query.layer->spec.name));
        }
    }
    buffer_char(out, '"');
}

const char *wfs_collection_begin(const struct wfs_call *call, const struct wfs_page *page,
                                 const struct wfs_document *document, struct buffer **body)
{
    enum gml_version gml = document->gml;
    struct buffer *out = *body = reply_begin(call->request, 200, gml_names[gml].content_type);
    buffer_text(out, DECLARATION);
    if (document->content == WFS_ONE_FEATURE)
        return "\n";

    /* GDAL looks for the count and for GML's namespace in the first bytes, so links go last. */
    bool values = document->content == WFS_VALUES;
    buffer_text(out, values ? "<wfs:ValueCollection" : "<wfs:FeatureCollection");
    if (gml == GML_3_2) {
        append_totals(out, &page->totals);
    } else if (gml == GML_3_1 || call->hits) {
        append_number(out, " numberOfFeatures=\"",
                      call->hits ? page->totals.matched : page->totals.returned);
        append_time_stamp(out);
    }
    append_namespaces(out, call, page, gml);
    if (gml == GML_3_2) {
        append_link(out, " next=\"", page->next);
        append_link(out, " previous=\"", page->previous);
    }
    buffer_text(out, gml == GML_2
                         ? ">\n<gml:boundedBy><gml:null>unknown</gml:null></gml:boundedBy>\n"
                         : ">\n");
    return values ? "</wfs:ValueCollection>\n" : "</wfs:FeatureCollection>\n";
}

struct collection {
    struct sink base;
    struct wfs_page page;
    struct gml_writer **writers;
    const char *end;
    size_t entered; /* results, the current one included */
    bool nested;    /* WFS 2.0 gives each of several queries a collection of its own */
    size_t nests_begun;
};

static enum status enter(struct sink *self, const struct result *result, struct error *err)
{
    (void)result;
    (void)err;
    ((struct collection *)self)->entered++;
    return ST_OK;
}

#define NEST_END "</wfs:FeatureCollection></wfs:member>\n"

/* Begins the nested collections up to the current one, passing through those that are empty. */
static void begin_nests(struct collection *collection, struct buffer *out)
{
    while (collection->nested && collection->nests_begun < collection->entered) {
        buffer_text(out, collection->nests_begun ? NEST_END : "");
        buffer_text(out, "<wfs:member><wfs:FeatureCollection");
        append_totals(out, &collection->page.selections[collection->nests_begun++].totals);
        buffer_text(out, ">\n");
    }
}

static enum status write_batch(struct sink *self, const struct batch *batch, struct buffer *out,
                               struct error *err)
{
    struct collection *collection = (struct collection *)self;
    begin_nests(collection, out);
    return gml_write(collection->writers[collection->entered - 1], batch, out, err);
}

static enum status finish(struct sink *self, struct buffer *out, struct error *err)
{
    struct collection *collection = (struct collection *)self;
    begin_nests(collection, out);
    buffer_text(out, collection->nested ? NEST_END : "");
    buffer_text(out, collection->end);
    return buffer_status(out, err);
}

static enum status open_writers(const struct wfs_call *call, const struct wfs_document *document,
                                struct collection *collection, struct error *err)
{
    struct arena *arena = call->request->arena;
    const struct wfs_page *page = &collection->page;
    bool newest = document->gml == GML_3_2;
    struct gml_style style = {.version = document->gml,
                              .before = newest ? "<wfs:member>" : "<gml:featureMember>",
                              .after = newest ? "</wfs:member>\n" : "</gml:featureMember>\n",
                              .value_only = document->content == WFS_VALUES,
                              .field = document->field};
    if (document->content == WFS_ONE_FEATURE) {
        struct buffer text = {0};
        append_namespaces(&text, call, page, document->gml);
        style.before = style.after = "";
        style.attributes = request_keep(call->request, &text).data;
        if (!style.attributes)
            return fail_memory(err);
    }
    if (!(collection->writers = ARENA_NEW(arena, struct gml_writer *, page->count)))
        return fail_memory(err);
    for (size_t i = 0; i < page->count; i++) {
        const struct query *query = &page->selections[i].query;
        style.srs_name = page->selections[i].srs_name;
        TRY(gml_writer_open(query->layer, &query->output, &style, arena, &collection->writers[i],
                            err));
    }
    return ST_OK;
}

static enum status open_collection(const struct wfs_call *call, const struct wfs_page *page,
                                   const struct wfs_document *document, struct collection **out,
                                   struct error *err)
{
    if (!(*out = ARENA_NEW(call->request->arena, struct collection, 1)))
        return fail_memory(err);
    **out = (struct collection){
        .base = {.enter = enter, .write = write_batch, .finish = finish},
        .page = *page,
        .nested = document->gml == GML_3_2 && page->count > 1 && !call->ids_only,
    };
    return open_writers(call, document, *out, err);
}

enum status wfs_collection_reply(const struct wfs_call *call, const struct wfs_page *page,
                                 const struct wfs_document *document, const struct result *results,
                                 struct error *err)
{
    struct buffer *body;
    const char *end = wfs_collection_begin(call, page, document, &body);
    if (!results || !page->count) {
        buffer_text(body, end);
        return buffer_status(body, err);
    }
    struct collection *collection;
    enum status status = open_collection(call, page, document, &collection, err);
    if (status != ST_OK) {
        results_close(results, page->count);
        return status;
    }
    collection->end = end;
    struct stream *stream;
    TRY(stream_results(results, page->count, &collection->base, &stream, err));
    reply_stream(call->request, stream);
    return buffer_status(body, err);
}
