#include "service/render/png.h"

#include "service/render/lanes.h"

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

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "pixels are copied as integers");

/* Four pixels as PNG has them: red first, and no longer multiplied by alpha. */
static inline int4 straighten(int4 pixels)
{
    float4 scale = 255 / float4_max(float4_of(pixels >> 24 & 255), float4_all(1));
    int4 red = int4_round(float4_of(pixels >> 16 & 255) * scale);
    int4 green = int4_round(float4_of(pixels >> 8 & 255) * scale);
    int4 blue = int4_round(float4_of(pixels & 255) * scale);
    return (pixels & ~0xffffff) | blue << 16 | green << 8 | red;
}

static void convert_clear_row(const uint32_t *pixels, size_t width, uint8_t *out)
{
    int4 run[4];
    const size_t step = 4 * COUNT(run);
    size_t x = 0;
    for (; x + step <= width; x += step) {
        memcpy(run, pixels + x, sizeof run);
        int4 any = run[0] | run[1] | run[2] | run[3];
        if (any[0] | any[1] | any[2] | any[3])
            for (size_t i = 0; i < COUNT(run); i++)
                run[i] = straighten(run[i]);
        memcpy(out + 4 * x, run, sizeof run);
    }
    for (; x < width; x++) {
        run[0] = straighten((int4){(int32_t)pixels[x]});
        memcpy(out + 4 * x, run, 4);
    }
}

/* It writes one byte past the row. */
static void convert_opaque_row(const uint32_t *pixels, size_t width, uint8_t *out)
{
    for (size_t x = 0; x < width; x++)
        memcpy(out + 3 * x, &(uint32_t){__builtin_bswap32(pixels[x]) >> 8}, 4);
}

static void subtract_row(uint8_t *restrict row, const uint8_t *restrict above, size_t size)
{
    enum { STEP = 16 }; /* a fixed count, which the compiler turns into one instruction */
    for (; size >= STEP; size -= STEP, row += STEP, above += STEP)
        for (size_t i = 0; i < STEP; i++)
            row[i] -= above[i];
    for (size_t i = 0; i < size; i++)
        row[i] -= above[i];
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
    size_t stride = 1 + (size_t)image->width * (options.opaque ? 3 : 4);
    for (size_t i = 0; i < count; i++) {
        const uint32_t *pixels = image->pixels + (first + i) * image->width;
        band[i * stride] = FILTER_NONE_BYTE;
        if (options.opaque)
            convert_opaque_row(pixels, image->width, band + i * stride + 1);
        else
            convert_clear_row(pixels, image->width, band + i * stride + 1);
    }
    for (size_t i = count - 1; options.smooth && i > 0; i--) {
        subtract_row(band + i * stride + 1, band + (i - 1) * stride + 1, stride - 1);
        band[i * stride] = FILTER_UP_BYTE;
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
