#include "service/render/jpeg.h"

#include <setjmp.h>
#include <stdio.h>

#include <jpeglib.h>

enum { QUALITY = 85, ROOM = 1 << 14 };

/* libjpeg reports an error by calling a function that must not return. */
struct escape {
    struct jpeg_error_mgr manager;
    jmp_buf back;
};

static void escape_now(j_common_ptr codec)
{
    longjmp(((struct escape *)(void *)codec->err)->back, 1);
}

/* A warning means damaged data, which libjpeg would paint grey. */
static void escape_on_warning(j_common_ptr codec, int level)
{
    if (level < 0)
        escape_now(codec);
}

static struct jpeg_error_mgr *escape_prepare(struct escape *escape)
{
    jpeg_std_error(&escape->manager);
    escape->manager.error_exit = escape_now;
    escape->manager.emit_message = escape_on_warning;
    return &escape->manager;
}

static void make_room(j_compress_ptr codec)
{
    codec->dest->next_output_byte = (JOCTET *)buffer_reserve(codec->client_data, ROOM);
    codec->dest->free_in_buffer = ROOM;
    if (!codec->dest->next_output_byte)
        escape_now((j_common_ptr)codec);
}

static boolean take_full_room(j_compress_ptr codec)
{
    ((struct buffer *)codec->client_data)->size += ROOM;
    make_room(codec);
    return TRUE;
}

static void take_rest(j_compress_ptr codec)
{
    buffer_commit(codec->client_data, (const char *)codec->dest->next_output_byte);
}

static void compress(j_compress_ptr codec, const struct image *image)
{
    codec->image_width = image->width;
    codec->image_height = image->height;
    codec->input_components = 4;
    codec->in_color_space = JCS_EXT_BGRA;
    jpeg_set_defaults(codec);
    jpeg_set_quality(codec, QUALITY, TRUE);
    /* Colour at half resolution would smear thin lines. */
    codec->comp_info[0].h_samp_factor = codec->comp_info[0].v_samp_factor = 1;
    jpeg_start_compress(codec, TRUE);
    for (size_t y = 0; y < image->height; y++)
        jpeg_write_scanlines(codec, &(JSAMPROW){(JSAMPROW)(image->pixels + y * image->width)}, 1);
    jpeg_finish_compress(codec);
}

static bool try_compress(j_compress_ptr codec, struct escape *escape, const struct image *image)
{
    struct jpeg_destination_mgr destination = {.init_destination = make_room,
                                               .empty_output_buffer = take_full_room,
                                               .term_destination = take_rest};
    if (setjmp(escape->back))
        return false;
    jpeg_create_compress(codec);
    codec->dest = &destination;
    compress(codec, image);
    codec->dest = NULL;
    return true;
}

enum status jpeg_write(const struct image *image, struct buffer *out, struct error *err)
{
    struct escape escape;
    struct jpeg_compress_struct codec = {.err = escape_prepare(&escape), .client_data = out};
    bool written = try_compress(&codec, &escape, image);
    jpeg_destroy_compress(&codec);
    return written ? ST_OK : fail_memory(err);
}

static bool try_decompress(j_decompress_ptr codec, struct escape *escape, struct slice bytes,
                           const struct image *image)
{
    if (setjmp(escape->back))
        return false;
    jpeg_create_decompress(codec);
    jpeg_mem_src(codec, (const unsigned char *)bytes.data, bytes.size);
    jpeg_read_header(codec, TRUE);
    if (codec->image_width != image->width || codec->image_height != image->height)
        return false;
    codec->out_color_space = JCS_EXT_BGRA;
    jpeg_start_decompress(codec);
    for (size_t y = 0; y < image->height; y++)
        jpeg_read_scanlines(codec, &(JSAMPROW){(JSAMPROW)(image->pixels + y * image->width)}, 1);
    return true;
}

enum status jpeg_read(struct slice bytes, const struct image *image, struct error *err)
{
    struct escape escape;
    struct jpeg_decompress_struct codec = {.err = escape_prepare(&escape)};
    bool read = try_decompress(&codec, &escape, bytes, image);
    jpeg_destroy_decompress(&codec);
    return read ? ST_OK : fail(err, ST_CORRUPT, "a JPEG tile is damaged");
}
