#include "storage/run/assembly.h"

#include "storage/run/tree.h"

#include <stdlib.h>

enum { POSTINGS_MEMORY_BYTES = 256 << 20 };

static enum status open_indexes(struct assembly *assembly, struct error *err)
{
    const struct schema *schema = &assembly->spec->schema;
    assembly->fields = ARENA_NEW(&assembly->arena, int, schema->field_count + 1);
    assembly->spools = ARENA_NEW(&assembly->arena, struct spool *, schema->field_count + 1);
    if (!assembly->fields || !assembly->spools)
        return fail_memory(err);
    for (int field = POSTINGS_OF_IDS; field < (int)schema->field_count; field++)
        if (field == POSTINGS_OF_IDS || schema->fields[field].indexed)
            assembly->fields[assembly->index_count++] = field;
    for (size_t i = 0; i < assembly->index_count; i++) {
        assembly->spools[i] =
            spool_open(sizeof(struct posting), true, POSTINGS_MEMORY_BYTES / assembly->index_count);
        if (!assembly->spools[i])
            return fail_memory(err);
    }
    return ST_OK;
}

enum status assembly_begin(struct assembly *assembly, const struct layer_spec *spec,
                           struct writer *writer, bool one_thread, struct error *err)
{
    *assembly = (struct assembly){
        .spec = spec, .one_thread = one_thread, .bytes_before = writer->total_bytes};
    TRY(open_indexes(assembly, err));
    size_t count = one_thread ? 1 : parallel_width();
    assembly->workers = ARENA_NEW(&assembly->arena, struct assembler, count);
    if (!assembly->workers)
        return fail_memory(err);
    for (; assembly->worker_count < count; assembly->worker_count++) {
        struct assembler *worker = &assembly->workers[assembly->worker_count];
        worker->own_writer = (struct writer){.values = writer->values, .began = writer->began};
        worker->writer = assembly->worker_count ? &worker->own_writer : writer;
        worker->postings = ARENA_NEW(&assembly->arena, struct spool_writer, assembly->index_count);
        if (!worker->postings)
            return fail_memory(err);
        for (size_t i = 0; i < assembly->index_count; i++)
            worker->postings[i].spool = assembly->spools[i];
    }
    return ST_OK;
}

void assembly_end(struct assembly *assembly)
{
    for (size_t w = 0; w < assembly->worker_count; w++) {
        struct assembler *worker = &assembly->workers[w];
        for (size_t i = 0; i < assembly->index_count; i++)
            buffer_free(&worker->postings[i].chunk);
        writer_free(&worker->own_writer);
        buffer_free(&worker->entries);
        arena_release(&worker->arena);
    }
    for (size_t i = 0; i < assembly->index_count; i++)
        spool_close(assembly->spools[i]);
    arena_release(&assembly->arena);
}

enum status assembly_add_block(struct assembly *assembly, size_t worker, const struct entry *entry,
                               struct error *err)
{
    struct assembler *assembler = &assembly->workers[worker];
    struct entry copy = *entry;
    if (!entry_keep(&copy, &assembler->arena))
        return fail_memory(err);
    buffer_append(&assembler->entries, &copy, sizeof copy);
    return buffer_status(&assembler->entries, err);
}

enum status assembly_add_posting(struct assembly *assembly, size_t worker, size_t index,
                                 struct posting posting, struct error *err)
{
    struct spool_writer *writer = &assembly->workers[worker].postings[index];
    buffer_append(spool_begin(writer), &posting, sizeof posting);
    return spool_keep(writer, err);
}

static enum status write_indexes(struct assembly *assembly, struct buffer *directory,
                                 struct ref *out, struct error *err)
{
    struct writer *writers[PARALLEL_MAX_WORKERS] = {assembly->workers[0].writer};
    for (size_t i = 0; i < assembly->index_count; i++) {
        for (size_t w = 0; w < assembly->worker_count; w++) {
            writers[w] = assembly->workers[w].writer;
            TRY(spool_flush(&assembly->workers[w].postings[i], err));
        }
        TRY(postings_write(assembly->spools[i], assembly->fields[i], assembly->spec->name, writers,
                           assembly->one_thread, directory, err));
        spool_close(assembly->spools[i]);
        assembly->spools[i] = NULL;
    }
    buffer_append(writer_begin(writers[0]), directory->data, directory->size);
    return writer_keep(writers[0], KIND_DIRECTORY, assembly->spec->name, 0, out, err);
}

static int compare_positions(const void *a, const void *b)
{
    return compare_unsigned(&((const struct entry *)a)->first_row,
                            &((const struct entry *)b)->first_row);
}

enum status assembly_finish(struct assembly *assembly, bool indexed, struct arena *arena,
                            struct run *out, struct error *err)
{
    struct assembler *first = &assembly->workers[0];
    *out = (struct run){.serial = first->writer->values->next_unique++};
    struct buffer directory = {0};
    enum status st = indexed ? write_indexes(assembly, &directory, &out->indexes, err) : ST_OK;
    buffer_free(&directory);
    TRY(st);

    for (struct assembler *other = first + 1; other < first + assembly->worker_count; other++) {
        TRY(writer_flush(other->writer, err));
        out->bytes += other->writer->total_bytes;
        buffer_append(&first->entries, other->entries.data, other->entries.size);
    }
    TRY(buffer_status(&first->entries, err));
    struct entry *entries = BUFFER_ITEMS(&first->entries, struct entry);
    size_t count = BUFFER_COUNT(&first->entries, struct entry);
    qsort(entries, count, sizeof *entries, compare_positions);
    TRY(tree_build(assembly->spec, entries, count, first->writer, &first->arena, &out->root, err));
    out->bytes += first->writer->total_bytes - assembly->bytes_before;
    return entry_keep(&out->root, arena) ? ST_OK : fail_memory(err);
}
