#include "service/analysis/density.h"

#include "base/escape.h"
#include "base/number.h"
#include "handlers/analysis/handlers.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"
#include "handlers/http/selecting.h"

enum { DEFAULT_CELLS_EACH_WAY = 64 };

static const char *const known[] = {"width", "height", SELECTION_PARAMETERS, NULL};

/* It lives in the request's arena. */
struct grid_stream {
    struct stream base;
    const _Atomic uint64_t *counts;
    size_t width, cell_count, next;
};

static enum status pump_cells(struct stream *self, struct buffer *out, size_t goal,
                              struct error *err)
{
    struct grid_stream *stream = (struct grid_stream *)self;
    while (stream->next < stream->cell_count) {
        if (stream->next)
            buffer_text(out, stream->next % stream->width ? "," : "],[");
        buffer_integer(out, (int64_t)stream->counts[stream->next++]);
        TRY(buffer_status(out, err));
        if (out->size >= goal)
            return ST_MORE;
    }
    buffer_text(out, "]]}\n");
    return buffer_status(out, err);
}

static enum status extent_in(const struct layer *layer, const struct crs *crs, struct box *out,
                             struct error *err)
{
    const struct crs *layer_crs;
    struct transform *transform;
    TRY(crs_defined(layer->spec.crs, &layer_crs, err));
    TRY(transform_open(layer_crs, crs, &transform, err));
    struct box images[2];
    size_t count = transform_box(transform, layer->extent, images);
    transform_close(transform);
    *out = count ? images[0] : (struct box){0};
    if (count == 2 && crs_is_geographic(crs))
        out->max_x = images[1].max_x; /* across the antimeridian */
    else if (count == 2)
        *out = box_union(images[0], images[1]);
    return ST_OK;
}

static enum status read_grid(const struct request *request, struct density_query *query,
                             struct srs *srs, struct error *err)
{
    uint64_t width = DEFAULT_CELLS_EACH_WAY, height = DEFAULT_CELLS_EACH_WAY;
    TRY(features_whole(request, "width", 1, INT64_MAX, &width, err));
    TRY(features_whole(request, "height", 1, INT64_MAX, &height, err));
    query->width = width;
    query->height = height;
    if (features_srs(request_option(request, "bbox-crs"), srs, err) != ST_OK)
        return features_blame("bbox-crs", err);
    query->crs = srs->crs;
    const char *bbox = request_option(request, "bbox");
    return bbox ? bbox_parse(slice_of(bbox), srs->north_first, &query->box, err)
                : extent_in(query->layer, query->crs, &query->box, err);
}

static void write_member(const char *name, uint64_t number, struct buffer *out)
{
    buffer_char(out, ',');
    escape_json(out, slice_of(name));
    buffer_char(out, ':');
    buffer_integer(out, (int64_t)number);
}

static void write_head(const struct density_query *query, bool north_first,
                       const struct grid_stream *stream, struct buffer *out)
{
    const double corners[] = {query->box.min_x, query->box.min_y, query->box.max_x,
                              query->box.max_y};
    for (size_t i = 0; i < COUNT(corners); i++) {
        buffer_text(out, i ? "," : "{\"bbox\":[");
        buffer_real(out, corners[i ^ north_first]);
    }
    buffer_text(out, "],\"crs\":");
    escape_json(out, slice_of(crs_name(query->crs, CRS_URI)));
    uint64_t total = 0, most = 0;
    for (size_t i = 0; i < stream->cell_count; i++) {
        uint64_t count = stream->counts[i];
        total += count;
        most = count > most ? count : most;
    }
    write_member("width", query->width, out);
    write_member("height", query->height, out);
    write_member("count", total, out);
    write_member("max", most, out);
    buffer_text(out, ",\"counts\":[[");
}

enum status analysis_get_density(struct request *request, struct error *err)
{
    struct density_query query;
    struct srs srs;
    TRY(analysis_begin(request, known, &query.layer, &query.filter, err));
    TRY(analysis_check_json(request, err));
    TRY(read_grid(request, &query, &srs, err));
    struct grid_stream *stream = ARENA_NEW(request->arena, struct grid_stream, 1);
    if (!stream)
        return fail_memory(err);
    TRY(density_compute(&query, request->work, request->arena, &stream->counts, err));
    stream->base = (struct stream){.pump = pump_cells};
    stream->width = query.width;
    stream->cell_count = query.width * query.height;

    struct buffer *body = reply_begin(request, 200, TYPE_JSON);
    write_head(&query, srs.north_first, stream, body);
    reply_stream(request, &stream->base);
    return buffer_status(body, err);
}
