/* page.h - the part of a call's result that one reply holds, and the links to its neighbours. */
#pragma once

#include "handlers/wfs/selection.h"

struct wfs_page {
    struct wfs_selection *selections; /* one for each layer that the call names, in order */
    size_t count;
    struct totals totals;        /* over them all */
    const char *next, *previous; /* addresses, or NULL */
};

/* For resultType=hits: sets the totals exactly. */
enum status wfs_page_count(const struct wfs_call *call, struct wfs_page *page, struct error *err);

/* Divides the call's start and count among the selections, sets the totals unless `counting` is
 * COUNT_NOTHING, and gives a result for each, whose cursors the caller closes. */
enum status wfs_page_open(const struct wfs_call *call, struct wfs_page *page,
                          enum counting counting, struct result **out, struct error *err);

/* Sets the links from the totals. They pin each layer's state, so that following them gives every
 * feature once, whatever is written meanwhile. */
enum status wfs_page_link(const struct wfs_call *call, struct wfs_page *page, struct error *err);
