/* Layers described as collections, from what the catalog holds: no feature is read. */
#include "base/instant.h"
#include "base/number.h"
#include "handlers/features/document.h"
#include "handlers/features/handlers.h"
#include "handlers/features/page.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"
#include "handlers/ows/extent.h"

static const char *collection_url(struct request *request, const struct layer *layer,
                                  const char *suffix)
{
    return links_layer(request, "/collections/", layer->spec.name, suffix);
}

/* GDAL takes field types from a linked XML Schema. Without one it guesses from the first page, and
 * from a JSON Schema it would take every integer for 32 bits. Relations match in any case,
 * but GDAL 3.6 knows only describedBy, so both spellings are given. */
static bool xml_schema_fits(const struct schema *schema)
{
    for (size_t i = 0; i < schema->field_count; i++)
        if (schema->fields[i].json || strcmp(schema->fields[i].name, schema->fields[i].alias) != 0)
            return false;
    return true;
}

static void add_links(struct links *links, const struct layer *layer, bool html)
{
    static const struct link parts[] = {
        {REL_OGC "schema", TYPE_SCHEMA, "Schema", "/schema"},
        {REL_OGC "queryables", TYPE_SCHEMA, "Queryables", "/queryables"},
        {REL_OGC "sortables", TYPE_SCHEMA, "Sortables", "/sortables"},
        {REL_OGC "tilesets-vector", TYPE_JSON, "Vector tiles", "/tiles"},
        {REL_OGC "tilesets-map", TYPE_JSON, "Map tiles", "/map/tiles"},
    };
    struct request *request = links->request;
    const char *items = collection_url(request, layer, "/items");
    const char *page = links_with(request, items, "f", "html");
    if (!html)
        links_add(links, "items", TYPE_GEOJSON, "Features", items);
    for (size_t i = 0; !html && i < 2 && xml_schema_fits(&layer->spec.schema); i++)
        links_add(
            links, i ? "describedBy" : "describedby", "application/xml", "XML Schema",
            links_layer(request,
                        "/wfs?SERVICE=WFS&VERSION=2.0.0&REQUEST=DescribeFeatureType&TYPENAMES=",
                        layer->spec.name, ""));
    links_add(links, "items", TYPE_HTML, html ? "Features" : "Features as a page", page);
    links_add_own(links, collection_url(request, layer, ""), TYPE_JSON, html);
    for (const struct link *part = parts; part < parts + COUNT(parts); part++)
        links_add(links, part->rel, part->type, part->title,
                  collection_url(request, layer, part->href));
    for (const struct format *format = formats; format->name; format++)
        if (format->download)
            links_add(links, "enclosure", format->media_type, format->title,
                      links_with(request, items, "f", format->name));
    links_add(links, "tiles", TYPE_JSON, "TileJSON",
              links_layer(request, "/tiles/", layer->spec.name, ".json"));
}

static json_t *instant_text(int64_t micros)
{
    char text[INSTANT_MAX_CHARS];
    char *end = instant_print(text, &(struct value){.type = VALUE_DATETIME, .integer = micros});
    return json_stringn(text, (size_t)(end - text));
}

/* A layer whose CRS has no way to CRS84 is still listed, without a box. */
static json_t *set_extent(json_t *collection, const struct layer *layer)
{
    json_t *extent = json_object();
    struct box box;
    struct error err = {0};
    if (!box_is_empty(layer->extent) && ows_extent_84(layer, &box, &err) == ST_OK)
        extent = document_set(extent, "spatial",
                              json_pack("{s[[ffff]] ss}", "bbox", box.min_x, box.min_y, box.max_x,
                                        box.max_y, "crs", crs_name(crs_84(), CRS_URI)));
    else if (err.status == ST_NO_MEMORY)
        extent = document_set(extent, "spatial", NULL);
    if (layer->spec.schema.time_field != FIELD_NONE && layer->min_time <= layer->max_time)
        extent = document_set(extent, "temporal",
                              json_pack("{s[[oo]] ss}", "interval", instant_text(layer->min_time),
                                        instant_text(layer->max_time), "trs",
                                        "http://www.opengis.net/def/uom/ISO-8601/0/Gregorian"));
    if (!extent || json_object_size(extent))
        return document_set(collection, "extent", extent);
    json_decref(extent);
    return collection;
}

/* Any CRS with a code can be asked for; these are the ones that clients offer. */
static json_t *set_systems(json_t *collection, const struct layer *layer)
{
    const struct crs *usual[] = {crs_84(), crs_4326(), crs_web_mercator()}, *own;
    struct error err = {0};
    const char *stored = NULL;
    if (crs_defined(layer->spec.crs, &own, &err) == ST_OK)
        stored = crs_name(crs_equivalent(own, crs_84()) ? crs_84() : own, CRS_URI);
    json_t *names = err.status == ST_NO_MEMORY ? NULL : json_array();
    bool listed = !stored;
    for (size_t i = 0; i < COUNT(usual); i++) {
        const char *name = crs_name(usual[i], CRS_URI);
        listed = listed || strcmp(name, stored) == 0;
        names = document_add(names, json_string(name));
    }
    if (!listed)
        names = document_add(names, json_string(stored));
    return document_set_text(document_set(collection, "crs", names), "storageCrs", stored);
}

static json_t *describe(const struct request *request, const struct layer *layer)
{
    const char *name = layer->spec.name;
    const struct layer_settings *settings = settings_layer(request->settings, name);
    json_t *collection = json_pack("{ss ss ss* ss* ss sI}", "id", name, "title",
                                   settings_layer_title(request->settings, name), "description",
                                   settings->abstract, "attribution", settings->attribution,
                                   "itemType", "feature", "itemCount", (json_int_t)layer->count);
    if (settings->keywords.count) {
        json_t *keywords = json_array();
        for (size_t i = 0; i < settings->keywords.count; i++)
            keywords = document_add(keywords, json_string(settings->keywords.items[i]));
        collection = document_set(collection, "keywords", keywords);
    }
    return set_systems(set_extent(collection, layer), layer);
}

enum status features_get_collection(struct request *request, struct error *err)
{
    bool html;
    const struct layer *layer;
    TRY(document_form(request, &html, err));
    TRY(features_layer(request, RIGHT_READ, &layer, err));
    struct links links = {.request = request};
    add_links(&links, layer, html);
    return document_send(&links, html, settings_layer_title(request->settings, layer->spec.name),
                         describe(request, layer), err);
}

static void write_row(struct request *request, const struct layer *layer, struct buffer *out)
{
    const char *name = layer->spec.name;
    const char *abstract = settings_layer(request->settings, name)->abstract;
    enum geometry_type type = layer_geometry_type(layer);
    char count[NUMBER_MAX_CHARS];
    *number_print_integer(count, (int64_t)layer->count) = '\0';
    buffer_text(out, "<tr><td>");
    page_anchor(out, NULL, collection_url(request, layer, "?f=html"),
                settings_layer_title(request->settings, name));
    buffer_text(out, "</td><td>");
    page_anchor(out, "items", collection_url(request, layer, "/items?f=html"), count);
    buffer_text(out, "</td>");
    page_element(out, "td", type == GEOMETRY_NONE ? "Any" : geometry_type_name(type));
    page_element(out, "td", abstract ? abstract : "");
    buffer_text(out, "</tr>\n");
}

static enum status send_page(const struct links *links, const struct layer *const *layers,
                             size_t count, struct error *err)
{
    struct buffer *out = page_begin(links->request, "Collections");
    page_links(out, links);
    buffer_text(out, "<table><tr><th>Collection</th><th>Features</th><th>Geometry</"
                     "th><th>Description</th></tr>\n");
    for (size_t i = 0; i < count; i++)
        if (layers[i]->spec.kind == LAYER_VECTOR)
            write_row(links->request, layers[i], out);
    buffer_text(out, "</table>" PAGE_END);
    return buffer_status(out, err);
}

enum status features_get_collections(struct request *request, struct error *err)
{
    bool html;
    const struct layer *const *layers;
    size_t count;
    TRY(document_form(request, &html, err));
    TRY(request_layers(request, &layers, &count, err));
    struct links links = {.request = request};
    links_add_own(&links, links_join(request, request->base_url, "/collections", NULL), TYPE_JSON,
                  html);
    if (html)
        return send_page(&links, layers, count, err);

    json_t *collections = json_array();
    for (size_t i = 0; i < count; i++) {
        if (layers[i]->spec.kind != LAYER_VECTOR)
            continue;
        struct links own = {.request = request};
        add_links(&own, layers[i], false);
        collections =
            document_add(collections, document_set_links(describe(request, layers[i]), &own));
    }
    return document_send(&links, false, NULL,
                         document_set(json_object(), "collections", collections), err);
}
