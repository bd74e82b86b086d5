#include "handlers/http/gzip.h"

#include <isa-l/igzip_lib.h>
#include <stdlib.h>

/* ISA-L counts in 32 bits. */
enum { INPUT_STEP = 1 << 30, OUTPUT_STEP = 64 << 10 };

struct gzip {
    struct isal_zstream stream;
    _Alignas(16) uint8_t memory[ISAL_DEF_LVL1_DEFAULT];
};

struct gzip *gzip_open(void)
{
    struct gzip *gzip = malloc(sizeof *gzip);
    if (!gzip)
        return NULL;
    isal_deflate_init(&gzip->stream);
    gzip->stream.gzip_flag = IGZIP_GZIP;
    gzip->stream.level = 1;
    gzip->stream.level_buf = gzip->memory;
    gzip->stream.level_buf_size = sizeof gzip->memory;
    gzip->stream.avail_in = 0;
    return gzip;
}

void gzip_close(struct gzip *gzip)
{
    free(gzip);
}

enum status gzip_write(struct gzip *gzip, struct slice piece, bool last, struct buffer *out,
                       struct error *err)
{
    struct isal_zstream *stream = &gzip->stream;
    do {
        if (!stream->avail_in && piece.size) {
            stream->next_in = (uint8_t *)piece.data;
            stream->avail_in = piece.size < INPUT_STEP ? (uint32_t)piece.size : INPUT_STEP;
            piece = (struct slice){piece.data + stream->avail_in, piece.size - stream->avail_in};
        }
        stream->end_of_stream = last && !piece.size;
        stream->next_out = (uint8_t *)buffer_reserve(out, OUTPUT_STEP);
        stream->avail_out = OUTPUT_STEP;
        if (!stream->next_out)
            return fail_memory(err);
        if (isal_deflate(stream) != COMP_OK)
            return fail(err, ST_INTERNAL, "cannot compress the reply");
        buffer_commit(out, (char *)stream->next_out);
    } while (stream->avail_in || piece.size ||
             (last && stream->internal_state.state != ZSTATE_END));
    return ST_OK;
}
