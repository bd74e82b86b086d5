/* What the service says of itself: the landing page, its conformance and its functions. */
#include "handlers/features/document.h"
#include "handlers/features/handlers.h"
#include "handlers/features/reply.h"
#include "handlers/viewer/viewer.h"
#include "service/filter/function.h"

#define SPEC "http://www.opengis.net/spec/"

static const char *const reading_classes[] = {
    SPEC "ogcapi-features-1/1.0/conf/core",
    SPEC "ogcapi-features-1/1.0/conf/oas30",
    SPEC "ogcapi-features-1/1.0/conf/geojson",
    SPEC "ogcapi-features-1/1.0/conf/html",
    SPEC "ogcapi-features-2/1.0/conf/crs",
    SPEC "ogcapi-features-3/1.0/conf/queryables",
    SPEC "ogcapi-features-3/1.0/conf/queryables-query-parameters",
    SPEC "ogcapi-features-3/1.0/conf/filter",
    SPEC "ogcapi-features-3/1.0/conf/features-filter",
    SPEC "ogcapi-features-5/1.0/conf/schemas",
    SPEC "ogcapi-features-5/1.0/conf/core-roles-features",
    SPEC "ogcapi-features-5/1.0/conf/returnables-and-receivables",
    SPEC "ogcapi-features-5/1.0/conf/queryables",
    SPEC "ogcapi-features-5/1.0/conf/sortables",
    SPEC "ogcapi-records-1/1.0/conf/sorting",
    SPEC "ogcapi-tiles-1/1.0/conf/core",
    SPEC "ogcapi-tiles-1/1.0/conf/tileset",
    SPEC "ogcapi-tiles-1/1.0/conf/tilesets-list",
    SPEC "ogcapi-tiles-1/1.0/conf/geodata-tilesets",
    SPEC "ogcapi-tiles-1/1.0/conf/oas30",
    SPEC "ogcapi-tiles-1/1.0/conf/mvt",
    SPEC "ogcapi-tiles-1/1.0/conf/png",
    SPEC "ogcapi-tiles-1/1.0/conf/jpeg",
    SPEC "cql2/1.0/conf/cql2-text",
    SPEC "cql2/1.0/conf/cql2-json",
    SPEC "cql2/1.0/conf/basic-cql2",
    SPEC "cql2/1.0/conf/advanced-comparison-operators",
    SPEC "cql2/1.0/conf/case-insensitive-comparison",
    SPEC "cql2/1.0/conf/accent-insensitive-comparison",
    SPEC "cql2/1.0/conf/basic-spatial-functions",
    SPEC "cql2/1.0/conf/basic-spatial-functions-plus",
    SPEC "cql2/1.0/conf/spatial-functions",
    SPEC "cql2/1.0/conf/temporal-functions",
    SPEC "cql2/1.0/conf/property-property",
    SPEC "cql2/1.0/conf/arithmetic",
    SPEC "cql2/1.0/conf/functions",
};

static const char *const writing_classes[] = {
    SPEC "ogcapi-features-4/1.0/conf/create-replace-delete",
    SPEC "ogcapi-features-4/1.0/conf/update",
    SPEC "ogcapi-features-4/1.0/conf/optimistic-locking-etags",
    SPEC "ogcapi-features-4/1.0/conf/features",
};

/* QGIS appends to the `data` link, so that one has no query. */
static const struct link landing_links[] = {
    {"data", TYPE_JSON, "Collections", "/collections"},
    {"service-desc", TYPE_OPENAPI, "OpenAPI document", "/api?f=json"},
    {"service-doc", TYPE_HTML, "API reference", "/api?f=html"},
    {"conformance", TYPE_JSON, "Conformance", "/conformance"},
    {"related", TYPE_JSON, "Functions in filters", "/functions"},
    {"related", "application/xml", "WFS", "/wfs?SERVICE=WFS&REQUEST=GetCapabilities"},
    {"related", "application/xml", "WMS", "/wms?SERVICE=WMS&REQUEST=GetCapabilities"},
    {"related", "application/xml", "WMTS", "/wmts?SERVICE=WMTS&REQUEST=GetCapabilities"},
    {REL_OGC "tiling-schemes", TYPE_JSON, "Tile matrix sets", "/tileMatrixSets"},
};

enum status features_get_landing(struct request *request, struct error *err)
{
    bool html;
    TRY(features_wants_html(request, &html, err));
    if (html && !request_parameter(request, "f")) {
        TRY(viewer_page(request, err));
        reply_header(request, "Vary", "Accept");
        return ST_OK;
    }
    TRY(document_form(request, &html, err));

    struct links links = {.request = request};
    const char *root = links_join(request, request->base_url, "/", NULL);
    if (html)
        links_add(&links, "related", TYPE_HTML, "Map", root);
    links_add_own(&links, root, TYPE_JSON, html);
    for (const struct link *link = landing_links; link < landing_links + COUNT(landing_links);
         link++)
        links_add(&links, link->rel, link->type, link->title,
                  links_join(request, request->base_url, link->href, NULL));

    const struct settings *settings = request->settings;
    json_t *document = json_pack("{ss ss* ss*}", "title", settings->title, "description",
                                 settings->abstract, "contact", settings->contact);
    return document_send(&links, html, settings->title, document, err);
}

enum status features_get_conformance(struct request *request, struct error *err)
{
    bool html;
    TRY(document_form(request, &html, err));
    struct links links = {.request = request};
    links_add_own(&links, links_join(request, request->base_url, "/conformance", NULL), TYPE_JSON,
                  html);

    json_t *classes = json_array();
    for (size_t i = 0; i < COUNT(reading_classes); i++)
        classes = document_add(classes, json_string(reading_classes[i]));
    for (size_t i = 0; request_writable(request, NULL) && i < COUNT(writing_classes); i++)
        classes = document_add(classes, json_string(writing_classes[i]));
    return document_send(&links, html, "Conformance",
                         document_set(json_object(), "conformsTo", classes), err);
}

/* As a list of CQL2's names for types. */
static json_t *types_of(enum value_type type)
{
    if (type == VALUE_NULL) /* any value will do */
        return json_pack("[sssss]", "string", "number", "integer", "datetime", "boolean");
    const char *name = type == VALUE_REAL   ? "number"
                       : type == VALUE_DATE ? "datetime"
                       : type == VALUE_TEXT ? "string"
                                            : value_type_name(type);
    return json_pack("[s]", name);
}

enum status features_get_functions(struct request *request, struct error *err)
{
    bool html;
    TRY(document_form(request, &html, err));
    struct links links = {.request = request};
    links_add_own(&links, links_join(request, request->base_url, "/functions", NULL), TYPE_JSON,
                  html);

    json_t *functions = json_array();
    for (const struct function *function = filter_functions; function->name; function++) {
        json_t *arguments = json_array();
        for (size_t i = 0; i < function->argument_count; i++)
            arguments = document_add(arguments,
                                     json_pack("{so}", "type", types_of(function->arguments[i])));
        functions =
            document_add(functions, json_pack("{ss so so}", "name", function->name, "arguments",
                                              arguments, "returns", types_of(function->result)));
    }
    return document_send(&links, html, "Functions",
                         document_set(json_object(), "functions", functions), err);
}
