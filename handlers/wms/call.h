/* call.h - one call to the WMS, its operations, and the parameters that they share. */
#pragma once

#include "handlers/ows/exception.h"
#include "handlers/ows/parameters.h"
#include "service/render/render.h"

enum wms_version { WMS_1_1, WMS_1_3 };

struct wms_call {
    struct request *request;
    enum wms_version version;
};

enum status wms_get_capabilities(const struct wms_call *call, struct error *err);
enum status wms_get_map(const struct wms_call *call, struct error *err);
enum status wms_get_feature_info(const struct wms_call *call, struct error *err);
enum status wms_get_legend_graphic(const struct wms_call *call, struct error *err);

/* The media types that operations answer in. Each list ends with NULL. */
extern const char *const wms_picture_formats[];
extern const char *const wms_info_formats[];

/* A whole number from 1 up; *out is left as it is if the parameter is absent. */
enum status wms_read_count(const struct request *request, const char *name, int64_t *out,
                           struct error *err);

/* FORMAT, TRANSPARENT and BGCOLOR. With no FORMAT it is PNG. */
enum status wms_read_look(const struct request *request, struct map *map, struct error *err);

/* DPI, MAP_RESOLUTION, or the dpi of FORMAT_OPTIONS or LEGEND_OPTIONS. */
enum status wms_read_dpi(const struct request *request, struct map *map, struct error *err);

/* WIDTH and HEIGHT, within the limit. */
enum status wms_read_size(const struct request *request, struct view *view, struct error *err);

/* Those two, and CRS (or SRS) and BBOX. */
enum status wms_read_view(const struct wms_call *call, struct view *view, struct error *err);

/* A layer by its name, with or without a prefix. LayerNotDefined, at `locator`, if there is none.
 */
enum status wms_find_layer(struct request *request, const char *name, const char *locator,
                           const struct layer **out, struct error *err);

/* The layers that `names` lists, or without any those of SLD_BODY, each with its style: from
 * SLD_BODY, or else by its name in the parameter `styles`. */
enum status wms_read_styled_layers(struct request *request, const char *names, const char *styles,
                                   struct map_layer **out, size_t *count, struct error *err);

/* Gives each layer its filter, from CQL_FILTER and TIME. */
enum status wms_read_filters(struct request *request, struct map_layer *layers, size_t count,
                             struct error *err);

/* Changes when the request, one of the layers or one of their styles does. */
uint64_t wms_tag(const struct request *request, const struct map_layer *layers, size_t count);

/* After reply_begin(): Warning headers for hints that the styles ignore. */
void wms_warn_of_styles(struct request *request, const struct map_layer *layers, size_t count);

/* Appends the TIME that holds all of a timed layer's features. False if it has no times. */
bool wms_whole_period(const struct layer *layer, struct buffer *out);

enum { WMS_MAX_LAYERS = 256 };
