#include "handlers/features/document.h"

#include "base/escape.h"
#include "base/number.h"
#include "handlers/features/page.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"

static json_t *unless_failed(json_t *container, int result)
{
    if (result == 0)
        return container;
    json_decref(container);
    return NULL;
}

json_t *document_set(json_t *object, const char *name, json_t *value)
{
    return unless_failed(object, json_object_set_new(object, name, value));
}

json_t *document_add(json_t *array, json_t *value)
{
    return unless_failed(array, json_array_append_new(array, value));
}

json_t *document_set_text(json_t *object, const char *name, const char *text)
{
    return text ? document_set(object, name, json_string(text)) : object;
}

json_t *document_set_links(json_t *object, const struct links *links)
{
    json_t *array = links->failed ? NULL : json_array();
    for (const struct link *link = links->items; link < links->items + links->count; link++)
        array = document_add(array, json_pack("{ss ss ss ss}", "rel", link->rel, "type", link->type,
                                              "title", link->title, "href", link->href));
    return document_set(object, "links", array);
}

enum status document_form(const struct request *request, bool *html, struct error *err)
{
    static const char *const none[] = {NULL};
    TRY(features_check_parameters(request, none, NULL, err));
    return features_wants_html(request, html, err);
}

/* jansson's own printer gives every real 17 digits, which makes an extent hard to read. */
static void write_json(json_t *value, struct buffer *out)
{
    const char *name;
    json_t *member;
    size_t i = 0;
    if (json_is_object(value)) {
        buffer_char(out, '{');
        json_object_foreach(value, name, member)
        {
            buffer_text(out, i++ ? "," : "");
            escape_json(out, slice_of(name));
            buffer_char(out, ':');
            write_json(member, out);
        }
        buffer_char(out, '}');
    } else if (json_is_array(value)) {
        buffer_char(out, '[');
        json_array_foreach(value, i, member)
        {
            buffer_text(out, i ? "," : "");
            write_json(member, out);
        }
        buffer_char(out, ']');
    } else if (json_is_string(value)) {
        escape_json(out, slice_of(json_string_value(value)));
    } else if (json_is_integer(value)) {
        buffer_integer(out, json_integer_value(value));
    } else if (json_is_real(value)) {
        buffer_real(out, json_real_value(value));
    } else {
        buffer_text(out, json_is_null(value) ? "null" : json_is_true(value) ? "true" : "false");
    }
}

enum status document_reply(struct request *request, const char *type, json_t *document,
                           struct error *err)
{
    if (!document)
        return fail_memory(err);
    struct buffer *out = features_begin(request, type);
    write_json(document, out);
    buffer_char(out, '\n');
    json_decref(document);
    return buffer_status(out, err);
}

/* Objects become tables, and an array's items lines, unless they are numbers. */
static void write_html(json_t *value, struct buffer *out)
{
    const char *name;
    json_t *member;
    size_t i;
    if (json_is_object(value)) {
        buffer_text(out, "<table>");
        json_object_foreach(value, name, member)
        {
            buffer_text(out, "<tr>");
            page_element(out, "th", name);
            buffer_text(out, "<td>");
            write_html(member, out);
            buffer_text(out, "</td></tr>\n");
        }
        buffer_text(out, "</table>");
    } else if (json_is_array(value)) {
        json_array_foreach(value, i, member)
        {
            buffer_text(out, i == 0 ? "" : json_is_number(member) ? ", " : "<br>");
            write_html(member, out);
        }
    } else if (json_is_string(value)) {
        escape_xml(out, slice_of(json_string_value(value)));
    } else {
        write_json(value, out);
    }
}

enum status document_page(const struct links *links, const char *title, json_t *document,
                          struct error *err)
{
    if (!document || !title) {
        json_decref(document);
        return fail_memory(err);
    }
    struct buffer *out = page_begin(links->request, title);
    page_links(out, links);
    write_html(document, out);
    buffer_text(out, PAGE_END);
    json_decref(document);
    return buffer_status(out, err);
}

enum status document_send(const struct links *links, bool html, const char *title, json_t *document,
                          struct error *err)
{
    if (html)
        return document_page(links, title, document, err);
    return document_reply(links->request, TYPE_JSON, document_set_links(document, links), err);
}
