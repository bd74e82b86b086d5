#include "service/render/render.h"

#include "service/raster/draw.h"
#include "service/render/heatmap.h"
#include "service/render/labels.h"
#include "service/render/painter.h"
#include "service/render/picture.h"

const char *image_media_type(enum image_format format)
{
    return format == IMAGE_JPEG ? "image/jpeg" : "image/png";
}

enum status render_check_size(uint64_t width, uint64_t height, const struct work *work,
                              struct error *err)
{
    size_t most = work_limits(work)->pixels;
    if (width > PICTURE_MAX_SIDE || height > PICTURE_MAX_SIDE)
        return fail(err, ST_LIMIT, "a picture has at most %d pixels each way; ask for it in parts",
                    PICTURE_MAX_SIDE);
    if (width * height > most)
        return fail(err, ST_LIMIT,
                    "a picture of %u by %u is past the limit pixels (%zu); ask for it in parts",
                    (unsigned)width, (unsigned)height, most);
    return ST_OK;
}

static enum status draw_layer(struct canvas *canvas, const struct view *view,
                              struct map_layer source, struct labels *labels, struct work *work,
                              struct error *err)
{
    if (!source.style && !(source.style = style_default(source.layer, &labels->arena)))
        return fail_memory(err);
    if (source.layer->spec.kind == LAYER_RASTER)
        return raster_draw(canvas, view, &source, work, err);
    if (source.style->heatmap)
        return heatmap_draw(canvas, view, &source, work, err);
    for (size_t i = 0; i < source.style->coat_count; i++) {
        TRY(painter_draw(canvas, view, &source, &source.style->coats[i], work, err));
        TRY(labels_gather(labels, canvas, view, &source, &source.style->coats[i], work, err));
    }
    return ST_OK;
}

enum status render_map(const struct map *map, struct work *work, struct buffer *out,
                       struct error *err)
{
    bool copied;
    TRY(raster_copy_tile(map, work, out, &copied, err));
    if (copied)
        return ST_OK;
    struct canvas canvas;
    struct labels labels = {0};
    enum status status = picture_begin(map, work, &canvas, err);
    for (size_t i = 0; status == ST_OK && i < map->layer_count; i++)
        status = draw_layer(&canvas, &map->view, map->layers[i], &labels, work, err);
    if (status == ST_OK)
        status = labels_draw(&labels, &canvas, work, err);
    if (status == ST_OK)
        status = picture_finish(map, &canvas, out, err);
    labels_free(&labels);
    canvas_close(&canvas);
    return status;
}

static enum status write_notice(struct canvas *canvas, const char *text, struct error *err)
{
    const double inset = 6;
    struct arena arena = {0};
    struct typesetter *typesetter;
    enum status status = typesetter_borrow(&arena, &typesetter, err);
    if (status == ST_OK) {
        struct lettering lettering =
            lettering_plain(canvas->ratio, fmax(canvas->image.width - 2 * inset, 1));
        lettering.halo = (struct colour){1, 1, 1, 1};
        lettering.halo_radius = 2;
        cairo_translate(canvas_cairo(canvas), inset, inset);
        typesetter_draw(typesetter, &lettering, slice_of(text), canvas_cairo(canvas));
    }
    arena_release(&arena);
    return status;
}

enum status render_notice(const struct map *map, const char *text, const struct work *work,
                          struct buffer *out, struct error *err)
{
    struct canvas canvas;
    enum status status = picture_begin(map, work, &canvas, err);
    if (status == ST_OK && text)
        status = write_notice(&canvas, text, err);
    if (status == ST_OK)
        status = picture_finish(map, &canvas, out, err);
    canvas_close(&canvas);
    return status;
}
