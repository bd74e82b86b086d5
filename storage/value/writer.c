#include "storage/value/writer.h"

enum { BATCH_BYTES = 4 << 20 };

struct buffer *writer_begin(struct writer *writer)
{
    writer->bytes.size = writer->kept;
    buffer_extend(&writer->bytes, SEAL_BYTES);
    return &writer->bytes;
}

enum status writer_keep(struct writer *writer, enum key_kind kind, const char *layer, uint64_t cell,
                        struct ref *out, struct error *err)
{
    TRY(buffer_status(&writer->bytes, err));
    out->bytes = writer->bytes.size - writer->kept;
    out->key = key_make(kind, layer, cell, writer->began, writer->values->next_unique++);
    value_seal(&out->key, writer->bytes.data + writer->kept, out->bytes);

    for (size_t i = 0; i < ref_pieces(out); i++) {
        struct kv_pair pair = {key_piece(&out->key, i), {NULL, ref_piece_bytes(out, i)}};
        buffer_append(&writer->pairs, &pair, sizeof pair);
    }
    TRY(buffer_status(&writer->pairs, err));
    writer->kept = writer->bytes.size;
    writer->total_bytes += out->bytes;
    work_add(&writer->values->bytes_written, out->bytes);
    return writer->kept < BATCH_BYTES ? ST_OK : writer_flush(writer, err);
}

const struct kv_pair *writer_pending(struct writer *writer, size_t *count)
{
    struct kv_pair *pairs = BUFFER_ITEMS(&writer->pairs, struct kv_pair);
    *count = BUFFER_COUNT(&writer->pairs, struct kv_pair);
    size_t offset = 0;
    for (size_t i = 0; i < *count; offset += pairs[i++].value.size)
        pairs[i].value.data = writer->bytes.data + offset;
    return pairs;
}

enum status writer_flush(struct writer *writer, struct error *err)
{
    struct values *values = writer->values;
    size_t count;
    const struct kv_pair *pairs = writer_pending(writer, &count);
    if (count)
        TRY(values_count(values, &values->puts, values->kv->put(values->kv, pairs, count, err)));
    writer->pairs.size = writer->kept = 0;
    return ST_OK;
}

void writer_free(struct writer *writer)
{
    buffer_free(&writer->bytes);
    buffer_free(&writer->pairs);
    writer->kept = 0;
}
