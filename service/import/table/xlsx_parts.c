#include "service/import/table/xlsx_parts.h"

#include "base/files.h"

#include <ctype.h>
#include <fcntl.h>
#include <libxml/xmlreader.h>
#include <stdlib.h>
#include <unistd.h>
#include <utf8proc.h>

static enum status walk_nodes(xmlTextReaderPtr reader, xlsx_visitor *visit, void *context,
                              struct error *err)
{
    int more;
    while ((more = xmlTextReaderRead(reader)) == 1) {
        int type = xmlTextReaderNodeType(reader);
        bool opens = type == XML_READER_TYPE_ELEMENT, closes = type == XML_READER_TYPE_END_ELEMENT;
        bool text = type == XML_READER_TYPE_TEXT || type == XML_READER_TYPE_CDATA ||
                    type == XML_READER_TYPE_SIGNIFICANT_WHITESPACE;
        if (!opens && !closes && !text)
            continue;
        const xmlChar *content =
            text ? xmlTextReaderConstValue(reader) : xmlTextReaderConstLocalName(reader);
        if (!content)
            return fail_memory(err);
        struct xlsx_node node = {text ? XLSX_TEXT : XLSX_OPEN, (const char *)content, reader};
        closes |= opens && xmlTextReaderIsEmptyElement(reader);
        if (opens || text)
            TRY(visit(context, &node, err));
        node.kind = XLSX_CLOSE;
        if (closes)
            TRY(visit(context, &node, err));
    }
    return more ? fail(err, ST_INVALID, "the workbook is damaged: its XML is not well formed")
                : ST_OK;
}

enum status xlsx_walk(const char *path, xlsx_visitor *visit, void *context, struct error *err)
{
    if (!path)
        return fail_memory(err);
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return fail(err, ST_INVALID, "the workbook is damaged: %s is missing", path_name(path));
    xmlTextReaderPtr reader = xmlReaderForFd(
        descriptor, NULL, NULL, XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING);
    enum status status = reader ? walk_nodes(reader, visit, context, err) : fail_memory(err);
    xmlFreeTextReader(reader);
    close(descriptor);
    return status;
}

const char *xlsx_attribute(const struct xlsx_node *node, const char *name)
{
    for (int more = xmlTextReaderMoveToFirstAttribute(node->reader); more == 1;
         more = xmlTextReaderMoveToNextAttribute(node->reader)) {
        if (xmlStrEqual(xmlTextReaderConstLocalName(node->reader), (const xmlChar *)name)) {
            const xmlChar *value = xmlTextReaderConstValue(node->reader);
            return value ? (const char *)value : "";
        }
    }
    return "";
}

size_t xlsx_number(const struct xlsx_node *node, const char *name, size_t absent)
{
    const char *text = xlsx_attribute(node, name);
    return *text ? strtoul(text, NULL, 10) : absent;
}

/* What XML cannot hold is written as _x000D_. */
static void append_unescaped(struct buffer *out, const char *text)
{
    for (const char *at; (at = strstr(text, "_x"));) {
        bool escape = strspn(at + 2, "0123456789ABCDEFabcdef") == 4 && at[6] == '_';
        int32_t code = escape ? (int32_t)strtol(at + 2, NULL, 16) : 0;
        escape = escape && utf8proc_codepoint_valid(code);
        buffer_append(out, text, (size_t)(at - text) + (escape ? 0 : 2));
        utf8proc_uint8_t bytes[4];
        if (escape)
            buffer_append(out, bytes, (size_t)utf8proc_encode_char(code, bytes));
        text = at + (escape ? 7 : 2);
    }
    buffer_text(out, text);
}

void xlsx_text_visit(struct xlsx_text *text, const struct xlsx_node *node)
{
    if (node->kind == XLSX_TEXT) {
        if (text->inside && !text->phonetic)
            append_unescaped(&text->bytes, node->content);
    } else if (strcmp(node->content, "t") == 0 || strcmp(node->content, "v") == 0) {
        text->inside = node->kind == XLSX_OPEN;
    } else if (strcmp(node->content, "rPh") == 0) {
        text->phonetic = node->kind == XLSX_OPEN;
    }
}

struct number_format {
    size_t id;
    struct xlsx_style style;
};

struct book_reader {
    struct xlsx_book *book;
    struct arena *arena;
    const char *folder, *strings_path, *styles_path;
    struct xlsx_sheet **last_sheet;
    struct xlsx_text text;
    struct buffer string_ends, formats, styles;
    bool in_cell_styles;
};

static enum status visit_workbook(void *context, const struct xlsx_node *node, struct error *err)
{
    struct book_reader *r = context;
    if (xlsx_opens(node, "workbookPr")) {
        const char *flag = xlsx_attribute(node, "date1904");
        r->book->from_1904 |= *flag == '1' || *flag == 't';
    }
    if (!xlsx_opens(node, "sheet"))
        return ST_OK;
    struct xlsx_sheet *sheet = ARENA_NEW(r->arena, struct xlsx_sheet, 1);
    if (!sheet || !(sheet->name = arena_string(r->arena, xlsx_attribute(node, "name"))) ||
        !(sheet->relation = arena_string(r->arena, xlsx_attribute(node, "id"))))
        return fail_memory(err);
    *r->last_sheet = sheet;
    r->last_sheet = &sheet->next;
    return ST_OK;
}

static enum status visit_relation(void *context, const struct xlsx_node *node, struct error *err)
{
    struct book_reader *r = context;
    if (!xlsx_opens(node, "Relationship"))
        return ST_OK;
    const char *target = xlsx_attribute(node, "Target");
    if (strstr(target, "..")) /* nothing that is read lies outside xl/ */
        return ST_OK;
    const char *path = path_concat(r->arena, r->folder, *target == '/' ? "" : "/xl/", target, NULL);
    if (!path)
        return fail_memory(err);
    const char *type = path_name(xlsx_attribute(node, "Type"));
    r->strings_path = strcmp(type, "sharedStrings") == 0 ? path : r->strings_path;
    r->styles_path = strcmp(type, "styles") == 0 ? path : r->styles_path;
    const char *id = xlsx_attribute(node, "Id");
    for (struct xlsx_sheet *sheet = r->book->sheets; sheet; sheet = sheet->next)
        sheet->path = strcmp(sheet->relation, id) == 0 ? path : sheet->path;
    return ST_OK;
}

static enum status visit_strings(void *context, const struct xlsx_node *node, struct error *err)
{
    struct book_reader *r = context;
    xlsx_text_visit(&r->text, node);
    if (xlsx_closes(node, "si"))
        buffer_append(&r->string_ends, &r->text.bytes.size, sizeof(size_t));
    TRY(buffer_status(&r->string_ends, err));
    return buffer_status(&r->text.bytes, err);
}

/* Letters count only outside quotes, brackets and escapes. [h] is a length of time: a number. */
static struct xlsx_style style_of_code(const char *code)
{
    struct xlsx_style style = {0};
    if (code[strspn(code, "0")] == '\0')
        return (struct xlsx_style){.padding = strlen(code) < 32 ? strlen(code) : 0};
    bool month = false;
    for (const char *at = code; at && *at; at = at ? at + 1 : NULL) {
        int letter = tolower((unsigned char)*at);
        if (letter == '[' && at[1] && strchr("hms", tolower((unsigned char)at[1])) &&
            (at[2] == ']' || at[2] == at[1]))
            return (struct xlsx_style){0};
        if (letter == '"' || letter == '[')
            at = strchr(at + 1, letter == '"' ? '"' : ']');
        else if (strchr("\\_*", letter) && at[1])
            at++;
        style.date |= letter == 'y' || letter == 'd';
        style.time |= letter == 'h' || letter == 's';
        month |= letter == 'm';
    }
    style.date |= month && !style.time;
    return style;
}

static struct xlsx_style style_of_format(const struct book_reader *r, size_t id)
{
    const struct number_format *formats = BUFFER_ITEMS(&r->formats, struct number_format);
    for (size_t i = 0; i < BUFFER_COUNT(&r->formats, struct number_format); i++)
        if (formats[i].id == id)
            return formats[i].style;
    /* The built-in formats of ECMA-376, with those of East Asia. */
    bool time = (id >= 18 && id <= 22) || id == 32 || id == 33 || id == 45 || id == 47;
    bool date = (id >= 14 && id <= 17) || id == 22 || (id >= 27 && id <= 36 && !time) ||
                (id >= 50 && id <= 58);
    return (struct xlsx_style){.date = date, .time = time};
}

static enum status visit_styles(void *context, const struct xlsx_node *node, struct error *err)
{
    struct book_reader *r = context;
    if (xlsx_opens(node, "cellXfs") || xlsx_closes(node, "cellXfs")) {
        r->in_cell_styles = node->kind == XLSX_OPEN;
    } else if (xlsx_opens(node, "numFmt")) {
        struct number_format format = {.id = xlsx_number(node, "numFmtId", 0)};
        format.style = style_of_code(xlsx_attribute(node, "formatCode"));
        buffer_append(&r->formats, &format, sizeof format);
    } else if (r->in_cell_styles && xlsx_opens(node, "xf")) {
        struct xlsx_style style = style_of_format(r, xlsx_number(node, "numFmtId", 0));
        buffer_append(&r->styles, &style, sizeof style);
    }
    TRY(buffer_status(&r->formats, err));
    return buffer_status(&r->styles, err);
}

static void free_reader(void *object)
{
    struct book_reader *r = object;
    buffer_free(&r->text.bytes);
    buffer_free(&r->string_ends);
    buffer_free(&r->formats);
    buffer_free(&r->styles);
}

enum status xlsx_read_book(const char *folder, struct arena *arena, struct xlsx_book *out,
                           struct error *err)
{
    struct book_reader *r = ARENA_NEW(arena, struct book_reader, 1);
    if (!r || !arena_defer(arena, free_reader, r))
        return fail_memory(err);
    *out = (struct xlsx_book){0};
    *r = (struct book_reader){out, arena, folder, .last_sheet = &out->sheets};
    TRY(xlsx_walk(path_concat(arena, folder, "/xl/workbook.xml", NULL), visit_workbook, r, err));
    TRY(xlsx_walk(path_concat(arena, folder, "/xl/_rels/workbook.xml.rels", NULL), visit_relation,
                  r, err));
    if (r->strings_path && access(r->strings_path, F_OK) == 0)
        TRY(xlsx_walk(r->strings_path, visit_strings, r, err));
    if (r->styles_path)
        TRY(xlsx_walk(r->styles_path, visit_styles, r, err));
    for (const struct xlsx_sheet *sheet = out->sheets; sheet; sheet = sheet->next)
        if (!sheet->path)
            return fail(err, ST_INVALID, "the workbook is damaged: its sheet '%s' is missing",
                        sheet->name);
    out->strings = r->text.bytes.data;
    out->string_ends = BUFFER_ITEMS(&r->string_ends, size_t);
    out->string_count = BUFFER_COUNT(&r->string_ends, size_t);
    out->styles = BUFFER_ITEMS(&r->styles, struct xlsx_style);
    out->style_count = BUFFER_COUNT(&r->styles, struct xlsx_style);
    return ST_OK;
}
