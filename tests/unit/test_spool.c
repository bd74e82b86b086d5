#include "base/scratch.h"
#include "base/spool.h"
#include "base/squeeze.h"
#include "tests/unit/support/check.h"

#include <stdlib.h>

enum { PIECES = 300, MAX_PIECE_BYTES = 5000 };

struct piece {
    uint64_t offset, seed;
    size_t size; /* 0 while it is not in the file */
};

static struct slice piece_bytes(const struct piece *piece, char room[MAX_PIECE_BYTES])
{
    uint64_t state = piece->seed;
    for (size_t i = 0; i < piece->size; i++)
        room[i] = (char)random_next(&state);
    return (struct slice){room, piece->size};
}

static void scratch_reuses_only_what_was_discarded(void)
{
    struct error err;
    struct scratch *scratch;
    struct piece pieces[PIECES] = {0};
    char wanted[MAX_PIECE_BYTES], found[MAX_PIECE_BYTES];
    uint64_t state = 1, written = 0, end = 0;
    MUST(scratch_open(&scratch, &err));
    for (int step = 0; step < 6000; step++) {
        struct piece *piece = &pieces[random_below(&state, PIECES)];
        if (piece->size) {
            MUST(scratch_read(scratch, piece->offset, found, piece->size, &err));
            CHECK(slice_equal(piece_bytes(piece, wanted), (struct slice){found, piece->size}));
            scratch_discard(scratch, piece->offset, piece->size);
            piece->size = 0;
            continue;
        }
        piece->seed = random_next(&state);
        piece->size = 1 + random_below(&state, MAX_PIECE_BYTES);
        MUST(scratch_write(scratch, piece_bytes(piece, wanted), &piece->offset, &err));
        written += piece->size;
        end = piece->offset + piece->size > end ? piece->offset + piece->size : end;
    }
    CHECK(end < written / 4);
    scratch_close(scratch);
}

static void squeezed_items_come_back(void)
{
    uint64_t state = 2, words[400], found[COUNT(words)];
    for (size_t round = 0; round < 2000; round++) {
        size_t fixed = round % 4, count = 0;
        do {
            size_t size = fixed ? fixed : 1 + random_below(&state, 20);
            for (size_t i = 0; i < size; i++)
                words[count + i] =
                    random_next(&state) >> random_below(&state, 64) >> 1 << round % 2;
            words[count] = fixed ? words[count] : (size - 1) * sizeof *words;
            count += size;
        } while (count < round % 380);
        struct buffer out = {0};
        struct slice items = {(const char *)words, count * sizeof *words};
        squeeze(items, fixed * sizeof *words, &out);
        char *exact = malloc(out.size); /* so that a read past its end is seen */
        REQUIRE(exact && !out.failed);
        unsqueeze(memcpy(exact, out.data, out.size), fixed * sizeof *words, found, items.size);
        CHECK(memcmp(found, words, items.size) == 0);
        free(exact);
        buffer_free(&out);
    }
}

enum { ITEMS = 200000 };

/* An item is its key, its number, and up to 31 more copies of that number. */
static size_t words_of(uint64_t number)
{
    return 2 + number * 7 % 32;
}

static void key_item(void *context, struct sort_item *item)
{
    (void)context;
    const uint64_t *words = item->data;
    item->key = words[0];
    item->tie = words[1];
}

static enum status place_range(void *context, const struct spool_range *range, struct error *err)
{
    struct sort_item *sorted = context;
    for (size_t i = 0; i < range->count; i++) {
        const uint64_t *words = range->items[i].data;
        size_t count = words_of(words[1]);
        if (spool_item_size(words) != count * sizeof *words || words[count - 1] != words[1])
            return fail(err, ST_CORRUPT, "an item is damaged");
        sorted[range->first + i] = range->items[i];
    }
    return ST_OK;
}

static int compare_items(const void *a, const void *b)
{
    const struct sort_item *left = a, *right = b;
    int order = compare_unsigned(&left->key, &right->key);
    return order ? order : compare_unsigned(&left->tie, &right->tie);
}

static void sort_within(size_t memory_bytes)
{
    struct error err;
    struct spool_writer writer = {.spool = spool_open(2 * sizeof(uint64_t), false, memory_bytes)};
    struct sort_item *truth = calloc(2 * (size_t)ITEMS, sizeof *truth);
    REQUIRE(writer.spool && truth);
    uint64_t state = memory_bytes;
    for (uint64_t number = 0; number < ITEMS; number++) {
        truth[number] =
            (struct sort_item){random_below(&state, number % 2 ? 5 : 100000), number, 0};
        struct buffer *out = spool_begin(&writer);
        for (size_t i = 0; i < words_of(number); i++)
            buffer_append(out, i ? &number : &truth[number].key, sizeof number);
        MUST(spool_keep(&writer, &err));
    }
    MUST(spool_flush(&writer, &err));

    struct sort_item *sorted = truth + ITEMS;
    MUST(spool_sort(writer.spool, &(struct spool_order){key_item, place_range, sorted, 0}, &err));
    qsort(truth, ITEMS, sizeof *truth, compare_items);
    size_t wrong = 0;
    for (size_t i = 0; i < ITEMS; i++)
        wrong += compare_items(&truth[i], &sorted[i]) != 0;
    EXPECT(!wrong, "%zu items are out of place within %zu bytes", wrong, memory_bytes);
    spool_close(writer.spool);
    free(truth);
}

static void spool_sorts_in_memory_on_disk_and_in_both(void)
{
    sort_within(1);
    sort_within(12 << 20);
    sort_within(1 << 30);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(scratch_reuses_only_what_was_discarded),
        CASE(squeezed_items_come_back),
        CASE(spool_sorts_in_memory_on_disk_and_in_both),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
