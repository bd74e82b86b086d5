/* page.h - plain HTML pages for browsers: no script, and nothing from another host. */
#pragma once

#include "handlers/features/links.h"

/* Starts the reply with the page's head, its trail from the landing page, and its heading. */
struct buffer *page_begin(struct request *request, const char *title);

#define PAGE_END "</main></body></html>\n"

/* <TAG>text</TAG> */
void page_element(struct buffer *out, const char *tag, const char *text);

/* `rel` may be NULL. */
void page_anchor(struct buffer *out, const char *rel, const char *href, const char *text);

/* All but `self`, in a row. */
void page_links(struct buffer *out, const struct links *links);

/* Replies with the features in a table, under `summary`, which may be empty. A NULL text is
 * ST_NO_MEMORY. Takes over the cursor, even on failure. */
enum status page_features(const struct links *links, const char *title, const char *summary,
                          const struct result *result, struct error *err);
