/* markup.h - writes an indented XML document in which text stays text.
 *
 * Start from (struct markup){.out = buffer}. Names are the program's own, and are borrowed until
 * their element closes; values are escaped. Ask buffer_status() at the end. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

enum { MARKUP_MAX_DEPTH = 24 };

struct markup {
    struct buffer *out;
    const char *open[MARKUP_MAX_DEPTH];
    size_t depth;
    bool in_tag;   /* the newest start tag can still take attributes */
    bool has_text; /* the open element's end tag stays on its line */
};

void markup_declaration(struct markup *xml);
void markup_open(struct markup *xml, const char *name);
void markup_close(struct markup *xml);
void markup_close_to(struct markup *xml, size_t depth); /* an earlier xml->depth */
void markup_close_all(struct markup *xml);

/* Straight after markup_open(). A NULL value writes nothing. */
void markup_attribute(struct markup *xml, const char *name, const char *value);
void markup_attribute_integer(struct markup *xml, const char *name, int64_t value);
void markup_attribute_real(struct markup *xml, const char *name, double value);

/* One value from several pieces, the last followed by NULL. */
void markup_attribute_join(struct markup *xml, const char *name, ...) __attribute__((sentinel));

void markup_text(struct markup *xml, const char *text);

/* Markup that the program itself spelled, on a line of its own. */
void markup_verbatim(struct markup *xml, const char *markup);

/* A whole element that holds only text, or with NULL nothing. */
void markup_element(struct markup *xml, const char *name, const char *text);

/* The same for a number. */
void markup_integer(struct markup *xml, const char *name, int64_t value);
void markup_real(struct markup *xml, const char *name, double value);

/* A whole element that holds "X Y". */
void markup_pair(struct markup *xml, const char *name, double x, double y);
