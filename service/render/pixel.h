/* pixel.h - colours as cairo keeps them: 0xAARRGGBB, with each channel multiplied by alpha. */
#pragma once

#include <stdint.h>

/* Every channel times factor / 255, rounded. */
static inline uint32_t pixel_scale(uint32_t pixel, uint32_t factor)
{
    uint32_t even = (pixel & 0x00ff00ff) * factor + 0x00800080;
    uint32_t odd = (pixel >> 8 & 0x00ff00ff) * factor + 0x00800080;
    even = (even + (even >> 8 & 0x00ff00ff)) >> 8 & 0x00ff00ff;
    odd = (odd + (odd >> 8 & 0x00ff00ff)) & 0xff00ff00;
    return even | odd;
}

static inline uint32_t pixel_over(uint32_t top, uint32_t below)
{
    return top + pixel_scale(below, 255 - (top >> 24));
}

/* From channels of 0 to 255 that are not yet multiplied. */
static inline uint32_t pixel_make(uint32_t red, uint32_t green, uint32_t blue, uint32_t alpha)
{
    uint32_t opaque = 0xff000000 | red << 16 | green << 8 | blue;
    return alpha == 255 ? opaque : pixel_scale(opaque, alpha);
}

/* Rows from the top, with no gap between them. */
struct image {
    uint32_t *pixels;
    unsigned width, height;
};
