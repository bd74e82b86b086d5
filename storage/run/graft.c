#include "storage/run/graft.h"

#include "storage/run/assembly.h"
#include "storage/run/tree.h"

struct grafting {
    struct assembly assembly;
    uint64_t shift, block_bytes;
    size_t index;
};

static enum status move_block(void *context, const struct entry *entry, struct error *err)
{
    struct grafting *grafting = context;
    if (entry->height)
        return ST_MORE;
    struct entry moved = *entry;
    moved.first_row += grafting->shift;
    grafting->block_bytes += moved.bytes;
    return assembly_add_block(&grafting->assembly, 0, &moved, err);
}

static enum status move_posting(void *context, struct posting posting, struct error *err)
{
    struct grafting *grafting = context;
    posting.position += grafting->shift;
    return assembly_add_posting(&grafting->assembly, 0, grafting->index, posting, err);
}

static enum status move_run(struct grafting *grafting, const struct layer *parts,
                            const struct run *run, struct error *err)
{
    struct work work = {0};
    const struct postings *postings;
    TRY(tree_walk(parts, &run->root, &work, move_block, grafting, err));
    TRY(postings_open(parts, run, &work, &postings, err));
    enum status st = postings ? ST_OK : fail(err, ST_INVALID, "a part has no id index");
    for (size_t i = 0; i < grafting->assembly.index_count && st == ST_OK; i++) {
        grafting->index = i;
        st = postings_visit(parts, postings, grafting->assembly.fields[i],
                            &(struct key_range){0, UINT64_MAX}, 1, &work, move_posting, grafting,
                            err);
    }
    postings_close(postings);
    grafting->shift += run->root.row_count;
    return st;
}

enum status runs_graft(const struct layer *parts, struct writer *writer, struct arena *arena,
                       struct run *out, struct error *err)
{
    struct grafting grafting = {.shift = 0};
    enum status st = assembly_begin(&grafting.assembly, &parts->spec, writer, false, err);
    for (size_t i = 0; i < parts->run_count && st == ST_OK; i++)
        st = move_run(&grafting, parts, &parts->runs[i], err);
    if (st == ST_OK)
        st = assembly_finish(&grafting.assembly, true, arena, out, err);
    if (st == ST_OK)
        out->bytes += grafting.block_bytes;
    assembly_end(&grafting.assembly);
    return st;
}
