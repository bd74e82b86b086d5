/* png.h - writes PNG. ISA-L's deflate is behind this module. */
#pragma once

#include "base/buffer.h"
#include "service/render/pixel.h"

struct png_options {
    bool opaque; /* every pixel is, so alpha is left out */
    bool smooth; /* it has gradients or photographs, which differences compress better */
};

enum status png_write(const struct image *image, struct png_options options, struct buffer *out,
                      struct error *err);
