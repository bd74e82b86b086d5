/* Strings lie one after another, each behind a 4-byte length. Full memory is sorted and written out
 * as a pass, and the passes are merged through a heap. */
#include "base/merge.h"

#include "base/scratch.h"
#include "base/sort.h"

#include <endian.h>
#include <stdlib.h>

enum { READ_BYTES = 32 << 10, LEAST_BATCH = 256 };

struct pass {
    struct buffer bytes;
    size_t at;            /* of the string after `head` */
    uint64_t offset, end; /* what is still in the file */
    struct slice head;
};

struct merger {
    uint64_t keep;
    size_t memory_bytes, count;
    struct buffer strings, spare, items, bar;
    struct scratch *file;
    struct buffer passes; /* a heap, once `merging` */
    bool merging;
};

struct merger *merger_open(uint64_t keep, size_t memory_bytes)
{
    struct merger *merger = malloc(sizeof *merger);
    if (merger)
        *merger = (struct merger){.keep = keep, .memory_bytes = memory_bytes};
    return merger;
}

static void free_sorting_memory(struct merger *merger)
{
    buffer_free(&merger->strings);
    buffer_free(&merger->spare);
    buffer_free(&merger->items);
}

void merger_close(struct merger *merger)
{
    if (!merger)
        return;
    for (size_t i = 0; i < BUFFER_COUNT(&merger->passes, struct pass); i++)
        buffer_free(&BUFFER_ITEMS(&merger->passes, struct pass)[i].bytes);
    free_sorting_memory(merger);
    buffer_free(&merger->bar);
    buffer_free(&merger->passes);
    scratch_close(merger->file);
    free(merger);
}

struct slice merger_bar(const struct merger *merger)
{
    return buffer_slice(&merger->bar);
}

static struct slice string_at(const char *at)
{
    uint32_t size;
    memcpy(&size, at, sizeof size);
    return (struct slice){at + sizeof size, size};
}

static void append_string(struct buffer *out, struct slice string)
{
    uint32_t size = (uint32_t)string.size;
    buffer_append(out, &size, sizeof size);
    buffer_append(out, string.data, size);
}

static int compare_items(const void *a, const void *b)
{
    return slice_compare(string_at(((const struct sort_item *)a)->data),
                         string_at(((const struct sort_item *)b)->data));
}

/* By radix on their first sixteen bytes, and by comparison where those are the same. */
static void sort_strings(const char *at, struct sort_item *items, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct slice string = string_at(at);
        uint64_t prefix[2] = {0};
        memcpy(prefix, string.data, string.size < sizeof prefix ? string.size : sizeof prefix);
        items[i] = (struct sort_item){be64toh(prefix[0]), be64toh(prefix[1]), at};
        at = string.data + string.size;
    }
    sort_items(items, items + count, count);
    for (size_t first = 0, end = 1; first < count; first = end++) {
        while (end < count && items[end].key == items[first].key &&
               items[end].tie == items[first].tie)
            end++;
        if (end - first > 1)
            qsort(items + first, end - first, sizeof *items, compare_items);
    }
}

/* Puts the strings in memory in order, and drops those past `keep`. */
static enum status settle(struct merger *merger, struct error *err)
{
    struct sort_item *items =
        (void *)buffer_reserve(&merger->items, 2 * merger->count * sizeof *items);
    if (!items)
        return fail_memory(err);
    sort_strings(merger->strings.data, items, merger->count);
    if (merger->count > merger->keep) {
        struct slice bar = string_at(items[merger->keep].data);
        merger->bar.size = 0;
        buffer_append(&merger->bar, bar.data, bar.size);
        merger->count = (size_t)merger->keep;
    }
    struct buffer sorted = merger->spare;
    sorted.size = 0;
    for (size_t i = 0; i < merger->count; i++)
        append_string(&sorted, string_at(items[i].data));
    merger->spare = merger->strings;
    merger->strings = sorted;
    TRY(buffer_status(&merger->bar, err));
    return buffer_status(&sorted, err);
}

static size_t memory_used(const struct merger *merger)
{
    return 2 * (merger->strings.size + merger->count * sizeof(struct sort_item));
}

static enum status spill(struct merger *merger, struct error *err)
{
    struct pass pass = {0};
    if (!merger->file)
        TRY(scratch_open(&merger->file, err));
    TRY(scratch_write(merger->file, buffer_slice(&merger->strings), &pass.offset, err));
    pass.end = pass.offset + merger->strings.size;
    merger->strings.size = merger->count = 0;
    buffer_append(&merger->passes, &pass, sizeof pass);
    return buffer_status(&merger->passes, err);
}

enum status merger_add(struct merger *merger, struct slice string, struct error *err)
{
    if (merger->bar.size && slice_compare(string, merger_bar(merger)) >= 0)
        return ST_OK;
    append_string(&merger->strings, string);
    TRY(buffer_status(&merger->strings, err));
    merger->count++;
    bool surplus = merger->count / 2 > merger->keep && merger->count >= LEAST_BATCH;
    if (!surplus && memory_used(merger) < merger->memory_bytes)
        return ST_OK;
    TRY(settle(merger, err));
    return memory_used(merger) > merger->memory_bytes / 2 ? spill(merger, err) : ST_OK;
}

/* Reads on until `size` bytes from `at` are in memory, or the pass has no more. */
static enum status read_ahead(struct merger *merger, struct pass *pass, size_t size,
                              struct error *err)
{
    size_t held = pass->bytes.size - pass->at;
    if (held >= size || pass->offset == pass->end)
        return ST_OK;
    if (held)
        memmove(pass->bytes.data, pass->bytes.data + pass->at, held);
    pass->bytes.size = held;
    pass->at = 0;
    size_t more = size > READ_BYTES ? size : READ_BYTES;
    more = more < pass->end - pass->offset ? more : (size_t)(pass->end - pass->offset);
    void *into = buffer_extend(&pass->bytes, more);
    if (!into)
        return fail_memory(err);
    pass->offset += more;
    return scratch_read(merger->file, pass->offset - more, into, more, err);
}

static enum status advance(struct merger *merger, struct pass *pass, struct error *err)
{
    pass->head = (struct slice){0};
    TRY(read_ahead(merger, pass, sizeof(uint32_t), err));
    if (pass->at == pass->bytes.size)
        return ST_OK;
    size_t size = sizeof(uint32_t) + string_at(pass->bytes.data + pass->at).size;
    TRY(read_ahead(merger, pass, size, err));
    pass->head = string_at(pass->bytes.data + pass->at);
    pass->at += size;
    return ST_OK;
}

/* A pass that has ended comes last. */
static bool comes_before(const struct pass *a, const struct pass *b)
{
    return a->head.data && (!b->head.data || slice_compare(a->head, b->head) < 0);
}

static void sift_down(struct pass *heap, size_t count, size_t at)
{
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && comes_before(&heap[child + 1], &heap[child]);
        if (!comes_before(&heap[child], &heap[at]))
            return;
        struct pass parent = heap[at];
        heap[at] = heap[child];
        heap[child] = parent;
    }
}

static enum status start_merging(struct merger *merger, struct error *err)
{
    TRY(settle(merger, err));
    struct pass last = {.bytes = merger->strings};
    buffer_append(&merger->passes, &last, sizeof last);
    TRY(buffer_status(&merger->passes, err));
    merger->strings = (struct buffer){0};
    free_sorting_memory(merger);
    merger->merging = true;

    struct pass *heap = BUFFER_ITEMS(&merger->passes, struct pass);
    size_t count = BUFFER_COUNT(&merger->passes, struct pass);
    for (size_t i = count; i--;) {
        TRY(advance(merger, &heap[i], err));
        sift_down(heap, count, i);
    }
    return ST_OK;
}

enum status merger_next(struct merger *merger, struct slice *out, struct error *err)
{
    if (merger->merging) {
        struct pass *heap = BUFFER_ITEMS(&merger->passes, struct pass);
        TRY(advance(merger, heap, err));
        sift_down(heap, BUFFER_COUNT(&merger->passes, struct pass), 0);
    } else {
        TRY(start_merging(merger, err));
    }
    *out = BUFFER_ITEMS(&merger->passes, struct pass)->head;
    return ST_OK;
}
