/* xlsx_parts.h - the XML parts of an unpacked workbook, read as streams. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"

/* The start or the end of an element, or some text. Borrowed for the visit. */
struct xlsx_node {
    enum { XLSX_OPEN, XLSX_CLOSE, XLSX_TEXT } kind;
    const char *content; /* the name without its prefix, or the text */
    void *reader;
};

typedef enum status xlsx_visitor(void *context, const struct xlsx_node *node, struct error *err);
enum status xlsx_walk(const char *path, xlsx_visitor *visit, void *context, struct error *err);

static inline bool xlsx_opens(const struct xlsx_node *node, const char *name)
{
    return node->kind == XLSX_OPEN && strcmp(node->content, name) == 0;
}

static inline bool xlsx_closes(const struct xlsx_node *node, const char *name)
{
    return node->kind == XLSX_CLOSE && strcmp(node->content, name) == 0;
}

/* "" if it is absent. Valid until the next call. */
const char *xlsx_attribute(const struct xlsx_node *node, const char *name);
size_t xlsx_number(const struct xlsx_node *node, const char *name, size_t absent);

/* Gathers the text of the values and the runs that it is shown, without phonetic readings. */
struct xlsx_text {
    struct buffer bytes;
    bool inside, phonetic;
};

void xlsx_text_visit(struct xlsx_text *text, const struct xlsx_node *node);

/* What a cell's number format says that its number means. */
struct xlsx_style {
    bool date, time;
    size_t padding; /* the digits of a format such as 00000 */
};

struct xlsx_sheet {
    const char *name, *relation, *path;
    struct xlsx_sheet *next;
};

struct xlsx_book {
    struct xlsx_sheet *sheets;
    bool from_1904;
    const struct xlsx_style *styles;
    size_t style_count;
    const char *strings;
    const size_t *string_ends;
    size_t string_count;
};

/* Reads all but the sheets' cells. *out lives in the arena. */
enum status xlsx_read_book(const char *folder, struct arena *arena, struct xlsx_book *out,
                           struct error *err);

static inline struct slice xlsx_string(const struct xlsx_book *book, size_t index)
{
    size_t start = index ? book->string_ends[index - 1] : 0;
    size_t size = book->string_ends[index] - start;
    return size ? (struct slice){book->strings + start, size} : SLICE("");
}
