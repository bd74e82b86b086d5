/* output.h - the format that a call asks for, and the start of every XML reply. */
#pragma once

#include "handlers/ows/markup.h"
#include "handlers/wfs/call.h"
#include "service/encode/format.h"

struct wfs_format {
    const struct format *other; /* NULL for GML */
    enum gml_version gml;
};

enum status wfs_choose_format(const struct wfs_call *call, struct wfs_format *out,
                              struct error *err);

/* Starts a 200 reply, and its document up to the root. A NULL type is plain XML. */
struct markup wfs_begin_reply(const struct wfs_call *call, const char *content_type);

/* Opens the root, with the prefixes wfs and xsi, and says where the version's schema is. In 1.0,
 * which has several, that is `schema_1_0`. */
void wfs_open_root(struct markup *xml, const struct wfs_call *call, const char *name,
                   const char *schema_1_0);

/* The URI for the prefix ogc in 1.x, and for fes in 2.0. */
void wfs_declare_filter_namespace(struct markup *xml, const struct wfs_call *call);

/* "xsd:string" and so on. GDAL drops a whole schema for one type that it does not know. */
const char *wfs_schema_type(enum value_type type);
