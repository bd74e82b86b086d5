/* anchor.h - the spot on a line or an area that carries its mark or label. It follows from the
 * feature alone, so every view agrees on it. */
#pragma once

#include "storage/block/block.h"

/* In the layer's CRS: inside the largest polygon, or else half way along the longest line, or else
 * the first point. The row has coordinates. */
enum status anchor_find(const struct block *block, size_t row, struct geometry_buffer *scratch,
                        double point[2], struct error *err);
