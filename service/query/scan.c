#include "service/query/scan.h"

#include "base/sort.h"
#include "service/query/lookup.h"

#include <stdlib.h>

enum {
    FETCH_BYTES = 2 << 20,
    STREAM_CACHE_BYTES = 16 << 20, /* of fetched blocks that one streaming scan may leave cached */
    FEW_ROWS = 16,
};

/* Some entries being walked: a page's, or with no page a run's root. */
struct frame {
    const struct page *page;
    const struct entry *next, *end;
    bool all; /* match */
};

/* A block that is fetched ahead. */
struct waiting {
    const struct page *page; /* keeps the entry alive */
    size_t run;
    bool all;
    struct rowset rows;
};

struct scan {
    const struct layer *layer;
    const struct filter *filter;
    struct scan_options options;
    struct work *work;
    struct plan *plan;

    uint64_t from, to; /* the share, in positions counted through all runs */
    size_t next_run;
    uint64_t run_start, run_end;
    struct buffer positions; /* of the current run's candidates, if it is narrowed */
    bool narrowed;
    size_t depth;

    size_t head, size, capacity; /* of the queue */
    uint64_t to_skip, fetched_bytes;
    bool ready; /* `match` has been found but not handed out */
    struct match match;

    /* Last, as they need no zeroing. */
    struct frame frames[PAGE_MAX_DEPTH + 1];
    const struct entry *entries[BLOCKS_MAX_LOAD];
    const struct block *blocks[BLOCKS_MAX_LOAD];
    struct waiting queue[BLOCKS_MAX_LOAD];
};

static uint64_t share_start(uint64_t total, size_t share, size_t shares)
{
    return total / shares * share + total % shares * share / shares;
}

enum status scan_open(const struct layer *layer, const struct filter *filter,
                      const struct scan_options *options, struct work *work, struct scan **out,
                      struct error *err)
{
    struct scan *scan = *out = malloc(sizeof *scan);
    if (!scan)
        return fail_memory(err);
    memset(scan, 0, offsetof(struct scan, frames));
    scan->layer = layer;
    scan->filter = filter;
    scan->options = options ? *options : (struct scan_options){0};
    scan->work = work;
    scan->to = UINT64_MAX;
    scan->capacity = scan->options.wanted && scan->options.wanted <= FEW_ROWS ? 2 : 32;
    if (scan->options.shares > 1) {
        uint64_t total = 0;
        for (size_t i = 0; i < layer->run_count; i++)
            total += layer->runs[i].root.row_count;
        scan->from = share_start(total, scan->options.share, scan->options.shares);
        scan->to = share_start(total, scan->options.share + 1, scan->options.shares);
    }
    enum status st = plan_open(layer, filter, work, &scan->plan, err);
    if (st != ST_OK) {
        free(scan);
        *out = NULL;
    }
    return st;
}

static void empty_queue(struct scan *scan)
{
    for (size_t i = 0; i < scan->size; i++) {
        block_release(scan->blocks[i]);
        page_release(scan->queue[i].page);
    }
    scan->head = scan->size = 0;
}

void scan_close(struct scan *scan)
{
    if (!scan)
        return;
    empty_queue(scan);
    while (scan->depth)
        page_release(scan->frames[--scan->depth].page);
    buffer_free(&scan->positions);
    plan_close(scan->plan);
    free(scan);
}

/* Moves to a frame with an entry left; *out is NULL after the last run. */
static enum status next_frame(struct scan *scan, struct frame **out, struct error *err)
{
    while (scan->depth && scan->frames[scan->depth - 1].next == scan->frames[scan->depth - 1].end)
        page_release(scan->frames[--scan->depth].page);
    if (!scan->depth && scan->next_run < scan->layer->run_count) {
        const struct run *run = &scan->layer->runs[scan->next_run++];
        scan->run_start = scan->run_end;
        scan->run_end += run->root.row_count;
        scan->frames[scan->depth++] = (struct frame){NULL, &run->root, &run->root + 1, false};
        TRY(lookup_positions(scan->layer, run, scan->filter, scan->plan, scan->work,
                             &scan->positions, &scan->narrowed, err));
    }
    *out = scan->depth ? &scan->frames[scan->depth - 1] : NULL;
    return ST_OK;
}

/* The narrowed run's candidates below the entry. */
static size_t candidates(const struct scan *scan, const struct entry *entry, const uint64_t **first)
{
    const uint64_t *all = BUFFER_ITEMS(&scan->positions, uint64_t);
    size_t count = BUFFER_COUNT(&scan->positions, uint64_t);
    size_t from = lower_bound(all, count, entry->first_row);
    *first = count ? all + from : NULL;
    return lower_bound(all, count, entry->first_row + entry->row_count) - from;
}

/* A block is in the share that has its first row. A page that straddles two is VERDICT_SOME. */
static enum verdict judge(struct scan *scan, const struct frame *frame, const struct entry *entry)
{
    uint64_t first = scan->run_start + entry->first_row;
    uint64_t last = entry->height ? first + entry->row_count - 1 : first;
    const uint64_t *unused;
    if (!entry->count || last < scan->from || first >= scan->to ||
        (scan->options.window && !box_intersects(entry->box, *scan->options.window)) ||
        (scan->narrowed && !candidates(scan, entry, &unused)))
        return VERDICT_NONE;
    enum verdict verdict = frame->all ? VERDICT_ALL : plan_judge(scan->plan, entry);
    return verdict == VERDICT_ALL && (first < scan->from || last >= scan->to) ? VERDICT_SOME
                                                                              : verdict;
}

static void enqueue(struct scan *scan, const struct page *page, const struct entry *entry, bool all)
{
    struct waiting *waiting = &scan->queue[scan->size];
    scan->blocks[scan->size] = NULL;
    scan->entries[scan->size++] = entry;
    waiting->page = page;
    waiting->run = scan->next_run - 1;
    waiting->all = all;
    if (page)
        page_retain(page);
    entry_rows(entry, &waiting->rows);
    if (!scan->narrowed)
        return;
    const uint64_t *positions;
    struct rowset listed = {0};
    for (size_t i = candidates(scan, entry, &positions); i--;)
        rowset_add(&listed, positions[i] - entry->first_row);
    rowset_intersect(&waiting->rows, &listed);
}

static enum status descend(struct scan *scan, const struct entry *entry, bool all,
                           struct error *err)
{
    const struct page *page;
    if (scan->depth == COUNT(scan->frames))
        return fail(err, ST_CORRUPT, "the index of '%s' is too deep", scan->layer->spec.name);
    TRY(page_load(scan->layer, entry, scan->work, &page, err));
    scan->frames[scan->depth++] =
        (struct frame){page, page->entries, page->entries + page->entry_count, all};
    return ST_OK;
}

/* Whether an entry whose rows all match needs no reading. */
static bool pass_over(struct scan *scan, const struct entry *entry)
{
    if (!scan->to_skip)
        return scan->options.absorb && scan->options.absorb(scan->options.context, entry);
    if (entry->count > scan->to_skip)
        return false;
    scan->to_skip -= entry->count;
    return true;
}

/* Walks on until the queue has a fetch's worth of blocks, and tells their size. */
static enum status fill_queue(struct scan *scan, uint64_t *bytes, struct error *err)
{
    uint64_t sure = 0, wanted = scan->options.wanted ? scan->options.wanted : UINT64_MAX;
    while (scan->size < scan->capacity && *bytes < FETCH_BYTES && sure < wanted) {
        struct frame *frame;
        TRY(next_frame(scan, &frame, err));
        if (!frame)
            break;
        const struct entry *entry = frame->next;
        enum verdict verdict = judge(scan, frame, entry);
        bool all = verdict == VERDICT_ALL;
        if (all && scan->to_skip && scan->size)
            break; /* how much is left to skip depends on the blocks in the queue */
        frame->next++;
        if (verdict == VERDICT_NONE || (all && pass_over(scan, entry)))
            continue;
        if (entry->height) {
            TRY(descend(scan, entry, all, err));
            continue;
        }
        enqueue(scan, frame->page, entry, all);
        *bytes += entry->bytes;
        sure += all ? entry->count : 0;
    }
    return ST_OK;
}

static enum status fetch(struct scan *scan, struct error *err)
{
    uint64_t bytes = 0, reads = scan->work->store_reads;
    empty_queue(scan);
    TRY(fill_queue(scan, &bytes, err));
    if (!scan->size)
        return ST_OK;
    scan->capacity = 2 * scan->capacity < BLOCKS_MAX_LOAD ? 2 * scan->capacity : BLOCKS_MAX_LOAD;
    bool bypass = scan->options.streaming && scan->fetched_bytes > STREAM_CACHE_BYTES;
    TRY(blocks_load(scan->layer, scan->entries, scan->size, bypass ? LOAD_BYPASS : LOAD_CACHE,
                    scan->work, scan->blocks, err));
    scan->fetched_bytes += scan->work->store_reads != reads ? bytes : 0;
    return ST_OK;
}

static void skip_rows(struct scan *scan, struct rowset *rows)
{
    for (size_t i = 0; i < ROWSET_WORDS && scan->to_skip; i++)
        for (; rows->words[i] && scan->to_skip; scan->to_skip--)
            rows->words[i] &= rows->words[i] - 1;
}

static enum status find_match(struct scan *scan, struct error *err)
{
    struct match *match = &scan->match;
    do {
        if (scan->head == scan->size)
            TRY(fetch(scan, err));
        if (!scan->size) {
            match->block = NULL;
            return ST_OK;
        }
        size_t at = scan->head++;
        const struct waiting *waiting = &scan->queue[at];
        *match = (struct match){scan->blocks[at], scan->entries[at], waiting->run, waiting->rows};
        if (!waiting->all)
            TRY(plan_select(scan->plan, match->entry, match->block, &match->rows, err));
        skip_rows(scan, &match->rows);
    } while (rowset_is_empty(&match->rows));
    return ST_OK;
}

enum status scan_next(struct scan *scan, const struct match **out, struct error *err)
{
    *out = &scan->match;
    bool ready = scan->ready;
    scan->ready = false;
    return ready ? ST_OK : find_match(scan, err);
}

enum status scan_skip(struct scan *scan, uint64_t count, uint64_t *skipped, struct error *err)
{
    scan->to_skip = count;
    if (count)
        TRY(find_match(scan, err));
    scan->ready = count > 0;
    *skipped = count - scan->to_skip;
    return ST_OK;
}
