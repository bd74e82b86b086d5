/* Counts, and the cursor over features in stored order. */
#include "service/query/query.h"

#include "service/query/scan.h"
#include "service/query/sorted.h"

#include <stdlib.h>

enum {
    /* Read before the first is handed out, in the hope of seeing the end. Blocks with few matches
     * may take more room, since counting them a second time would double the work. */
    HELD_BLOCKS = 256,
    HELD_BYTES = 4 << 20,
    HELD_SPARSE_BYTES = 16 << 20,
    SPARSE_ROWS = 128,
    PREFETCHED_ROWS = 8192, /* about what the processor's cache keeps until they are written */
    CHEAP_BLOCKS = 256,     /* that a count may test and still be called cheap */
};

static bool add_count(void *context, const struct entry *entry)
{
    *(uint64_t *)context += entry->count;
    return true;
}

/* Counts until it has found more than `enough` and read more than `patience` blocks.
 * ST_MORE if it stopped so, when *out is only a lower bound. */
static enum status count_matches(const struct layer *layer, const struct filter *filter,
                                 uint64_t enough, uint64_t patience, struct work *work,
                                 uint64_t *out, struct error *err)
{
    *out = filter ? 0 : layer->count;
    if (!filter)
        return ST_OK;
    struct scan *scan;
    const struct match *match;
    uint64_t blocks_before = work->blocks_read;
    TRY(scan_open(layer, filter, &(struct scan_options){.absorb = add_count, .context = out}, work,
                  &scan, err));
    enum status st;
    while ((st = scan_next(scan, &match, err)) == ST_OK && match->block) {
        *out += rowset_count(&match->rows);
        if (*out > enough && work->blocks_read - blocks_before > patience) {
            st = ST_MORE;
            break;
        }
    }
    scan_close(scan);
    return st;
}

enum status query_count(const struct layer *layer, const struct filter *filter, struct work *work,
                        uint64_t *out, struct error *err)
{
    return count_matches(layer, filter, UINT64_MAX, UINT64_MAX, work, out, err);
}

struct stored_cursor {
    struct cursor cursor;
    struct scan *scan; /* NULL once it has ended */
    uint64_t left;
    size_t held_count, handed;
    struct buffer held_rows;

    uint16_t rows[BLOCK_MAX_ROWS];
    struct {
        const struct block *block;
        size_t first, count; /* in held_rows */
    } held[HELD_BLOCKS];
};

static void release_held(struct stored_cursor *cursor)
{
    for (size_t i = 0; i < cursor->held_count; i++)
        block_release(cursor->held[i].block);
    cursor->held_count = cursor->handed = 0;
}

static enum status next_stored(struct cursor *self, struct batch *out, struct error *err)
{
    struct stored_cursor *cursor = (struct stored_cursor *)self;
    *out = (struct batch){.rows = cursor->rows};
    if (!cursor->left)
        return ST_OK;
    if (cursor->handed < cursor->held_count) {
        out->block = cursor->held[cursor->handed].block;
        out->rows = BUFFER_ITEMS(&cursor->held_rows, uint16_t) + cursor->held[cursor->handed].first;
        out->count = cursor->held[cursor->handed++].count;
    } else if (cursor->scan) {
        const struct match *match;
        release_held(cursor);
        TRY(scan_next(cursor->scan, &match, err));
        out->block = match->block;
        out->count = match->block ? rowset_list(&match->rows, cursor->rows) : 0;
    }
    out->count = out->count < cursor->left ? out->count : (size_t)cursor->left;
    cursor->left -= out->count;
    return ST_OK;
}

static void close_stored(struct cursor *self)
{
    struct stored_cursor *cursor = (struct stored_cursor *)self;
    release_held(cursor);
    scan_close(cursor->scan);
    buffer_free(&cursor->held_rows);
    free(cursor);
}

static enum status hold_block(struct stored_cursor *cursor, const struct match *match,
                              uint64_t *seen, struct error *err)
{
    size_t first = BUFFER_COUNT(&cursor->held_rows, uint16_t);
    size_t count = rowset_list(&match->rows, cursor->rows);
    buffer_append(&cursor->held_rows, cursor->rows, count * sizeof *cursor->rows);
    TRY(buffer_status(&cursor->held_rows, err));
    if (first < PREFETCHED_ROWS || count <= SPARSE_ROWS)
        block_prefetch(match->block, cursor->rows, count);
    block_retain(match->block);
    cursor->held[cursor->held_count].block = match->block;
    cursor->held[cursor->held_count].first = first;
    cursor->held[cursor->held_count++].count = count;
    *seen += count;
    return ST_OK;
}

static bool has_room(const struct stored_cursor *cursor, uint64_t bytes)
{
    bool sparse = BUFFER_COUNT(&cursor->held_rows, uint16_t) <= cursor->held_count * SPARSE_ROWS;
    return cursor->held_count < HELD_BLOCKS && bytes < (sparse ? HELD_SPARSE_BYTES : HELD_BYTES);
}

/* Reads ahead, adding to *seen, until the page is full with a row to spare. A small result is thus
 * counted by the one scan that also returns it. */
static enum status hold_blocks(struct stored_cursor *cursor, uint64_t enough, uint64_t *seen,
                               struct error *err)
{
    for (uint64_t bytes = 0; *seen <= enough && has_room(cursor, bytes);) {
        const struct match *match;
        TRY(scan_next(cursor->scan, &match, err));
        if (!match->block) {
            scan_close(cursor->scan);
            cursor->scan = NULL;
            break;
        }
        TRY(hold_block(cursor, match, seen, err));
        bytes += match->entry->bytes;
    }
    return ST_OK;
}

static enum status start_stored(struct stored_cursor *cursor, const struct query *query,
                                enum counting counting, struct work *work, struct totals *totals,
                                struct error *err)
{
    uint64_t end = query_end(query), seen;
    const struct scan_options options = {.wanted = query->limit + 1, .streaming = true};
    TRY(scan_open(query->layer, query->filter, &options, work, &cursor->scan, err));
    TRY(scan_skip(cursor->scan, query->offset, &seen, err));
    if (counting == COUNT_NOTHING)
        return ST_OK;

    TRY(hold_blocks(cursor, end, &seen, err));
    enum status st = ST_OK;
    if (cursor->scan)
        st =
            count_matches(query->layer, query->filter, counting == COUNT_EXACTLY ? UINT64_MAX : end,
                          CHEAP_BLOCKS, work, &seen, err);
    *totals = query_totals(query, seen, st == ST_OK);
    return st == ST_MORE ? ST_OK : st;
}

enum status query_open(const struct query *query, enum counting counting, struct work *work,
                       struct cursor **out, struct totals *totals, struct error *err)
{
    *out = NULL;
    if (query->sort_count && query->limit)
        return sorted_open(query, work, out, totals, err);

    struct stored_cursor *cursor = malloc(sizeof *cursor);
    if (!cursor)
        return fail_memory(err);
    memset(cursor, 0, offsetof(struct stored_cursor, rows));
    cursor->cursor = (struct cursor){next_stored, close_stored};
    cursor->left = query->limit;
    enum status st = start_stored(cursor, query, counting, work, totals, err);
    if (st == ST_OK)
        *out = &cursor->cursor;
    else
        close_stored(&cursor->cursor);
    return st;
}
