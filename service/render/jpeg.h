/* jpeg.h - writes and reads JPEG. libjpeg-turbo is behind this module. */
#pragma once

#include "base/buffer.h"
#include "service/render/pixel.h"

/* Every pixel is opaque. */
enum status jpeg_write(const struct image *image, struct buffer *out, struct error *err);

/* Fills `image`. ST_CORRUPT unless the bytes are a JPEG of its size. */
enum status jpeg_read(struct slice bytes, const struct image *image, struct error *err);
