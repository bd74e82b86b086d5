/* info.h - the documents that answer GetFeatureInfo. */
#pragma once

#include "handlers/http/request.h"
#include "service/render/identify.h"

/* What was found in one layer. */
struct finding {
    const struct layer *layer;
    const struct hit *hits;
    size_t count;
};

struct info {
    struct request *request;
    const struct crs *crs; /* the map's, in which geometries are written */
    const struct finding *findings;
    size_t count;
};

enum status info_write_json(const struct info *info, struct buffer *out, struct error *err);
enum status info_write_gml_2(const struct info *info, struct buffer *out, struct error *err);
enum status info_write_gml_3(const struct info *info, struct buffer *out, struct error *err);
enum status info_write_html(const struct info *info, struct buffer *out, struct error *err);
enum status info_write_text(const struct info *info, struct buffer *out, struct error *err);
