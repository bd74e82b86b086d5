/* The next and previous links of a page. They are always key-value pairs, even after a POST. */
#include "base/escape.h"
#include "base/number.h"
#include "handlers/wfs/page.h"
#include "storage/history.h"

#include <strings.h>

static void add_parameter(struct buffer *url, const char *name, const char *value)
{
    if (!value)
        return;
    escape_url(url, slice_of(name));
    buffer_char(url, '=');
    escape_url(url, slice_of(value));
    buffer_char(url, '&');
}

static bool is_replaced(const char *name)
{
    static const char *const replaced[] = {"startIndex", "count", "maxFeatures",
                                           "resultType", "as-of", WFS_PIN_PARAMETER};
    for (size_t i = 0; i < COUNT(replaced); i++)
        if (strcasecmp(name, replaced[i]) == 0)
            return true;
    return false;
}

static void repeat_parameters(struct buffer *url, const struct request *request)
{
    for (size_t i = 0; i < request->parameter_count; i++)
        if (!is_replaced(request->parameters[i].name))
            add_parameter(url, request->parameters[i].name, request->parameters[i].value);
}

static void append_list(struct buffer *out, struct ows_list list)
{
    for (size_t i = 0; i < list.count; i++) {
        buffer_text(out, i ? "," : "");
        buffer_text(out, list.items[i]);
    }
}

/* A copy takes with it the namespaces that were declared above the element. */
static void append_element(struct buffer *out, const xmlNode *element)
{
    xmlBuffer *text = xmlBufferCreate();
    xmlNode *copy = xmlDocCopyNode((xmlNode *)element, element->doc, 1);
    if (text && copy && xmlNodeDump(text, element->doc, copy, 0, 0) >= 0)
        buffer_append(out, xmlBufferContent(text), (size_t)xmlBufferLength(text));
    else
        out->failed = true;
    xmlFreeNode(copy);
    xmlBufferFree(text);
}

/* Each clause becomes a parameter with a group in parentheses for each query. */
static void translate_queries(struct buffer *url, const struct wfs_call *call)
{
    static const char *const names[] = {"typeNames", "aliases", "propertyName",
                                        "sortBy",    "srsName", "filter"};
    struct buffer clauses[COUNT(names)] = {0};
    for (size_t i = 0; i < call->query_count; i++) {
        const struct wfs_query *query = &call->queries[i];
        for (size_t k = 0; k < COUNT(names); k++)
            buffer_char(&clauses[k], '(');
        append_list(&clauses[0], query->types);
        append_list(&clauses[1], query->aliases);
        append_list(&clauses[2], query->properties);
        append_list(&clauses[3], query->order);
        buffer_text(&clauses[4], query->srs_name ? query->srs_name : "");
        if (query->filter)
            append_element(&clauses[5], query->filter);
        for (size_t k = 0; k < COUNT(names); k++)
            buffer_char(&clauses[k], ')');
    }
    for (size_t k = 0; k < COUNT(names); k++) {
        if (clauses[k].size > 2 * call->query_count)
            add_parameter(url, names[k], buffer_string(&clauses[k]));
        url->failed |= clauses[k].failed;
        buffer_free(&clauses[k]);
    }
}

static void translate_body(struct buffer *url, const struct wfs_call *call)
{
    add_parameter(url, "service", "WFS");
    add_parameter(url, "version", call->version->number);
    add_parameter(url, "request", call->operation);
    add_parameter(url, "outputFormat", call->output_format);
    add_parameter(url, "valueReference", call->value_reference);
    translate_queries(url, call);
}

static void append_pins(struct buffer *url, const struct wfs_page *page)
{
    buffer_text(url, WFS_PIN_PARAMETER "=");
    for (size_t i = 0; i < page->count; i++) {
        char pin[PIN_CHARS + 1];
        history_pin(page->selections[i].query.layer, pin);
        buffer_text(url, i ? "," : "");
        buffer_text(url, pin);
    }
}

/* Leaves `url` as it was. NULL when out of memory. */
static const char *finish_link(struct buffer *url, uint64_t start, uint64_t count,
                               struct arena *arena)
{
    size_t size = url->size;
    if (count != QUERY_ALL) {
        buffer_text(url, "&count=");
        buffer_integer(url, (int64_t)count);
    }
    buffer_text(url, "&startIndex=");
    buffer_integer(url, (int64_t)start);
    const char *link = url->failed ? NULL : arena_copy(arena, url->data, url->size);
    url->size = size;
    return link;
}

enum status wfs_page_link(const struct wfs_call *call, struct wfs_page *page, struct error *err)
{
    bool has_next = page->totals.more, has_previous = call->start > 0 && !call->hits;
    if (call->count == 0 || !page->count || (!has_next && !has_previous))
        return ST_OK;

    struct request *request = call->request;
    struct buffer url = {0};
    buffer_text(&url, request->base_url);
    buffer_text(&url, "/wfs?");
    if (call->root)
        translate_body(&url, call);
    else
        repeat_parameters(&url, request);
    append_pins(&url, page);

    uint64_t back = call->count < call->start ? call->count : call->start;
    if (has_next)
        page->next =
            finish_link(&url, call->start + page->totals.returned, call->count, request->arena);
    if (has_previous)
        page->previous = finish_link(&url, call->start - back, back, request->arena);
    buffer_free(&url);
    bool lost = (has_next && !page->next) || (has_previous && !page->previous);
    return lost ? fail_memory(err) : ST_OK;
}
