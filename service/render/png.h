/* png.h - writes and reads PNG. Reading is libpng's; writing is a few chunks round ISA-L's
 * deflate, which is many times faster than libpng's zlib. */
#pragma once

#include "base/buffer.h"
#include "service/render/pixel.h"

struct png_options {
    bool opaque; /* every pixel is, so alpha is left out */
    bool smooth; /* it has gradients or photographs, which differences compress better */
};

enum status png_write(const struct image *image, struct png_options options, struct buffer *out,
                      struct error *err);

/* Fills `image`. ST_CORRUPT unless the bytes are a PNG of its size. */
enum status png_read(struct slice bytes, const struct image *image, struct error *err);
