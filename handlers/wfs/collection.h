/* collection.h - a page as a GML document. The version of GML decides that of the collection. */
#pragma once

#include "handlers/wfs/page.h"

enum wfs_content {
    WFS_FEATURES,    /* a FeatureCollection */
    WFS_VALUES,      /* a ValueCollection of one property */
    WFS_ONE_FEATURE, /* the feature itself */
};

struct wfs_document {
    enum gml_version gml;
    enum wfs_content content;
    int field; /* for WFS_VALUES */
};

/* Starts the reply and writes what comes before the members; returns what comes after them. */
const char *wfs_collection_begin(const struct wfs_call *call, const struct wfs_page *page,
                                 const struct wfs_document *document, struct buffer **body);

/* The whole reply. `results` is NULL for hits; their cursors are taken over, even on failure. */
enum status wfs_collection_reply(const struct wfs_call *call, const struct wfs_page *page,
                                 const struct wfs_document *document, const struct result *results,
                                 struct error *err);
