#include "handlers/wfs/version.h"

#include "handlers/ows/namespaces.h"
#include "handlers/ows/parameters.h"

#define NAMESPACE_WFS "http://www.opengis.net/wfs"

static const char *const numbers[] = {"1.0.0", "1.1.0", "2.0.0", "2.0.2"};

/* QGIS contradicts itself on axis order unless 1.1 and 2.0 advertise URNs. */
static const struct wfs_version versions[COUNT(numbers)] = {
    {"1.0.0", WFS_1_0, GML_2, OWS_DIALECT_WFS_1_0, CRS_SHORT, NAMESPACE_WFS,
     OGC_SCHEMAS "wfs/1.0.0/WFS-basic.xsd", "typeName"},
    {"1.1.0", WFS_1_1, GML_3_1, OWS_DIALECT_OWS_1_0, CRS_URN, NAMESPACE_WFS,
     OGC_SCHEMAS "wfs/1.1.0/wfs.xsd", "typeName"},
    {"2.0.0", WFS_2_0, GML_3_2, OWS_DIALECT_OWS_1_1, CRS_URN, NAMESPACE_WFS "/2.0",
     OGC_SCHEMAS "wfs/2.0/wfs.xsd", "typeNames"},
    {"2.0.2", WFS_2_0, GML_3_2, OWS_DIALECT_OWS_1_1, CRS_URN, NAMESPACE_WFS "/2.0",
     OGC_SCHEMAS "wfs/2.0/wfs.xsd", "typeNames"},
};

/* Many clients know 2.0 only as "2.0.0", so 2.0.2 is spoken to those that ask for it. */
static const char *or_default(const char *asked)
{
    return asked && *asked ? asked : "2.0.0";
}

enum status wfs_version_negotiate(const char *accepted, const char *asked,
                                  const struct wfs_version **out, struct error *err)
{
    size_t index;
    TRY(ows_negotiate(numbers, COUNT(numbers), accepted, or_default(asked), &index, err));
    *out = &versions[index];
    return ST_OK;
}

const struct wfs_version *wfs_version_nearest(const char *asked)
{
    return &versions[ows_nearest_version(numbers, COUNT(numbers), or_default(asked))];
}

enum status wfs_version_exact(const char *asked, const struct wfs_version **out, struct error *err)
{
    size_t index;
    TRY(ows_exact_version(numbers, COUNT(numbers), or_default(asked), &index, err));
    *out = &versions[index];
    return ST_OK;
}

const struct wfs_version *wfs_version_at(size_t index)
{
    return index < COUNT(versions) ? &versions[COUNT(versions) - 1 - index] : NULL;
}

const struct wfs_version *wfs_version_of_gml(enum gml_version gml)
{
    const struct wfs_version *version = versions;
    while (version->gml != gml)
        version++;
    return version;
}
