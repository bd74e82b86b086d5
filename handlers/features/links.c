#include "handlers/features/links.h"

#include "base/escape.h"
#include "handlers/features/reply.h"

#include <stdarg.h>
#include <strings.h>

const char *links_join(struct request *request, const char *first, ...)
{
    if (!first)
        return NULL;
    struct buffer url = {0};
    va_list pieces;
    va_start(pieces, first);
    for (const char *piece = first; piece; piece = va_arg(pieces, const char *))
        buffer_text(&url, piece);
    va_end(pieces);
    return request_keep(request, &url).data;
}

const char *links_layer(struct request *request, const char *prefix, const char *name,
                        const char *suffix)
{
    struct buffer url = {0};
    buffer_text(&url, request->base_url);
    buffer_text(&url, prefix);
    escape_url(&url, slice_of(name));
    buffer_text(&url, suffix);
    return request_keep(request, &url).data;
}

static bool is_listed(const char *const *names, const char *name)
{
    while (*names && strcasecmp(*names, name) != 0)
        names++;
    return *names != NULL;
}

/* Clients add their connection's parameters to each link that they follow. */
static bool is_repeat(const struct request *request, size_t index)
{
    const struct parameter *parameter = &request->parameters[index];
    for (const struct parameter *other = request->parameters; other < parameter; other++)
        if (strcmp(other->name, parameter->name) == 0 &&
            strcmp(other->value, parameter->value) == 0)
            return true;
    return false;
}

const char *links_with_query(struct request *request, const char *url, const char *const *dropped)
{
    if (!url)
        return NULL;
    struct buffer whole = {0};
    buffer_text(&whole, url);
    char separator = '?';
    for (size_t i = 0; i < request->parameter_count; i++) {
        const struct parameter *parameter = &request->parameters[i];
        if (is_listed(dropped, parameter->name) || is_repeat(request, i))
            continue;
        buffer_char(&whole, separator);
        escape_url(&whole, slice_of(parameter->name));
        buffer_char(&whole, '=');
        escape_url(&whole, slice_of(parameter->value));
        separator = '&';
    }
    return request_keep(request, &whole).data;
}

const char *links_with(struct request *request, const char *url, const char *name,
                       const char *value)
{
    return links_join(request, url, url && strchr(url, '?') ? "&" : "?", name, "=", value, NULL);
}

void links_add(struct links *links, const char *rel, const char *type, const char *title,
               const char *href)
{
    if (href && links->count < LINKS_MAX)
        links->items[links->count++] = (struct link){rel, type, title, href};
    else
        links->failed = true;
}

void links_add_own(struct links *links, const char *url, const char *json_type, bool html)
{
    const char *page = links_with(links->request, url, "f", "html");
    if (html) {
        links_add(links, "self", TYPE_HTML, "This page", page);
        links_add(links, "alternate", json_type, "JSON",
                  links_with(links->request, url, "f", "json"));
    } else {
        links_add(links, "self", json_type, "This document", url);
        links_add(links, "alternate", TYPE_HTML, "As a page", page);
    }
}

void links_write_json(const struct links *links, struct buffer *out)
{
    out->failed |= links->failed;
    buffer_char(out, '[');
    for (size_t i = 0; i < links->count; i++) {
        const struct link *link = &links->items[i];
        buffer_text(out, i ? ",{\"rel\":" : "{\"rel\":");
        escape_json(out, slice_of(link->rel));
        buffer_text(out, ",\"type\":");
        escape_json(out, slice_of(link->type));
        buffer_text(out, ",\"title\":");
        escape_json(out, slice_of(link->title));
        buffer_text(out, ",\"href\":");
        escape_json(out, slice_of(link->href));
        buffer_char(out, '}');
    }
    buffer_char(out, ']');
}
