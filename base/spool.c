#include "base/spool.h"

#include "base/parallel.h"
#include "base/scratch.h"
#include "base/squeeze.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    CHUNK_BYTES = 1 << 20,
    RANGE_BYTES = 6 << 20, /* sorted and encoded while it is still in the processor's cache */
    FEW_RANGES = 256,      /* with more the piles reach the disk in small pieces, so ranges first */
    LARGE_RANGE_BYTES = 24 << 20, /* grow to this */
    PILE_MEMORY_BYTES = 128 << 20,
    FIRST_SAMPLE_STEP = 2 << 10,
    MAX_SAMPLES = 1 << 17,
};

/* Some items, in memory if `data` is set and otherwise squeezed in a scratch file. */
struct chunk {
    char *data;
    uint64_t offset;
    size_t size, squeezed_size;
};

struct spool {
    size_t head_bytes, prefix_bytes, memory_bytes;
    pthread_mutex_t lock; /* guards the rest */
    struct buffer chunks, sample;
    struct scratch *file; /* NULL while everything is in memory */
    uint64_t count, bytes, sample_step, next_sample;
};

/* One worker's items of one range: sort_items if the spool is in memory, and otherwise the items
 * themselves, of which full `chunks` have gone to disk. */
struct pile {
    struct buffer items, chunks;
    uint64_t count;
};

struct sorting {
    struct spool *spool;
    const struct spool_order *order;
    size_t range_count, worker_count, pile_bytes;
    uint64_t keys[SPOOL_MAX_RANGES], ties[SPOOL_MAX_RANGES]; /* where each later range starts */
    uint64_t firsts[SPOOL_MAX_RANGES + 1];
    struct pile *piles;
    struct {
        struct buffer bytes, items, spare;
    } workers[PARALLEL_MAX_WORKERS];
};

struct spool *spool_open(size_t head_bytes, bool fixed, size_t memory_bytes)
{
    struct spool *spool = malloc(sizeof *spool);
    if (spool)
        *spool = (struct spool){.head_bytes = head_bytes,
                                .prefix_bytes = fixed ? 0 : sizeof(uint64_t),
                                .memory_bytes = memory_bytes,
                                .lock = PTHREAD_MUTEX_INITIALIZER,
                                .sample_step = FIRST_SAMPLE_STEP};
    return spool;
}

void spool_close(struct spool *spool)
{
    if (!spool)
        return;
    for (size_t i = 0; i < BUFFER_COUNT(&spool->chunks, struct chunk); i++)
        free(BUFFER_ITEMS(&spool->chunks, struct chunk)[i].data);
    buffer_free(&spool->chunks);
    buffer_free(&spool->sample);
    scratch_close(spool->file);
    free(spool);
}

const void *spool_sample(const struct spool *spool, size_t *count)
{
    *count = spool->sample.size / spool->head_bytes;
    return spool->sample.data;
}

/* The bytes from one item's prefix to the next one's. */
static size_t stride(const struct spool *spool, const char *at)
{
    size_t prefix = spool->prefix_bytes;
    return prefix ? prefix + spool_item_size(at + prefix) : spool->head_bytes;
}

static void take_samples(struct spool *spool, struct slice items)
{
    size_t head = spool->head_bytes;
    for (const char *at = items.data; at < items.data + items.size; at += stride(spool, at)) {
        spool->bytes += stride(spool, at);
        for (; spool->next_sample < spool->bytes; spool->next_sample += spool->sample_step)
            buffer_append(&spool->sample, at + spool->prefix_bytes, head);
    }
    while (spool->sample.size / head > MAX_SAMPLES) {
        size_t kept = spool->sample.size / head / 2;
        for (size_t i = 1; i < kept; i++)
            memcpy(spool->sample.data + i * head, spool->sample.data + 2 * i * head, head);
        spool->sample.size = kept * head;
        spool->sample_step *= 2;
    }
}

static size_t fixed_bytes(const struct spool *spool)
{
    return spool->prefix_bytes ? 0 : spool->head_bytes;
}

/* `spare` is for the squeezed bytes, here and below. */
static enum status write_chunk(const struct spool *spool, struct slice items, struct buffer *spare,
                               struct chunk *out, struct error *err)
{
    spare->size = 0;
    squeeze(items, fixed_bytes(spool), spare);
    TRY(buffer_status(spare, err));
    *out = (struct chunk){.size = items.size, .squeezed_size = spare->size};
    return scratch_write(spool->file, buffer_slice(spare), &out->offset, err);
}

static enum status read_chunk(const struct spool *spool, const struct chunk *chunk,
                              struct buffer *spare, struct buffer *into, struct error *err)
{
    spare->size = 0;
    char *squeezed = buffer_reserve(spare, chunk->squeezed_size);
    void *items = buffer_extend(into, chunk->size);
    if (!squeezed || !items)
        return fail_memory(err);
    TRY(scratch_read(spool->file, chunk->offset, squeezed, chunk->squeezed_size, err));
    unsqueeze(squeezed, fixed_bytes(spool), items, chunk->size);
    return ST_OK;
}

static enum status add_chunk(struct spool *spool, struct chunk chunk, struct error *err)
{
    pthread_mutex_lock(&spool->lock);
    buffer_append(&spool->chunks, &chunk, sizeof chunk);
    enum status st = buffer_status(&spool->chunks, err);
    pthread_mutex_unlock(&spool->lock);
    return st;
}

static enum status hand_over(struct spool_writer *writer, struct error *err)
{
    struct spool *spool = writer->spool;
    struct slice items = {writer->chunk.data, writer->kept};

    pthread_mutex_lock(&spool->lock);
    take_samples(spool, items);
    spool->count += writer->count;
    enum status st = buffer_status(&spool->sample, err);
    bool fits = spool->bytes + spool->count * sizeof(struct sort_item) <= spool->memory_bytes;
    if (st == ST_OK && !fits && !spool->file)
        st = scratch_open(&spool->file, err);
    pthread_mutex_unlock(&spool->lock);

    writer->kept = writer->count = 0;
    TRY(st);
    struct chunk chunk = {.data = fits ? writer->chunk.data : NULL, .size = items.size};
    if (!fits) {
        struct buffer spare = {0};
        st = write_chunk(spool, items, &spare, &chunk, err);
        buffer_free(&spare);
        TRY(st);
    }
    TRY(add_chunk(spool, chunk, err));
    if (fits)
        writer->chunk = (struct buffer){0};
    return ST_OK;
}

struct buffer *spool_begin(struct spool_writer *writer)
{
    writer->chunk.size = writer->kept;
    buffer_extend(&writer->chunk, writer->spool->prefix_bytes);
    return &writer->chunk;
}

enum status spool_keep(struct spool_writer *writer, struct error *err)
{
    TRY(buffer_status(&writer->chunk, err));
    if (writer->spool->prefix_bytes) {
        uint64_t size = writer->chunk.size - writer->kept - sizeof size;
        memcpy(writer->chunk.data + writer->kept, &size, sizeof size);
    }
    writer->kept = writer->chunk.size;
    writer->count++;
    if (writer->kept < CHUNK_BYTES - CHUNK_BYTES / 32)
        return ST_OK;
    TRY(hand_over(writer, err));
    if (!writer->chunk.data)
        buffer_reserve(&writer->chunk, CHUNK_BYTES);
    return ST_OK;
}

enum status spool_flush(struct spool_writer *writer, struct error *err)
{
    enum status st = writer->count ? hand_over(writer, err) : ST_OK;
    buffer_free(&writer->chunk);
    return st;
}

static enum status choose_ranges(struct sorting *sorting, struct error *err)
{
    const struct spool *spool = sorting->spool;
    size_t count, ranges = sorting->range_count;
    const char *heads = spool_sample(spool, &count);
    if (ranges == 1)
        return ST_OK;

    struct sort_item *items = calloc(2 * count, sizeof *items);
    if (!items)
        return fail_memory(err);
    for (size_t i = 0; i < count; i++) {
        items[i].data = heads + i * spool->head_bytes;
        sorting->order->key(sorting->order->context, &items[i]);
    }
    sort_items(items, items + count, count);
    for (size_t i = 1; i < ranges; i++) {
        sorting->keys[i - 1] = items[i * count / ranges].key;
        sorting->ties[i - 1] = items[i * count / ranges].tie;
    }
    free(items);
    return ST_OK;
}

static size_t range_of(const struct sorting *sorting, const struct sort_item *item)
{
    size_t last = sorting->range_count - 1, range = lower_bound(sorting->keys, last, item->key);
    while (range < last && sorting->keys[range] == item->key && sorting->ties[range] <= item->tie)
        range++;
    return range;
}

static enum status spill(struct sorting *sorting, size_t worker, struct pile *pile,
                         struct error *err)
{
    struct chunk chunk;
    TRY(write_chunk(sorting->spool, buffer_slice(&pile->items), &sorting->workers[worker].spare,
                    &chunk, err));
    buffer_append(&pile->chunks, &chunk, sizeof chunk);
    pile->items.size = 0;
    if (pile->items.capacity > 4 * sorting->pile_bytes)
        buffer_free(&pile->items);
    return buffer_status(&pile->chunks, err);
}

static enum status deal_chunk(void *context, size_t task, size_t worker, struct error *err)
{
    struct sorting *sorting = context;
    struct spool *spool = sorting->spool;
    struct chunk *chunk = &BUFFER_ITEMS(&spool->chunks, struct chunk)[task];
    const char *start = chunk->data;
    if (!start) {
        struct buffer *bytes = &sorting->workers[worker].bytes;
        bytes->size = 0;
        TRY(read_chunk(spool, chunk, &sorting->workers[worker].spare, bytes, err));
        scratch_discard(spool->file, chunk->offset, chunk->squeezed_size);
        start = bytes->data;
    }

    for (const char *at = start; at < start + chunk->size; at += stride(spool, at)) {
        struct sort_item item = {.data = at + spool->prefix_bytes};
        sorting->order->key(sorting->order->context, &item);
        struct pile *pile =
            &sorting->piles[worker * sorting->range_count + range_of(sorting, &item)];
        pile->count++;
        if (spool->file)
            buffer_append(&pile->items, at, stride(spool, at));
        else
            buffer_append(&pile->items, &item, sizeof item);
        TRY(buffer_status(&pile->items, err));
        if (spool->file && pile->items.size >= sorting->pile_bytes)
            TRY(spill(sorting, worker, pile, err));
    }
    if (spool->file) {
        free(chunk->data);
        chunk->data = NULL;
    }
    return ST_OK;
}

/* Moves one range from every worker's pile into `bytes`. */
static enum status gather(struct sorting *sorting, size_t range, struct buffer *spare,
                          struct buffer *bytes, struct error *err)
{
    for (size_t worker = 0; worker < sorting->worker_count; worker++) {
        struct pile *pile = &sorting->piles[worker * sorting->range_count + range];
        for (size_t i = 0; i < BUFFER_COUNT(&pile->chunks, struct chunk); i++)
            TRY(read_chunk(sorting->spool, &BUFFER_ITEMS(&pile->chunks, struct chunk)[i], spare,
                           bytes, err));
        buffer_append(bytes, pile->items.data, pile->items.size);
        buffer_free(&pile->items);
    }
    return buffer_status(bytes, err);
}

static enum status sort_range(void *context, size_t task, size_t worker, struct error *err)
{
    struct sorting *sorting = context;
    const struct spool_order *order = sorting->order;
    size_t count = (size_t)(sorting->firsts[task + 1] - sorting->firsts[task]);
    if (!count)
        return ST_OK;

    struct buffer *bytes = &sorting->workers[worker].bytes, *list = &sorting->workers[worker].items;
    bytes->size = list->size = 0;
    struct sort_item *items = (void *)buffer_reserve(list, 2 * count * sizeof *items);
    if (!items)
        return fail_memory(err);
    TRY(gather(sorting, task, &sorting->workers[worker].spare, sorting->spool->file ? bytes : list,
               err));
    const char *at = bytes->data;
    for (size_t i = 0; sorting->spool->file && i < count; i++, at += stride(sorting->spool, at)) {
        items[i].data = at + sorting->spool->prefix_bytes;
        order->key(order->context, &items[i]);
    }
    sort_items(items, items + count, count);
    struct spool_range range = {task, sorting->firsts[task], items, count, worker};
    return order->take(order->context, &range, err);
}

static enum status run_tasks(struct sorting *sorting, size_t count, parallel_task *run,
                             struct error *err)
{
    if (sorting->worker_count > 1)
        return parallel_for(count, run, sorting, err);
    for (size_t i = 0; i < count; i++)
        TRY(run(sorting, i, 0, err));
    return ST_OK;
}

static enum status deal_and_sort(struct sorting *sorting, struct error *err)
{
    struct spool *spool = sorting->spool;
    uint64_t full = spool->bytes / RANGE_BYTES, large = spool->bytes / LARGE_RANGE_BYTES;
    if (full > FEW_RANGES)
        full = large > FEW_RANGES ? large : FEW_RANGES;
    sorting->range_count = full < SPOOL_MAX_RANGES ? (size_t)full + 1 : SPOOL_MAX_RANGES;
    TRY(choose_ranges(sorting, err));
    bool alone = sorting->order->one_thread || sorting->range_count == 1;
    sorting->worker_count = alone ? 1 : parallel_width();
    size_t pile_count = sorting->worker_count * sorting->range_count;
    size_t pile_memory = spool->memory_bytes / 4;
    pile_memory = pile_memory > PILE_MEMORY_BYTES ? PILE_MEMORY_BYTES : pile_memory;
    sorting->pile_bytes = pile_memory / 2 / (pile_count + 1) + 4096;
    sorting->piles = calloc(pile_count, sizeof *sorting->piles);
    if (!sorting->piles)
        return fail_memory(err);

    TRY(run_tasks(sorting, BUFFER_COUNT(&spool->chunks, struct chunk), deal_chunk, err));
    for (size_t range = 0; range < sorting->range_count; range++) {
        sorting->firsts[range + 1] = sorting->firsts[range];
        for (size_t worker = 0; worker < sorting->worker_count; worker++)
            sorting->firsts[range + 1] +=
                sorting->piles[worker * sorting->range_count + range].count;
    }
    return run_tasks(sorting, sorting->range_count, sort_range, err);
}

enum status spool_sort(struct spool *spool, const struct spool_order *order, struct error *err)
{
    struct sorting *sorting = calloc(1, sizeof *sorting);
    if (!sorting)
        return fail_memory(err);
    sorting->spool = spool;
    sorting->order = order;
    enum status st = deal_and_sort(sorting, err);

    for (size_t i = 0; sorting->piles && i < sorting->worker_count * sorting->range_count; i++) {
        buffer_free(&sorting->piles[i].items);
        buffer_free(&sorting->piles[i].chunks);
    }
    for (size_t i = 0; i < sorting->worker_count; i++) {
        buffer_free(&sorting->workers[i].bytes);
        buffer_free(&sorting->workers[i].items);
        buffer_free(&sorting->workers[i].spare);
    }
    free(sorting->piles);
    free(sorting);
    return st;
}
