#include "base/escape.h"
#include "handlers/ows/extent.h"
#include "handlers/ows/markup.h"
#include "handlers/ows/namespaces.h"
#include "handlers/settings.h"
#include "handlers/wms/call.h"
#include "handlers/wms/styles.h"
#include "service/render/legend.h"
#include "service/spatial/clip.h"

#define NAMESPACE_WMS "http://www.opengis.net/wms"

struct writing {
    struct request *request;
    bool modern;          /* 1.3.0 */
    const char *crs_word; /* CRS or SRS */
    struct markup xml;
    struct buffer scratch;
};

/* The address is `base` and then `rest`. */
static void write_link(struct writing *writing, const char *base, const char *rest)
{
    struct markup *xml = &writing->xml;
    markup_open(xml, "OnlineResource");
    if (!writing->modern)
        markup_attribute(xml, "xmlns:xlink", NAMESPACE_XLINK);
    markup_attribute(xml, "xlink:type", "simple");
    markup_attribute_join(xml, "xlink:href", base, rest, NULL);
    markup_close(xml);
}

static void write_keywords(struct markup *xml, const char *const *words, size_t count)
{
    if (!count)
        return;
    markup_open(xml, "KeywordList");
    for (size_t i = 0; i < count; i++)
        markup_element(xml, "Keyword", words[i]);
    markup_close(xml);
}

static void write_service(struct writing *writing)
{
    const struct settings *settings = writing->request->settings;
    struct markup *xml = &writing->xml;
    markup_open(xml, "Service");
    markup_element(xml, "Name", writing->modern ? "WMS" : "OGC:WMS");
    markup_element(xml, "Title", settings->title);
    markup_element(xml, "Abstract", settings->abstract);
    write_link(writing, writing->request->base_url, "/");
    if (settings->contact) {
        markup_open(xml, "ContactInformation");
        markup_element(xml, "ContactElectronicMailAddress", settings->contact);
        markup_close(xml);
    }
    if (writing->modern) {
        /* Clients cut larger maps into parts, and any that keep to both bounds are in the limit. */
        int64_t side = (int64_t)fmin(sqrt((double)work_limits(writing->request->work)->pixels),
                                     PICTURE_MAX_SIDE);
        markup_integer(xml, "LayerLimit", WMS_MAX_LAYERS);
        markup_integer(xml, "MaxWidth", side);
        markup_integer(xml, "MaxHeight", side);
    }
    markup_close(xml);
}

static void write_formats(struct markup *xml, const char *const *formats)
{
    for (; *formats; formats++)
        markup_element(xml, "Format", *formats);
}

static void write_operation(struct writing *writing, const char *name, const char *const *formats)
{
    struct markup *xml = &writing->xml;
    markup_open(xml, name);
    write_formats(xml, formats);
    markup_open(xml, "DCPType");
    markup_open(xml, "HTTP");
    markup_open(xml, "Get");
    write_link(writing, writing->request->base_url, "/wms?");
    for (int i = 0; i < 4; i++)
        markup_close(xml);
}

static void write_operations(struct writing *writing)
{
    static const char *const documents[][2] = {{"application/vnd.ogc.wms_xml"}, {"text/xml"}};
    static const char *const exceptions[][4] = {{"application/vnd.ogc.se_xml",
                                                 "application/vnd.ogc.se_inimage",
                                                 "application/vnd.ogc.se_blank"},
                                                {"XML", "INIMAGE", "BLANK"}};
    struct markup *xml = &writing->xml;
    markup_open(xml, "Request");
    write_operation(writing, "GetCapabilities", documents[writing->modern]);
    write_operation(writing, "GetMap", wms_picture_formats);
    write_operation(writing, "GetFeatureInfo", wms_info_formats);
    if (!writing->modern) /* the schema of 1.3.0 has no place for it, but each style links to it */
        write_operation(writing, "GetLegendGraphic", wms_picture_formats);
    markup_close(xml);
    markup_open(xml, "Exception");
    write_formats(xml, exceptions[writing->modern]);
    markup_close(xml);
}

static void write_corners(struct markup *xml, struct box box)
{
    markup_attribute_real(xml, "minx", box.min_x);
    markup_attribute_real(xml, "miny", box.min_y);
    markup_attribute_real(xml, "maxx", box.max_x);
    markup_attribute_real(xml, "maxy", box.max_y);
    markup_close(xml);
}

static void write_box(struct writing *writing, const struct crs *crs, struct box box)
{
    if (box_is_empty(box) || !isfinite(box.max_x - box.min_x + box.max_y - box.min_y))
        return;
    bool swapped = writing->modern && crs_north_first(crs);
    markup_open(&writing->xml, "BoundingBox");
    markup_attribute(&writing->xml, writing->crs_word, crs_name(crs, CRS_SHORT));
    write_corners(&writing->xml,
                  swapped ? (struct box){box.min_y, box.min_x, box.max_y, box.max_x} : box);
}

/* A client takes a box with no area for no box, and then shows and asks for nothing. */
static struct box with_area(struct box box, double pad)
{
    return box_grow(box, box.min_x == box.max_x ? pad : 0, box.min_y == box.max_y ? pad : 0);
}

static enum status write_common_boxes(struct writing *writing, struct box box, struct error *err)
{
    struct markup *xml = &writing->xml;
    box = box_overlap(with_area(box, 0.001), (struct box){-180, -90, 180, 90});
    if (writing->modern) {
        markup_open(xml, "EX_GeographicBoundingBox");
        markup_real(xml, "westBoundLongitude", box.min_x);
        markup_real(xml, "eastBoundLongitude", box.max_x);
        markup_real(xml, "southBoundLatitude", box.min_y);
        markup_real(xml, "northBoundLatitude", box.max_y);
        markup_close(xml);
        write_box(writing, crs_84(), box);
    } else {
        markup_open(xml, "LatLonBoundingBox");
        write_corners(xml, box);
    }
    write_box(writing, crs_4326(), box);

    double xy[] = {box.min_x, fmax(box.min_y, -MERCATOR_LATITUDE), box.max_x,
                   fmin(box.max_y, MERCATOR_LATITUDE)};
    struct transform *transform;
    TRY(transform_open(crs_84(), crs_web_mercator(), &transform, err));
    if (xy[1] < xy[3] && transform_points(transform, xy, 2))
        write_box(writing, crs_web_mercator(), path_box(xy, 2));
    transform_close(transform);
    return ST_OK;
}

/* The layer's own CRS too, unless every layer has it or it has no code. */
static enum status write_extent(struct writing *writing, const struct layer *layer,
                                struct box box_84, struct error *err)
{
    const struct crs *crs;
    TRY(crs_defined(layer->spec.crs, &crs, err));
    bool own = crs_name(crs, CRS_SHORT) && !crs_equivalent(crs, crs_84()) &&
               !crs_equivalent(crs, crs_web_mercator());
    if (own)
        markup_element(&writing->xml, writing->crs_word, crs_name(crs, CRS_SHORT));
    TRY(write_common_boxes(writing, box_84, err));
    if (own)
        write_box(writing, crs, with_area(layer->extent, 100 / crs_metres_per_unit(crs)));
    return ST_OK;
}

static void write_time(struct writing *writing, const struct layer *layer)
{
    const struct schema *schema = &layer->spec.schema;
    struct markup *xml = &writing->xml;
    writing->scratch.size = 0;
    if (!wms_whole_period(layer, &writing->scratch) || !buffer_string(&writing->scratch))
        return;
    markup_open(xml, "Dimension");
    markup_attribute(xml, "name", "time");
    markup_attribute(xml, "units", "ISO8601");
    if (!writing->modern) {
        markup_close(xml);
        markup_open(xml, "Extent");
        markup_attribute(xml, "name", "time");
    }
    markup_attribute(xml, "default", writing->scratch.data);
    if (writing->modern)
        markup_attribute(xml, "multipleValues", "1");
    markup_attribute(xml, "nearestValue", "0");
    markup_text(xml, writing->scratch.data);
    markup_text(xml, schema->fields[schema->time_field].type == VALUE_DATE ? "/P1D" : "/PT1S");
    markup_close(xml);
}

static void write_attribution(struct writing *writing, const struct layer_settings *settings)
{
    if (!settings->attribution && !settings->attribution_url)
        return;
    markup_open(&writing->xml, "Attribution");
    markup_element(&writing->xml, "Title", settings->attribution);
    if (settings->attribution_url)
        write_link(writing, settings->attribution_url, "");
    markup_close(&writing->xml);
}

static enum status write_style(struct writing *writing, const struct legend *legend,
                               struct error *err)
{
    struct markup *xml = &writing->xml;
    markup_open(xml, "Style");
    markup_element(xml, "Name", legend->style->name);
    markup_element(xml, "Title", legend->style->title);
    markup_open(xml, "LegendURL");
    if (!writing->modern) { /* only 1.1.1 insists on the size, which takes fonts to find */
        unsigned width, height;
        TRY(legend_measure(legend, &width, &height, err));
        markup_attribute_integer(xml, "width", width);
        markup_attribute_integer(xml, "height", height);
    }
    markup_element(xml, "Format", "image/png");
    struct buffer *query = &writing->scratch;
    query->size = 0;
    buffer_text(query, writing->modern ? "/wms?SERVICE=WMS&VERSION=1.3.0"
                                       : "/wms?SERVICE=WMS&VERSION=1.1.1");
    buffer_text(query, "&REQUEST=GetLegendGraphic&FORMAT=image%2Fpng&LAYER=");
    escape_url(query, slice_of(legend->layer->spec.name));
    buffer_text(query, "&STYLE=");
    escape_url(query, slice_of(legend->style->name));
    if (!buffer_string(query))
        return fail_memory(err);
    write_link(writing, writing->request->base_url, query->data);
    markup_close(xml);
    markup_close(xml);
    return ST_OK;
}

static enum status write_layer(struct writing *writing, const struct layer *layer,
                               struct box box_84, struct error *err)
{
    const char *name = layer->spec.name;
    const struct layer_settings *settings = settings_layer(writing->request->settings, name);
    struct legend legend = {.layer = layer,
                            .title = settings_layer_title(writing->request->settings, name)};
    struct markup *xml = &writing->xml;
    markup_open(xml, "Layer");
    markup_attribute(xml, "queryable", layer->spec.kind == LAYER_VECTOR ? "1" : "0");
    markup_element(xml, "Name", name);
    markup_element(xml, "Title", legend.title);
    markup_element(xml, "Abstract", settings->abstract);
    write_keywords(xml, settings->keywords.items, settings->keywords.count);
    TRY(write_extent(writing, layer, box_84, err));
    write_time(writing, layer);
    write_attribution(writing, settings);

    const struct style *const *styles;
    size_t count;
    TRY(styles_list(writing->request, layer, &styles, &count, err));
    for (size_t i = 0; i < count; i++) {
        legend.style = styles[i];
        TRY(write_style(writing, &legend, err));
    }
    markup_close(xml);
    return ST_OK;
}

static enum status write_layers(struct writing *writing, struct error *err)
{
    const struct layer *const *layers;
    size_t count;
    TRY(request_layers(writing->request, &layers, &count, err));
    struct box *boxes = ARENA_NEW(writing->request->arena, struct box, count);
    struct box all = count ? BOX_EMPTY : (struct box){-180, -90, 180, 90};
    if (!boxes)
        return fail_memory(err);
    for (size_t i = 0; i < count; i++) {
        TRY(ows_extent_84(layers[i], &boxes[i], err));
        all = box_union(all, boxes[i]);
    }
    struct markup *xml = &writing->xml;
    markup_open(xml, "Layer");
    markup_element(xml, "Title", writing->request->settings->title);
    markup_element(xml, writing->crs_word, "EPSG:4326");
    markup_element(xml, writing->crs_word, "EPSG:3857");
    markup_element(xml, writing->crs_word, writing->modern ? "CRS:84" : NULL);
    TRY(write_common_boxes(writing, all, err));
    for (size_t i = 0; i < count; i++)
        TRY(write_layer(writing, layers[i], boxes[i], err));
    return ST_OK;
}

static void open_document(struct writing *writing)
{
    struct markup *xml = &writing->xml;
    markup_declaration(xml);
    if (!writing->modern) {
        markup_verbatim(xml, "<!DOCTYPE WMT_MS_Capabilities SYSTEM \"" OGC_SCHEMAS
                             "wms/1.1.1/WMS_MS_Capabilities.dtd\">");
        markup_open(xml, "WMT_MS_Capabilities");
        markup_attribute(xml, "version", "1.1.1");
        return;
    }
    markup_open(xml, "WMS_Capabilities");
    markup_attribute(xml, "version", "1.3.0");
    markup_attribute(xml, "xmlns", NAMESPACE_WMS);
    markup_attribute(xml, "xmlns:xlink", NAMESPACE_XLINK);
    markup_attribute(xml, "xmlns:xsi", NAMESPACE_XSI);
    markup_attribute(xml, "xsi:schemaLocation",
                     NAMESPACE_WMS " " OGC_SCHEMAS "wms/1.3.0/capabilities_1_3_0.xsd");
}

enum status wms_get_capabilities(const struct wms_call *call, struct error *err)
{
    bool modern = call->version == WMS_1_3;
    struct buffer *body =
        reply_begin(call->request, 200, modern ? "text/xml" : "application/vnd.ogc.wms_xml");
    struct writing writing = {.request = call->request,
                              .modern = modern,
                              .crs_word = modern ? "CRS" : "SRS",
                              .xml = {.out = body}};
    open_document(&writing);
    write_service(&writing);
    markup_open(&writing.xml, "Capability");
    write_operations(&writing);
    enum status status = write_layers(&writing, err);
    markup_close_all(&writing.xml);
    body->failed |= writing.scratch.failed;
    buffer_free(&writing.scratch);
    return status == ST_OK ? buffer_status(body, err) : status;
}
