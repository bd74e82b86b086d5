#include "handlers/wfs/feature_type.h"

enum status wfs_find_type(const struct wfs_call *call, const char *name, enum right right,
                          const struct layer **out, struct error *err)
{
    const char *colon = strrchr(name, ':'), *locator = call->version->type_names;
    enum status status = request_layer(call->request, colon ? colon + 1 : name, right, out, err);
    if (status == ST_NOT_FOUND)
        return ows_classify(err, "InvalidParameterValue", locator);
    if (status == ST_OK && (*out)->spec.kind != LAYER_VECTOR)
        return ows_invalid(err, locator, "'%s' is a raster layer, which has no features; use WMS",
                           (*out)->spec.name);
    return status;
}

enum status wfs_list_types(struct request *request, const struct layer ***out, size_t *count,
                           struct error *err)
{
    const struct layer *const *layers;
    size_t layer_count;
    TRY(request_layers(request, &layers, &layer_count, err));
    *count = 0;
    *out = ARENA_NEW(request->arena, const struct layer *, layer_count + 1);
    if (!*out)
        return fail_memory(err);
    for (size_t i = 0; i < layer_count; i++)
        if (layers[i]->spec.kind == LAYER_VECTOR)
            (*out)[(*count)++] = layers[i];
    return ST_OK;
}

enum status wfs_layer_of_id(struct request *request, const char *id, const struct layer **out,
                            struct error *err)
{
    *out = NULL;
    const char *dot = strrchr(id, '.');
    if (!dot || dot - id > LAYER_MAX_NAME)
        return ST_OK;
    char name[LAYER_MAX_NAME + 1];
    *(char *)mempcpy(name, id, (size_t)(dot - id)) = '\0';
    const struct layer *layer;
    enum status status = request_layer(request, name, RIGHT_READ, &layer, err);
    if (status == ST_OK && layer->spec.kind == LAYER_VECTOR)
        *out = layer;
    return status == ST_NOT_FOUND ? ST_OK : status;
}

enum status wfs_default_srs(const struct wfs_version *version, const struct layer *layer,
                            struct wfs_srs *out, struct error *err)
{
    const struct crs *crs;
    TRY(crs_defined(layer->spec.crs, &crs, err));
    if (!crs_name(crs, version->spelling) || crs_equivalent(crs, crs_4326()))
        crs = crs_4326();
    bool north_first = version->spelling != CRS_SHORT && crs_north_first(crs);
    *out = (struct wfs_srs){{crs, north_first}, crs_name(crs, version->spelling)};
    return ST_OK;
}

enum status wfs_find_property(const struct layer *layer, const char *name, const char *locator,
                              int *out, struct error *err)
{
    if (filter_find_field(layer, slice_of(name), out, err) != ST_OK)
        return error_locate(err, locator);
    return ST_OK;
}

void wfs_write_type_name(struct markup *xml, const char *element, const struct layer *layer)
{
    markup_open(xml, element);
    markup_text(xml, GML_PREFIX ":");
    markup_text(xml, layer->spec.name);
    markup_close(xml);
}

static void write_keywords(struct markup *xml, bool oldest, struct text_list words)
{
    markup_open(xml, oldest ? "Keywords" : "ows:Keywords");
    for (size_t i = 0; i < words.count; i++) {
        if (oldest) {
            markup_text(xml, i ? ", " : "");
            markup_text(xml, words.items[i]);
        } else {
            markup_element(xml, "ows:Keyword", words.items[i]);
        }
    }
    markup_close(xml);
}

void wfs_open_feature_type(struct markup *xml, const struct wfs_call *call,
                           const struct layer *layer)
{
    const struct settings *settings = call->request->settings;
    const struct layer_settings *described = settings_layer(settings, layer->spec.name);
    bool oldest = call->version->edition == WFS_1_0;

    /* GDAL takes the namespace from the element's last attribute. */
    markup_open(xml, oldest ? "FeatureType" : "wfs:FeatureType");
    markup_attribute(xml, "xmlns:" GML_PREFIX, GML_FEATURE_NAMESPACE);
    wfs_write_type_name(xml, oldest ? "Name" : "wfs:Name", layer);
    markup_element(xml, oldest ? "Title" : "wfs:Title",
                   settings_layer_title(settings, layer->spec.name));
    if (described->abstract)
        markup_element(xml, oldest ? "Abstract" : "wfs:Abstract", described->abstract);
    if (described->keywords.count)
        write_keywords(xml, oldest, described->keywords);
}
