/* version.h - all that differs by name between the versions of WFS. */
#pragma once

#include "handlers/ows/exception.h"
#include "service/decode/srs.h"
#include "service/encode/gml.h"

enum wfs_edition { WFS_1_0, WFS_1_1, WFS_2_0 };

struct wfs_version {
    const char *number;
    enum wfs_edition edition;
    enum gml_version gml;       /* the default format */
    enum ows_dialect dialect;   /* of errors */
    enum crs_spelling spelling; /* of the systems that it advertises */
    const char *wfs_namespace, *wfs_schema;
    const char *type_names; /* the parameter, as a locator spells it */
};

/* As ows_negotiate(), ows_nearest_version() and ows_exact_version(). */
enum status wfs_version_negotiate(const char *accepted, const char *asked,
                                  const struct wfs_version **out, struct error *err);
const struct wfs_version *wfs_version_nearest(const char *asked);
enum status wfs_version_exact(const char *asked, const struct wfs_version **out, struct error *err);

/* From the newest down; NULL past the last. */
const struct wfs_version *wfs_version_at(size_t index);

/* The first whose collections hold this GML. */
const struct wfs_version *wfs_version_of_gml(enum gml_version gml);
