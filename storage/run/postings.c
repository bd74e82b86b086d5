/* A directory lists, for each index, its field and its pages. A page has a count, a slope, the keys
 * less slope * i, and the positions. The slope is 1 for ids, so that consecutive ids take no room.
 */
#include "storage/run/postings.h"
#include "base/bisect.h"

#include "storage/catalog/catalog.h"

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

enum { PAGE_POSTINGS = 8192, TEXT_HASH_MASK = 0xffffff };

struct postings {
    struct slice bytes;
};

struct loaded_page {
    size_t count;
    uint64_t slope;
    struct packed keys, positions;
};

uint64_t posting_key(const struct value *value)
{
    uint64_t rank = value_rank(value);
    if (!value_type_has_bytes(value->type))
        return rank;
    return (rank & ~(uint64_t)TEXT_HASH_MASK) |
           (XXH3_64bits(value->text.data, value->text.size) & TEXT_HASH_MASK);
}

struct key_range posting_range(const struct value *low, const struct value *high)
{
    if (low->type && high->type && value_compare(low, high) == 0)
        return (struct key_range){posting_key(low), posting_key(low)};
    uint64_t loose = value_type_has_bytes(low->type ? low->type : high->type) ? TEXT_HASH_MASK : 0;
    return (struct key_range){low->type ? value_rank(low) & ~loose : 0,
                              high->type ? value_rank(high) | loose : UINT64_MAX};
}

static const struct posting_page *read_index(struct wire *wire, int *field, size_t *count)
{
    *field = (int)wire_get_at_most(wire, SCHEMA_MAX_FIELDS) - 1;
    *count = wire_get(wire);
    return wire_array(wire, *count, sizeof(struct posting_page));
}

static enum status parse_directory(const void *context, const struct ref *ref, struct slice bytes,
                                   void *object, struct error *err)
{
    (void)context, (void)ref;
    ((struct postings *)object)->bytes = bytes;
    struct wire wire = wire_over(bytes);
    int field;
    size_t count;
    while (wire.left && !wire.failed)
        read_index(&wire, &field, &count);
    return wire_end(&wire, "directory of indexes", err);
}

static enum status parse_page(const void *context, const struct ref *ref, struct slice bytes,
                              void *object, struct error *err)
{
    (void)context, (void)ref;
    struct loaded_page *page = object;
    struct wire wire = wire_over(bytes);
    page->count = wire_get_at_most(&wire, PAGE_POSTINGS);
    page->slope = wire_get_at_most(&wire, 1);
    packed_read(&wire, page->count, &page->keys);
    packed_read(&wire, page->count, &page->positions);
    return wire_end(&wire, "page of postings", err);
}

enum status postings_open(const struct layer *layer, const struct run *run, struct work *work,
                          const struct postings **out, struct error *err)
{
    struct values *values = &layer->store->values;
    const struct loading loading = {.cache = values->pages,
                                    .object_bytes = sizeof(struct postings),
                                    .parse = parse_directory,
                                    .work = work};
    const void *postings = NULL;
    enum status st = ST_OK;
    if (run->indexes.bytes)
        st = values_load(values, &loading, &run->indexes, 1, &postings, err);
    *out = postings;
    return st;
}

void postings_close(const struct postings *postings)
{
    counted_release(postings);
}

const struct posting_page *postings_pages(const struct postings *postings, int field, size_t *count)
{
    for (struct wire wire = wire_over(postings->bytes); wire.left;) {
        int found;
        const struct posting_page *pages = read_index(&wire, &found, count);
        if (found == field)
            return pages;
    }
    *count = 0;
    return NULL;
}

static enum status load_page(const struct layer *layer, const struct posting_page *page,
                             struct work *work, const void **out, struct error *err)
{
    struct values *values = &layer->store->values;
    const struct loading loading = {.cache = values->blocks,
                                    .object_bytes = sizeof(struct loaded_page),
                                    .parse = parse_page,
                                    .work = work};
    return values_load(values, &loading, &page->ref, 1, out, err);
}

static uint64_t key_at(const struct loaded_page *page, size_t i)
{
    return (uint64_t)packed_get(&page->keys, i) + page->slope * i;
}

static enum status visit_range(const struct loaded_page *page, struct key_range range,
                               posting_visitor *visit, void *context, struct error *err)
{
    size_t at;
    BISECT(at, page->count, i, key_at(page, i) < range.low);
    for (; at < page->count && key_at(page, at) <= range.high; at++)
        TRY(visit(context,
                  (struct posting){key_at(page, at), (uint64_t)packed_get(&page->positions, at)},
                  err));
    return ST_OK;
}

/* The first page that ends at or after the key. */
static size_t page_reaching(const struct posting_page *pages, size_t count, uint64_t key)
{
    size_t at;
    BISECT(at, count, i, pages[i].last_key < key);
    return at;
}

enum status postings_visit(const struct layer *layer, const struct postings *postings, int field,
                           const struct key_range *ranges, size_t range_count, struct work *work,
                           posting_visitor *visit, void *context, struct error *err)
{
    size_t count, loaded = SIZE_MAX;
    const struct posting_page *pages = postings_pages(postings, field, &count);
    const void *page = NULL;
    enum status st = ST_OK;
    for (size_t r = 0; r < range_count && st == ST_OK; r++) {
        size_t at = page_reaching(pages, count, ranges[r].low);
        for (; st == ST_OK && at < count && pages[at].first_key <= ranges[r].high; at++) {
            if (at != loaded) {
                counted_release(page);
                loaded = at;
                st = load_page(layer, &pages[at], work, &page, err);
            }
            if (st == ST_OK)
                st = visit_range(page, ranges[r], visit, context, err);
        }
    }
    counted_release(page);
    return st;
}

struct finding {
    struct buffer *positions;
    uint64_t left;
};

static enum status keep_position(void *context, struct posting posting, struct error *err)
{
    struct finding *finding = context;
    if (finding->left-- == 0)
        return ST_MORE;
    buffer_append(finding->positions, &posting.position, sizeof posting.position);
    return buffer_status(finding->positions, err);
}

enum status postings_find(const struct layer *layer, const struct postings *postings, int field,
                          const struct key_range *ranges, size_t range_count, uint64_t max,
                          struct work *work, struct buffer *positions, struct error *err)
{
    size_t count, before = BUFFER_COUNT(positions, uint64_t);
    const struct posting_page *pages = postings_pages(postings, field, &count);
    uint64_t at_least = 0;
    for (size_t r = 0; r < range_count; r++) {
        size_t at = page_reaching(pages, count, ranges[r].low);
        for (; at < count && pages[at].last_key <= ranges[r].high && at_least <= max; at++)
            at_least += pages[at].first_key >= ranges[r].low ? pages[at].count : 0;
    }
    if (at_least > max)
        return ST_MORE;

    struct finding finding = {positions, max};
    TRY(postings_visit(layer, postings, field, ranges, range_count, work, keep_position, &finding,
                       err));
    size_t found = BUFFER_COUNT(positions, uint64_t) - before;
    if (found > 1)
        qsort(BUFFER_ITEMS(positions, uint64_t) + before, found, sizeof(uint64_t),
              compare_unsigned);
    return ST_OK;
}

static double real_of_rank(uint64_t rank)
{
    uint64_t bits = rank >> 63 ? rank ^ UINT64_C(1) << 63 : ~rank;
    double real;
    memcpy(&real, &bits, sizeof real);
    return real;
}

/* The least value that can have the key, or one above all that can. */
static struct value value_around(enum value_type type, uint64_t key, bool least, char text[8])
{
    if (type == VALUE_REAL)
        return (struct value){type, .real = real_of_rank(key)};
    if (!value_type_has_bytes(type))
        return (struct value){type, .integer = integer_of_rank(key)};
    uint64_t bytes = htobe64(least ? key & ~(uint64_t)TEXT_HASH_MASK : key | TEXT_HASH_MASK);
    size_t size = sizeof bytes;
    memcpy(text, &bytes, size);
    while (size && !text[size - 1])
        size--;
    return (struct value){type, .text = {text, size}};
}

enum status postings_bound(const struct layer *layer, const struct postings *postings, int field,
                           uint64_t count, bool from_top, struct work *work, char text[8],
                           struct value *out, struct error *err)
{
    size_t page_count;
    const struct posting_page *pages = postings_pages(postings, field, &page_count);
    for (size_t i = 0; i < page_count; i++) {
        const struct posting_page *page = &pages[from_top ? page_count - 1 - i : i];
        if (count >= page->count) {
            count -= page->count;
            continue;
        }
        const void *loaded;
        TRY(load_page(layer, page, work, &loaded, err));
        uint64_t key = key_at(loaded, from_top ? page->count - 1 - count : count);
        counted_release(loaded);
        *out = value_around(layer->spec.schema.fields[field].type, key, from_top, text);
        return ST_OK;
    }
    return ST_MORE;
}

enum status postings_duplicate_id(uint64_t id, struct error *err)
{
    return fail(err, ST_EXISTS, "two features have the id %" PRIu64, id);
}

struct writing {
    const char *layer;
    struct writer *const *writers;
    uint64_t slope;
    struct buffer pages[SPOOL_MAX_RANGES];
};

static void key_posting(void *context, struct sort_item *item)
{
    (void)context;
    const struct posting *posting = item->data;
    item->key = posting->key;
    item->tie = posting->position;
}

static enum status write_pages(void *context, const struct spool_range *range, struct error *err)
{
    struct writing *writing = context;
    struct writer *writer = writing->writers[range->worker];
    int64_t numbers[PAGE_POSTINGS];
    for (size_t i = 1; writing->slope && i < range->count; i++)
        if (range->items[i].key == range->items[i - 1].key)
            return postings_duplicate_id(range->items[i].key, err);

    for (size_t first = 0; first < range->count; first += PAGE_POSTINGS) {
        const struct sort_item *items = range->items + first;
        size_t count = range->count - first < PAGE_POSTINGS ? range->count - first : PAGE_POSTINGS;
        struct buffer *out = writer_begin(writer);
        wire_put(out, count);
        wire_put(out, writing->slope);
        for (size_t i = 0; i < count; i++)
            numbers[i] = (int64_t)(items[i].key - writing->slope * i);
        packed_write(out, numbers, count);
        for (size_t i = 0; i < count; i++)
            numbers[i] = (int64_t)items[i].tie;
        packed_write(out, numbers, count);

        struct posting_page page = {items[0].key, items[count - 1].key, count, {.bytes = 0}};
        TRY(writer_keep(writer, KIND_POSTINGS, writing->layer, 0, &page.ref, err));
        buffer_append(&writing->pages[range->number], &page, sizeof page);
    }
    return buffer_status(&writing->pages[range->number], err);
}

static enum status append_index(const struct writing *writing, int field, struct buffer *directory,
                                struct error *err)
{
    size_t count = 0;
    const struct posting_page *last = NULL;
    for (size_t i = 0; i < SPOOL_MAX_RANGES; i++) {
        const struct posting_page *pages = BUFFER_ITEMS(&writing->pages[i], struct posting_page);
        size_t more = BUFFER_COUNT(&writing->pages[i], struct posting_page);
        if (!more)
            continue;
        if (writing->slope && last && last->last_key == pages[0].first_key)
            return postings_duplicate_id(last->last_key, err);
        last = &pages[more - 1];
        count += more;
    }
    wire_put(directory, (uint64_t)field + 1);
    wire_put(directory, count);
    for (size_t i = 0; i < SPOOL_MAX_RANGES; i++)
        buffer_append(directory, writing->pages[i].data, writing->pages[i].size);
    return buffer_status(directory, err);
}

enum status postings_write(struct spool *spool, int field, const char *layer,
                           struct writer *const *writers, bool one_thread, struct buffer *directory,
                           struct error *err)
{
    struct writing *writing = calloc(1, sizeof *writing);
    if (!writing)
        return fail_memory(err);
    writing->layer = layer;
    writing->writers = writers;
    writing->slope = field == POSTINGS_OF_IDS;
    const struct spool_order order = {key_posting, write_pages, writing, one_thread};
    enum status st = spool_sort(spool, &order, err);
    if (st == ST_OK)
        st = append_index(writing, field, directory, err);
    for (size_t i = 0; i < SPOOL_MAX_RANGES; i++)
        buffer_free(&writing->pages[i]);
    free(writing);
    return st;
}
