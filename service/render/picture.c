#include "service/render/picture.h"

#include "service/render/jpeg.h"
#include "service/render/png.h"

static bool is_opaque(const struct map *map)
{
    return !map->transparent || map->format == IMAGE_JPEG;
}

enum status picture_begin(const struct map *map, const struct work *work, struct canvas *out,
                          struct error *err)
{
    *out = (struct canvas){0};
    TRY(render_check_size(map->view.width, map->view.height, work, err));
    TRY(canvas_open(&map->view, map->dpi, out, err));
    if (is_opaque(map))
        canvas_fill(out, map->background);
    return ST_OK;
}

enum status picture_finish(const struct map *map, const struct canvas *canvas, struct buffer *out,
                           struct error *err)
{
    TRY(canvas_status(canvas, err));
    if (map->format == IMAGE_JPEG)
        return jpeg_write(&canvas->image, out, err);
    struct png_options options = {.opaque = is_opaque(map), .smooth = canvas->smooth};
    return png_write(&canvas->image, options, out, err);
}
