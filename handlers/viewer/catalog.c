/* The document that static/api.js describes as Catalog. It is the viewer's own, not an API. */
#include "base/escape.h"
#include "base/number.h"
#include "handlers/ows/extent.h"
#include "handlers/viewer/viewer.h"
#include "handlers/wms/styles.h"

/* Under the viewer's layers unless the settings name a base map. */
#define USUAL_BASE_MAP "countries"

static void write_text(struct buffer *out, const char *before, const char *text)
{
    buffer_text(out, before);
    if (text)
        escape_json(out, slice_of(text));
    else
        buffer_text(out, "null");
}

static void write_numbers(struct buffer *out, const char *before, const double *numbers,
                          size_t count)
{
    buffer_text(out, before);
    for (size_t i = 0; i < count; i++) {
        buffer_char(out, i ? ',' : '[');
        buffer_real(out, numbers[i]);
    }
    buffer_text(out, count ? "]" : "null");
}

/* What draws the layer's largest kind of geometry. */
static enum symbolizer_kind kind_of(const struct layer *layer)
{
    unsigned types = layer->spec.geometry_types;
    if (types & (1U << GEOMETRY_POLYGON | 1U << GEOMETRY_MULTIPOLYGON))
        return SYMBOLIZER_POLYGON;
    if (types & (1U << GEOMETRY_LINESTRING | 1U << GEOMETRY_MULTILINESTRING))
        return SYMBOLIZER_LINE;
    return SYMBOLIZER_POINT;
}

static const char *shape_of(const struct layer *layer)
{
    static const char *const names[] = {
        [SYMBOLIZER_POLYGON] = "polygon", [SYMBOLIZER_LINE] = "line", [SYMBOLIZER_POINT] = "point"};
    return layer->spec.kind == LAYER_RASTER ? "raster" : names[kind_of(layer)];
}

/* What the style's first rule paints that kind with, or grey. */
static struct colour colour_of(const struct style *style, enum symbolizer_kind kind)
{
    const struct coat *coat = style->coat_count ? style->coats : NULL;
    const struct rule *rule = coat && coat->rule_count ? coat->rules : NULL;
    for (size_t i = 0; rule && i < rule->symbolizer_count; i++) {
        const struct symbolizer *symbolizer = &rule->symbolizers[i];
        struct colour colour = kind == SYMBOLIZER_POLYGON ? symbolizer->fill
                               : kind == SYMBOLIZER_LINE  ? symbolizer->stroke.colour
                                                          : symbolizer->mark.fill;
        if (symbolizer->kind == kind && colour.alpha > 0)
            return colour;
    }
    return (struct colour){0.5F, 0.5F, 0.5F, 1};
}

static enum status write_styles(struct request *request, const struct layer *layer,
                                struct buffer *out, struct error *err)
{
    const struct style *const *styles;
    size_t count;
    TRY(styles_list(request, layer, &styles, &count, err));
    for (size_t i = 0; i < count; i++)
        write_text(out, i ? "," : ",\"styles\":[", styles[i]->name);

    struct colour colour = colour_of(styles[0], kind_of(layer));
    float channels[] = {colour.red, colour.green, colour.blue};
    for (size_t i = 0; i < COUNT(channels); i++) {
        buffer_text(out, i ? "," : "],\"colour\":\"rgb(");
        buffer_integer(out, lroundf(channels[i] * 255));
    }
    buffer_text(out, ")\"");
    return ST_OK;
}

static enum status write_layer(struct request *request, const struct layer *layer,
                               struct buffer *out, struct error *err)
{
    const char *name = layer->spec.name;
    const struct layer_settings *own = settings_layer(request->settings, name);
    write_text(out, "{\"name\":", name);
    write_text(out, ",\"title\":", settings_layer_title(request->settings, name));
    write_text(out, ",\"abstract\":", own->abstract);
    write_text(out, ",\"attribution\":", own->attribution);
    write_text(out, ",\"shape\":", shape_of(layer));
    buffer_text(out, ",\"count\":");
    buffer_integer(out, (int64_t)layer->count);
    TRY(write_styles(request, layer, out, err));

    struct box box;
    TRY(ows_extent_84(layer, &box, err));
    double extent[] = {box.min_x, box.min_y, box.max_x, box.max_y};
    write_numbers(out, ",\"extent\":", extent, box_is_empty(layer->extent) ? 0 : COUNT(extent));
    double time[] = {floor((double)layer->min_time / 1000), ceil((double)layer->max_time / 1000)};
    write_numbers(out, ",\"time\":", time, layer->min_time > layer->max_time ? 0 : COUNT(time));

    const struct schema *schema = &layer->spec.schema;
    buffer_text(out, ",\"fields\":[");
    for (size_t i = 0; i < schema->field_count; i++) {
        write_text(out, i ? ",{\"name\":" : "{\"name\":", schema->fields[i].name);
        write_text(out, ",\"type\":", value_type_name(schema->fields[i].type));
        buffer_char(out, '}');
    }
    buffer_text(out, "]}");
    return ST_OK;
}

/* A layer is named only to a caller who may read it. */
static const char *base_map_among(const struct settings *settings,
                                  const struct layer *const *layers, size_t count)
{
    const char *wanted = settings->base_map ? settings->base_map : USUAL_BASE_MAP;
    bool shown = strchr(wanted, '{');
    for (size_t i = 0; !shown && i < count; i++)
        shown = strcmp(layers[i]->spec.name, wanted) == 0;
    return shown ? wanted : NULL;
}

enum status viewer_catalog(struct request *request, struct error *err)
{
    const struct settings *settings = request->settings;
    const struct layer *const *layers;
    size_t count;
    TRY(request_layers(request, &layers, &count, err));

    struct buffer *out = reply_begin(request, 200, "application/json");
    write_text(out, "{\"title\":", settings->title);
    write_text(out, ",\"url\":", request->base_url);
    write_text(out, ",\"user\":", request_caller(request));
    write_text(out, ",\"baseMap\":", base_map_among(settings, layers, count));
    write_text(out, ",\"baseMapAttribution\":", settings->base_map_attribution);
    buffer_text(out, ",\"canSignIn\":");
    buffer_text(out, settings->user_count && !request_caller(request) ? "true" : "false");
    buffer_text(out, ",\"layers\":[");
    for (size_t i = 0; i < count; i++) {
        buffer_text(out, i ? "," : "");
        TRY(write_layer(request, layers[i], out, err));
    }
    buffer_text(out, "]}\n");
    return buffer_status(out, err);
}
