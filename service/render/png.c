#include "service/render/png.h"

#include <isa-l/crc.h>
#include <isa-l/igzip_lib.h>
#include <png.h>
#include <stdlib.h>

enum { FILTER_NONE_BYTE = 0, FILTER_UP_BYTE = 2, COLOUR_RGB = 2, COLOUR_RGBA = 6 };
enum { BAND_BYTES = 1 << 19 }; /* rows are compressed this much at a time */

static void put_32(void *at, uint32_t value)
{
    memcpy(at, (uint8_t[]){value >> 24, value >> 16, value >> 8, value}, 4);
}

static size_t chunk_begin(struct buffer *out, const char *type)
{
    size_t start = out->size;
    buffer_append(out, "\0\0\0\0", 4);
    buffer_text(out, type);
    return start;
}

static void chunk_end(struct buffer *out, size_t start)
{
    size_t size = out->size - start - 8;
    char *check = buffer_extend(out, 4);
    if (out->failed)
        return;
    put_32(out->data + start, (uint32_t)size);
    put_32(check, crc32_gzip_refl(0, (const unsigned char *)out->data + start + 4, size + 4));
}

/* Red, green, blue and alpha in that order in memory, no longer multiplied. */
static inline void put_straight(uint8_t *at, uint32_t pixel)
{
    uint32_t alpha = pixel >> 24, red = pixel >> 16 & 255, green = pixel >> 8 & 255;
    uint32_t blue = pixel & 255;
    if (alpha && alpha != 255) {
        uint32_t inverse = (255 << 16) / alpha;
        red = (red * inverse + 0x8000) >> 16;
        green = (green * inverse + 0x8000) >> 16;
        blue = (blue * inverse + 0x8000) >> 16;
    }
    memcpy(at, (uint8_t[]){red, green, blue, alpha}, 4);
}

/* It may write one byte past the row, which must be zero beforehand if it has alpha. */
static void convert_row(const uint32_t *pixels, size_t width, size_t channels, uint8_t *out)
{
    enum { STRIDE = 8 };
    size_t x = 0;
    for (; x + STRIDE <= width; x += STRIDE) {
        uint32_t any = 0;
        for (size_t i = 0; i < STRIDE; i++)
            any |= pixels[x + i];
        for (size_t i = x; any && i < x + STRIDE; i++)
            put_straight(out + i * channels, pixels[i]);
    }
    for (; x < width; x++)
        put_straight(out + x * channels, pixels[x]);
}

struct encoder {
    struct isal_zstream stream;
    uint8_t tables[ISAL_DEF_LVL1_DEFAULT];
    uint8_t band[];
};

/* Fills `band` with rows, each after its filter's byte. */
static void convert_band(const struct image *image, struct png_options options, size_t first,
                         size_t count, uint8_t *band)
{
    size_t channels = options.opaque ? 3 : 4, stride = 1 + image->width * channels;
    memset(band, 0, count * stride);
    for (size_t i = 0; i < count; i++) {
        band[i * stride] = FILTER_NONE_BYTE;
        convert_row(image->pixels + (first + i) * image->width, image->width, channels,
                    band + i * stride + 1);
    }
    for (size_t i = count - 1; options.smooth && i > 0; i--) {
        uint8_t *restrict row = band + i * stride;
        const uint8_t *restrict above = row - stride;
        for (size_t j = 1; j < stride; j++)
            row[j] = (uint8_t)(row[j] - above[j]);
        row[0] = FILTER_UP_BYTE;
    }
}

static bool deflate_band(struct isal_zstream *stream, struct buffer *out)
{
    enum { ROOM = 1 << 15 };
    do {
        stream->next_out = (uint8_t *)buffer_reserve(out, ROOM);
        stream->avail_out = ROOM;
        if (!stream->next_out || isal_deflate(stream) != COMP_OK)
            return false;
        buffer_commit(out, (char *)stream->next_out);
    } while (stream->end_of_stream ? stream->internal_state.state != ZSTATE_END
                                   : stream->avail_in > 0);
    return true;
}

static bool write_pixels(const struct image *image, struct png_options options, struct buffer *out)
{
    size_t stride = 1 + (size_t)image->width * (options.opaque ? 3 : 4);
    size_t rows = BAND_BYTES / stride < image->height ? BAND_BYTES / stride : image->height;
    struct encoder *encoder = malloc(sizeof *encoder + rows * stride + 1);
    if (!encoder)
        return false;
    struct isal_zstream *stream = &encoder->stream;
    isal_deflate_init(stream);
    stream->level = 1;
    stream->level_buf = encoder->tables;
    stream->level_buf_size = sizeof encoder->tables;
    stream->gzip_flag = IGZIP_ZLIB;

    bool written = true;
    for (size_t first = 0; written && first < image->height; first += rows) {
        size_t count = image->height - first < rows ? image->height - first : rows;
        convert_band(image, options, first, count, encoder->band);
        stream->next_in = encoder->band;
        stream->avail_in = (uint32_t)(count * stride);
        stream->end_of_stream = first + count == image->height;
        written = deflate_band(stream, out);
    }
    free(encoder);
    return written;
}

enum status png_write(const struct image *image, struct png_options options, struct buffer *out,
                      struct error *err)
{
    uint8_t header[13] = {[8] = 8, [9] = options.opaque ? COLOUR_RGB : COLOUR_RGBA};
    put_32(header, image->width);
    put_32(header + 4, image->height);
    buffer_text(out, "\x89PNG\r\n\x1a\n");
    size_t start = chunk_begin(out, "IHDR");
    buffer_append(out, header, sizeof header);
    chunk_end(out, start);

    start = chunk_begin(out, "IDAT");
    if (!write_pixels(image, options, out))
        return fail_memory(err);
    chunk_end(out, start);
    chunk_end(out, chunk_begin(out, "IEND"));
    return buffer_status(out, err);
}

enum status png_read(struct slice bytes, const struct image *image, struct error *err)
{
    png_image reader = {.version = PNG_IMAGE_VERSION};
    bool read = png_image_begin_read_from_memory(&reader, bytes.data, bytes.size) &&
                reader.width == image->width && reader.height == image->height;
    reader.format = PNG_FORMAT_RGBA;
    read = read && png_image_finish_read(&reader, NULL, image->pixels, 0, NULL);
    png_image_free(&reader);
    if (!read)
        return fail(err, ST_CORRUPT, "a PNG tile is damaged");
    for (size_t i = 0; i < (size_t)image->width * image->height; i++) {
        const uint8_t *channels = (const uint8_t *)&image->pixels[i];
        image->pixels[i] = pixel_make(channels[0], channels[1], channels[2], channels[3]);
    }
    return ST_OK;
}
