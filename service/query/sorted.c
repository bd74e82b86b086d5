/* Each match becomes a string whose byte order is the query's order: its keys, its id, and where it
 * is. Only the strings are sorted; the cursor then fetches the rows that they name. In a long
 * result that would fetch a block for each row, so there the string carries the row itself. */
#include "service/query/sorted.h"

#include "base/merge.h"
#include "service/query/lookup.h"
#include "service/query/scan.h"
#include "storage/block/record.h"
#include "storage/block/repack.h"

#include <endian.h>
#include <stdlib.h>

enum { STRETCH_ROWS = 1024, STRETCH_BYTES = 4 << 20, VALUE_MARK = 0, NULL_MARK = 1 };

/* An index is asked for at most one row in this many, and for this many times more at each try. */
enum { LEADERS_FACTOR = 16 };

/* Rows are carried if more than so many are wanted, unless they are so large that few share a
 * block. */
enum { CARRY_FROM_ROWS = 4096, CARRY_ROW_BYTES = 4096 };

struct place {
    uint32_t block; /* among the cursor's `refs` */
    uint32_t row;
};

struct sorted_cursor {
    struct cursor cursor;
    struct query query;
    struct work *work;
    struct merger *merger;
    struct buffer refs, string;
    uint64_t matched, left;

    struct repacker *repacker; /* NULL unless rows are carried */
    struct geometry_buffer scratch;
    struct value *values;
    struct slice waiting; /* a record that the last block had no room for */

    /* The rows that come next, and their blocks. */
    size_t row_count, next_row, block_count;
    uint16_t rows[STRETCH_ROWS];
    uint8_t block_of_row[STRETCH_ROWS];
    uint32_t block_numbers[BLOCKS_MAX_LOAD];
    const struct block *blocks[BLOCKS_MAX_LOAD];
};

static struct value key_value(const struct sort_key *key, const struct block *block, size_t row)
{
    if (key->field == FIELD_FEATURE_ID)
        return (struct value){.type = VALUE_INTEGER, .integer = block_id(block, row)};
    return column_value(&block->columns[key->field], row);
}

static void append_rank(struct buffer *out, uint64_t rank)
{
    rank = htobe64(rank);
    buffer_append(out, &rank, sizeof rank);
}

/* Every value starts with its rank. Text goes on in full, with each 0 as 0 1 and 0 0 at the end. */
static void append_key(struct buffer *out, const struct sort_key *key, const struct value *value)
{
    buffer_char(out, value->type ? VALUE_MARK : NULL_MARK);
    if (!value->type)
        return;
    size_t start = out->size;
    append_rank(out, value_rank(value));
    if (value_type_has_bytes(value->type)) {
        for (size_t i = 0; i < value->text.size; i++)
            buffer_append(out, value->text.data[i] ? &value->text.data[i] : "\0\1",
                          value->text.data[i] ? 1 : 2);
        buffer_append(out, "\0\0", 2);
    }
    for (size_t i = start; key->descending && i < out->size; i++)
        out->data[i] = (char)~out->data[i];
}

/* The first key's rank, turned so that it rises, above which no row can be on the page.
 * False while there is no such rank, and nulls can be too. */
static bool find_bar(const struct sorted_cursor *cursor, uint64_t *out)
{
    struct slice bar = merger_bar(cursor->merger);
    if (!bar.size || bar.data[0] != VALUE_MARK)
        return false;
    memcpy(out, bar.data + 1, sizeof *out);
    *out = be64toh(*out);
    return true;
}

/* Whether the entry's bounds show that none of its rows can be on the page. */
static bool is_past_page(const struct sorted_cursor *cursor, const struct entry *entry)
{
    const struct sort_key *key = &cursor->query.sort[0];
    const struct bounds ids = {integer_rank(entry->min_id), integer_rank(entry->max_id), 0};
    const struct bounds *bounds =
        key->field == FIELD_FEATURE_ID
            ? &ids
            : entry_bounds(entry, &cursor->query.layer->spec.schema, key->field);
    uint64_t bar;
    return bounds && find_bar(cursor, &bar) && (key->descending ? ~bounds->max : bounds->min) > bar;
}

static bool count_if_past_page(void *context, const struct entry *entry)
{
    struct sorted_cursor *cursor = context;
    bool past = is_past_page(cursor, entry);
    cursor->matched += past ? entry->count : 0;
    return past;
}

/* Appends the row's record, and then its size. */
static enum status append_row(struct sorted_cursor *cursor, const struct block *block, size_t row,
                              struct error *err)
{
    struct buffer *string = &cursor->string;
    struct feature feature;
    buffer_append(string, &(uint64_t){0}, wire_padded(string->size) - string->size);
    size_t start = string->size;
    TRY(block_feature(block, row, &cursor->scratch, cursor->values, &feature, err));
    TRY(record_write(&cursor->query.layer->spec.schema, &feature, string, err));
    wire_put(string, string->size - start);
    return ST_OK;
}

static enum status add_row(struct sorted_cursor *cursor, const struct block *block,
                           struct place place, struct error *err)
{
    struct buffer *string = &cursor->string;
    string->size = 0;
    for (size_t i = 0; i < cursor->query.sort_count; i++) {
        struct value value = key_value(&cursor->query.sort[i], block, place.row);
        append_key(string, &cursor->query.sort[i], &value);
    }
    append_rank(string, (uint64_t)block_id(block, place.row));
    if (cursor->repacker)
        TRY(append_row(cursor, block, place.row, err));
    else
        buffer_append(string, &place, sizeof place);
    TRY(buffer_status(string, err));
    return merger_add(cursor->merger, buffer_slice(string), err);
}

static enum status add_match(struct sorted_cursor *cursor, const struct match *match,
                             struct error *err)
{
    uint16_t rows[BLOCK_MAX_ROWS];
    size_t count = rowset_list(&match->rows, rows);
    cursor->matched += count;
    if (is_past_page(cursor, match->entry))
        return ST_OK;
    uint32_t number = (uint32_t)BUFFER_COUNT(&cursor->refs, struct ref);
    buffer_append(&cursor->refs, &(struct ref){match->entry->key, match->entry->bytes},
                  sizeof(struct ref));

    const struct sort_key *first = &cursor->query.sort[0];
    uint64_t bar = 0, turn = first->descending ? UINT64_MAX : 0;
    bool barred = find_bar(cursor, &bar);
    for (size_t i = 0; i < count; i++) {
        struct value value = key_value(first, match->block, rows[i]);
        if (!barred || (value.type && (value_rank(&value) ^ turn) <= bar))
            TRY(add_row(cursor, match->block, (struct place){number, rows[i]}, err));
    }
    return buffer_status(&cursor->refs, err);
}

static enum status sort_matches(struct sorted_cursor *cursor, const struct filter *filter,
                                struct error *err)
{
    const struct query *query = &cursor->query;
    merger_close(cursor->merger);
    cursor->merger = merger_open(query_end(query), work_limits(cursor->work)->sort_memory);
    cursor->matched = cursor->refs.size = 0;
    if (!cursor->merger)
        return fail_memory(err);

    const struct scan_options options = {.absorb = count_if_past_page, .context = cursor};
    struct scan *scan;
    const struct match *match;
    TRY(scan_open(query->layer, filter, &options, cursor->work, &scan, err));
    enum status st;
    while ((st = scan_next(scan, &match, err)) == ST_OK && match->block &&
           (st = add_match(cursor, match, err)) == ST_OK)
        continue;
    scan_close(scan);
    return st;
}

/* Sorts only the rows that lead by the first key's index. ST_MORE if they do not fill the page. */
static enum status sort_leaders(struct sorted_cursor *cursor, struct arena *arena,
                                struct error *err)
{
    const struct query *query = &cursor->query;
    uint64_t end = query_end(query);
    for (uint64_t count = end; count < query->layer->count / LEADERS_FACTOR;
         count *= LEADERS_FACTOR) {
        const struct filter *leaders;
        TRY(lookup_leaders(query->layer, query->filter, query->sort, count, arena, cursor->work,
                           &leaders, err));
        if (!leaders)
            break;
        TRY(sort_matches(cursor, leaders, err));
        if (cursor->matched > end)
            return ST_OK;
    }
    return ST_MORE;
}

static enum status start_sorted(struct sorted_cursor *cursor, bool counting, struct error *err)
{
    const struct query *query = &cursor->query;
    const struct layer *layer = query->layer;
    if (query->limit > CARRY_FROM_ROWS && layer->count > CARRY_FROM_ROWS &&
        layer->bytes / layer->count < CARRY_ROW_BYTES) {
        cursor->repacker = repacker_open(&layer->spec.schema);
        cursor->values = calloc(layer->spec.schema.field_count + 1, sizeof *cursor->values);
        if (!cursor->repacker || !cursor->values)
            return fail_memory(err);
    }

    struct arena arena = {0};
    enum status st = sort_leaders(cursor, &arena, err);
    arena_release(&arena);
    if (st == ST_MORE)
        st = sort_matches(cursor, query->filter, err);
    else if (st == ST_OK && counting)
        st = query_count(query->layer, query->filter, cursor->work, &cursor->matched, err);
    TRY(st);

    cursor->left = query_totals(query, cursor->matched, true).returned;
    for (uint64_t i = 0; cursor->left && i < query->offset; i++) {
        struct slice skipped;
        TRY(merger_next(cursor->merger, &skipped, err));
        if (i % STRETCH_ROWS == 0)
            TRY(work_check(cursor->work, err));
    }
    return ST_OK;
}

static void release_blocks(struct sorted_cursor *cursor)
{
    while (cursor->block_count)
        block_release(cursor->blocks[--cursor->block_count]);
}

static enum status next_string(struct sorted_cursor *cursor, struct slice *out, struct error *err)
{
    TRY(merger_next(cursor->merger, out, err));
    return out->data ? ST_OK : fail(err, ST_INTERNAL, "the sort lost rows");
}

static enum status repack_stretch(struct sorted_cursor *cursor, struct error *err)
{
    for (; cursor->left && cursor->row_count < STRETCH_ROWS; cursor->left--) {
        if (!cursor->waiting.data) {
            struct slice string;
            uint64_t size;
            TRY(next_string(cursor, &string, err));
            const char *end = string.data + string.size - sizeof size;
            memcpy(&size, end, sizeof size);
            cursor->waiting = (struct slice){end - size, size};
        }
        if (!repacker_add(cursor->repacker, cursor->waiting))
            break;
        cursor->waiting.data = NULL;
        cursor->rows[cursor->row_count] = (uint16_t)cursor->row_count;
        cursor->row_count++;
    }
    TRY(repacker_finish(cursor->repacker, &cursor->blocks[0], err));
    cursor->block_count = 1;
    return work_check(cursor->work, err);
}

static enum status load_stretch(struct sorted_cursor *cursor, struct error *err)
{
    struct entry entries[BLOCKS_MAX_LOAD];
    const struct entry *wanted[BLOCKS_MAX_LOAD];
    size_t count = 0;
    for (uint64_t bytes = 0; cursor->left && cursor->row_count < STRETCH_ROWS &&
                             count < BLOCKS_MAX_LOAD && bytes < STRETCH_BYTES;
         cursor->left--) {
        struct slice string;
        struct place place;
        TRY(next_string(cursor, &string, err));
        memcpy(&place, string.data + string.size - sizeof place, sizeof place);
        size_t at = 0;
        while (at < count && cursor->block_numbers[at] != place.block)
            at++;
        if (at == count) {
            const struct ref *ref = &BUFFER_ITEMS(&cursor->refs, struct ref)[place.block];
            entries[at] = (struct entry){.key = ref->key, .bytes = ref->bytes};
            wanted[at] = &entries[at];
            cursor->block_numbers[count++] = place.block;
            bytes += ref->bytes;
        }
        cursor->rows[cursor->row_count] = (uint16_t)place.row;
        cursor->block_of_row[cursor->row_count++] = (uint8_t)at;
    }
    TRY(blocks_load(cursor->query.layer, wanted, count, LOAD_CACHE, cursor->work, cursor->blocks,
                    err));
    cursor->block_count = count;
    return ST_OK;
}

static enum status next_sorted(struct cursor *self, struct batch *out, struct error *err)
{
    struct sorted_cursor *cursor = (struct sorted_cursor *)self;
    *out = (struct batch){0};
    if (cursor->next_row == cursor->row_count && cursor->left) {
        release_blocks(cursor);
        cursor->row_count = cursor->next_row = 0;
        TRY(cursor->repacker ? repack_stretch(cursor, err) : load_stretch(cursor, err));
    }
    size_t first = cursor->next_row;
    while (cursor->next_row < cursor->row_count &&
           cursor->block_of_row[cursor->next_row] == cursor->block_of_row[first])
        cursor->next_row++;
    if (cursor->next_row > first)
        *out = (struct batch){cursor->blocks[cursor->block_of_row[first]], cursor->rows + first,
                              cursor->next_row - first, NULL};
    return ST_OK;
}

static void close_sorted(struct cursor *self)
{
    struct sorted_cursor *cursor = (struct sorted_cursor *)self;
    release_blocks(cursor);
    merger_close(cursor->merger);
    repacker_close(cursor->repacker);
    geometry_buffer_free(&cursor->scratch);
    free(cursor->values);
    buffer_free(&cursor->refs);
    buffer_free(&cursor->string);
    free(cursor);
}

enum status sorted_open(const struct query *query, struct work *work, struct cursor **out,
                        struct totals *totals, struct error *err)
{
    struct sorted_cursor *cursor = calloc(1, sizeof *cursor);
    if (!cursor)
        return fail_memory(err);
    cursor->cursor = (struct cursor){next_sorted, close_sorted};
    cursor->query = *query;
    cursor->work = work;
    enum status st = start_sorted(cursor, totals != NULL, err);
    if (st != ST_OK) {
        close_sorted(&cursor->cursor);
        return st;
    }
    if (totals)
        *totals = query_totals(query, cursor->matched, true);
    *out = &cursor->cursor;
    return ST_OK;
}
