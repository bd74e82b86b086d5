#include "handlers/ows/markup.h"

#include "base/escape.h"
#include "base/number.h"

#include <stdarg.h>

static void end_tag(struct markup *xml)
{
    if (xml->in_tag)
        buffer_char(xml->out, '>');
    xml->in_tag = false;
}

static void new_line(struct markup *xml)
{
    end_tag(xml);
    if (xml->out->size)
        buffer_char(xml->out, '\n');
    for (size_t i = 0; i < xml->depth; i++)
        buffer_text(xml->out, "  ");
    xml->has_text = false;
}

void markup_declaration(struct markup *xml)
{
    buffer_text(xml->out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>");
}

void markup_open(struct markup *xml, const char *name)
{
    if (xml->depth == MARKUP_MAX_DEPTH) {
        xml->out->failed = true;
        return;
    }
    new_line(xml);
    buffer_char(xml->out, '<');
    buffer_text(xml->out, name);
    xml->open[xml->depth++] = name;
    xml->in_tag = true;
}

void markup_close(struct markup *xml)
{
    if (!xml->depth)
        return;
    const char *name = xml->open[--xml->depth];
    if (xml->in_tag) {
        buffer_text(xml->out, "/>");
    } else {
        if (!xml->has_text)
            new_line(xml);
        buffer_text(xml->out, "</");
        buffer_text(xml->out, name);
        buffer_char(xml->out, '>');
    }
    xml->in_tag = xml->has_text = false;
    if (!xml->depth)
        buffer_char(xml->out, '\n');
}

void markup_close_to(struct markup *xml, size_t depth)
{
    while (xml->depth > depth)
        markup_close(xml);
}

void markup_close_all(struct markup *xml)
{
    markup_close_to(xml, 0);
}

static void begin_attribute(struct markup *xml, const char *name)
{
    buffer_char(xml->out, ' ');
    buffer_text(xml->out, name);
    buffer_text(xml->out, "=\"");
}

void markup_attribute(struct markup *xml, const char *name, const char *value)
{
    if (value)
        markup_attribute_join(xml, name, value, NULL);
}

void markup_attribute_integer(struct markup *xml, const char *name, int64_t value)
{
    begin_attribute(xml, name);
    buffer_integer(xml->out, value);
    buffer_char(xml->out, '"');
}

void markup_attribute_real(struct markup *xml, const char *name, double value)
{
    begin_attribute(xml, name);
    buffer_real(xml->out, value);
    buffer_char(xml->out, '"');
}

void markup_attribute_join(struct markup *xml, const char *name, ...)
{
    begin_attribute(xml, name);
    va_list pieces;
    va_start(pieces, name);
    for (const char *piece; (piece = va_arg(pieces, const char *));)
        escape_xml(xml->out, slice_of(piece));
    va_end(pieces);
    buffer_char(xml->out, '"');
}

static struct buffer *begin_text(struct markup *xml)
{
    end_tag(xml);
    xml->has_text = true;
    return xml->out;
}

void markup_text(struct markup *xml, const char *text)
{
    escape_xml(begin_text(xml), slice_of(text));
}

void markup_verbatim(struct markup *xml, const char *markup)
{
    new_line(xml);
    buffer_text(xml->out, markup);
}

void markup_element(struct markup *xml, const char *name, const char *text)
{
    markup_open(xml, name);
    if (text)
        markup_text(xml, text);
    markup_close(xml);
}

void markup_integer(struct markup *xml, const char *name, int64_t value)
{
    markup_open(xml, name);
    buffer_integer(begin_text(xml), value);
    markup_close(xml);
}

void markup_real(struct markup *xml, const char *name, double value)
{
    markup_open(xml, name);
    buffer_real(begin_text(xml), value);
    markup_close(xml);
}

void markup_pair(struct markup *xml, const char *name, double x, double y)
{
    markup_open(xml, name);
    buffer_real(begin_text(xml), x);
    buffer_char(xml->out, ' ');
    buffer_real(xml->out, y);
    markup_close(xml);
}
