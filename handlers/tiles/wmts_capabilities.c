#include "handlers/tiles/wmts_capabilities.h"

#include "handlers/features/links.h"
#include "handlers/ows/common.h"
#include "handlers/ows/extent.h"
#include "handlers/ows/namespaces.h"
#include "handlers/settings.h"
#include "handlers/tiles/tile.h"
#include "handlers/wms/styles.h"

#define NAMESPACE_WMTS "http://www.opengis.net/wmts/1.0"

static void write_service(struct markup *xml, const struct settings *settings)
{
    markup_open(xml, "ows:ServiceIdentification");
    markup_element(xml, "ows:Title", settings->title);
    markup_element(xml, "ows:Abstract", settings->abstract);
    markup_element(xml, "ows:ServiceType", "OGC WMTS");
    markup_element(xml, "ows:ServiceTypeVersion", WMTS_VERSION);
    markup_close(xml);
}

/* WMTS, unlike the other services, says inside each address how requests to it are written. */
static void write_operation(struct markup *xml, const struct request *request, const char *name)
{
    size_t depth = xml->depth;
    markup_open(xml, "ows:Operation");
    markup_attribute(xml, "name", name);
    markup_open(xml, "ows:DCP");
    markup_open(xml, "ows:HTTP");
    markup_open(xml, "ows:Get");
    markup_attribute_join(xml, "xlink:href", request->base_url, "/wmts?", NULL);
    markup_open(xml, "ows:Constraint");
    markup_attribute(xml, "name", "GetEncoding");
    markup_open(xml, "ows:AllowedValues");
    markup_element(xml, "ows:Value", "KVP");
    markup_close_to(xml, depth);
}

static enum status write_styles(struct markup *xml, struct request *request,
                                const struct layer *layer, struct error *err)
{
    const struct style *const *styles;
    size_t count;
    TRY(styles_list(request, layer, &styles, &count, err));
    for (size_t i = 0; i < count; i++) {
        markup_open(xml, "Style");
        markup_attribute(xml, "isDefault", i == 0 ? "true" : NULL);
        markup_element(xml, "ows:Title", styles[i]->title);
        markup_element(xml, "ows:Identifier", styles[i]->name);
        markup_close(xml);
    }
    return ST_OK;
}

static enum status write_layer(struct markup *xml, struct request *request,
                               const struct layer *layer, struct error *err)
{
    const char *name = layer->spec.name;
    const char *url = links_layer(request, WMTS_ROOT, name,
                                  "/{Style}/{TileMatrixSet}/{TileMatrix}/{TileRow}/{TileCol}.");
    if (!url)
        return fail_memory(err);
    struct box box;
    TRY(ows_extent_84(layer, &box, err));
    markup_open(xml, "Layer");
    markup_element(xml, "ows:Title", settings_layer_title(request->settings, name));
    markup_element(xml, "ows:Abstract", settings_layer(request->settings, name)->abstract);
    ows_write_box_84(xml, box);
    markup_element(xml, "ows:Identifier", name);
    TRY(write_styles(xml, request, layer, err));
    for (enum tile_format format = 0; format < TILE_FORMAT_COUNT; format++)
        if (tile_format_suits(format, layer))
            markup_element(xml, "Format", tile_media_type(format));
    markup_open(xml, "TileMatrixSetLink");
    markup_element(xml, "TileMatrixSet", MATRIX_SET);
    markup_close(xml);
    for (enum tile_format format = 0; format < TILE_FORMAT_COUNT; format++) {
        if (!tile_format_suits(format, layer))
            continue;
        markup_open(xml, "ResourceURL");
        markup_attribute(xml, "format", tile_media_type(format));
        markup_attribute(xml, "resourceType", "tile");
        markup_attribute_join(xml, "template", url, tile_extension(format), NULL);
        markup_close(xml);
    }
    markup_close(xml);
    return ST_OK;
}

static void write_matrix_set(struct markup *xml)
{
    markup_open(xml, "TileMatrixSet");
    markup_element(xml, "ows:Identifier", MATRIX_SET);
    markup_element(xml, "ows:SupportedCRS", crs_name(crs_web_mercator(), CRS_URN));
    markup_element(xml, "WellKnownScaleSet", "urn:ogc:def:wkss:OGC:1.0:GoogleMapsCompatible");
    for (uint32_t zoom = 0; zoom <= MATRIX_MAX_ZOOM; zoom++) {
        markup_open(xml, "TileMatrix");
        markup_integer(xml, "ows:Identifier", zoom);
        markup_real(xml, "ScaleDenominator", matrix_scale_denominator(zoom));
        markup_pair(xml, "TopLeftCorner", -MATRIX_HALF_WORLD, MATRIX_HALF_WORLD);
        markup_integer(xml, "TileWidth", MATRIX_TILE_PIXELS);
        markup_integer(xml, "TileHeight", MATRIX_TILE_PIXELS);
        markup_integer(xml, "MatrixWidth", matrix_width(zoom));
        markup_integer(xml, "MatrixHeight", matrix_width(zoom));
        markup_close(xml);
    }
    markup_close(xml);
}

static enum status write_contents(struct markup *xml, struct request *request, struct error *err)
{
    const struct layer *const *layers;
    size_t count;
    TRY(request_layers(request, &layers, &count, err));
    markup_open(xml, "Contents");
    for (size_t i = 0; i < count; i++)
        TRY(write_layer(xml, request, layers[i], err));
    write_matrix_set(xml);
    markup_close(xml);
    return ST_OK;
}

enum status wmts_capabilities(struct request *request, struct error *err)
{
    const char *sections = request_option(request, "sections");
    struct markup xml = {.out = reply_begin(request, 200, "application/xml")};
    markup_declaration(&xml);
    markup_open(&xml, "Capabilities");
    markup_attribute(&xml, "xmlns", NAMESPACE_WMTS);
    markup_attribute(&xml, "xmlns:ows", NAMESPACE_OWS_1_1);
    markup_attribute(&xml, "xmlns:xlink", NAMESPACE_XLINK);
    markup_attribute(&xml, "xmlns:xsi", NAMESPACE_XSI);
    markup_attribute(&xml, "xsi:schemaLocation",
                     NAMESPACE_WMTS " " OGC_SCHEMAS "wmts/1.0/wmtsGetCapabilities_response.xsd");
    markup_attribute(&xml, "version", WMTS_VERSION);
    if (ows_section_wanted(sections, "ServiceIdentification"))
        write_service(&xml, request->settings);
    if (ows_section_wanted(sections, "ServiceProvider"))
        ows_write_provider(&xml, request->settings);
    if (ows_section_wanted(sections, "OperationsMetadata")) {
        markup_open(&xml, "ows:OperationsMetadata");
        write_operation(&xml, request, "GetCapabilities");
        write_operation(&xml, request, "GetTile");
        markup_close(&xml);
    }
    if (ows_section_wanted(sections, "Contents"))
        TRY(write_contents(&xml, request, err));
    markup_open(&xml, "ServiceMetadataURL");
    markup_attribute_join(&xml, "xlink:href", request->base_url, WMTS_ROOT "WMTSCapabilities.xml",
                          NULL);
    markup_close_all(&xml);
    return buffer_status(xml.out, err);
}
