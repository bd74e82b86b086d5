#include "storage/index/cell.h"

#include "base/bisect.h"

static bool fits(const struct cutting *cutting, size_t from, size_t to)
{
    if (to - from == 1)
        return true;
    const uint64_t *bytes = cutting->bytes_before;
    return to - from <= cutting->max_items &&
           (!bytes || bytes[to] - bytes[from] <= cutting->max_bytes) &&
           cell_shared_bits(cutting->items[from].key, cutting->items[to - 1].key) >=
               cutting->shared_bits;
}

/* The end of the items from `from` that are in its cell of this many bits. */
static size_t cell_end(const struct sort_item *items, size_t from, size_t to, unsigned bits)
{
    size_t size;
    BISECT(size, to - from, i, cell_shared_bits(items[from].key, items[from + i].key) >= bits);
    return from + size;
}

static enum status cut(const struct cutting *cutting, size_t from, size_t to, struct error *err)
{
    if (fits(cutting, from, to))
        return cutting->take(cutting->context, from, to - from, err);

    unsigned bits = cell_shared_bits(cutting->items[from].key, cutting->items[to - 1].key);
    size_t pending = from; /* the items from here to `at` fit together */
    for (size_t at = from; at < to;) {
        /* In the finest cell, each item counts as a cell of its own. */
        size_t end = bits == 64 ? at + 1 : cell_end(cutting->items, at, to, bits + 2);
        if (!fits(cutting, pending, end)) {
            if (pending < at)
                TRY(cutting->take(cutting->context, pending, at - pending, err));
            pending = at;
            if (!fits(cutting, at, end)) {
                TRY(cut(cutting, at, end, err));
                pending = end;
            }
        }
        at = end;
    }
    return pending < to ? cutting->take(cutting->context, pending, to - pending, err) : ST_OK;
}

enum status cell_cut(const struct cutting *cutting, size_t count, struct error *err)
{
    return count ? cut(cutting, 0, count, err) : ST_OK;
}
