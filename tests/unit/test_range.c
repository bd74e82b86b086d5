#include "service/query/range.h"
#include "storage/block/block.h"
#include "tests/unit/support/check.h"

#include <stdlib.h>

static int64_t random_end(uint64_t *seed, const struct packed *packed, size_t count)
{
    uint64_t choice = random_below(seed, 8);
    if (choice == 0)
        return random_below(seed, 2) ? INT64_MIN : INT64_MAX;
    int64_t near =
        choice == 1 ? (int64_t)packed->base : packed_get(packed, random_below(seed, count));
    return near + (int64_t)random_below(seed, 3) - 1;
}

static void vectors_select_what_single_tests_do(void)
{
    uint64_t seed = 1;
    for (unsigned round = 0; round < 3000; round++) {
        size_t count = 1 + random_below(&seed, BLOCK_MAX_ROWS), width = 1 + round % 2;
        unsigned char *data = calloc(count * width + BLOCK_SLACK_BYTES, 1);
        REQUIRE(data);
        struct rowset fast = {0};
        for (size_t i = 0; i < count * width; i++) {
            data[i] = (unsigned char)random_next(&seed);
            if (random_below(&seed, 1 + round % 50) == 0)
                rowset_add(&fast, i / width);
        }
        const struct packed packed = {data, random_below(&seed, 2000) - 1000,
                                      round % 3 ? 1 : 1000000, (unsigned)width};
        int64_t a = random_end(&seed, &packed, count), b = random_end(&seed, &packed, count);
        struct rowset plain = fast;
        range_select(&packed, a < b ? a : b, a < b ? b : a, round % 5, &fast);
        range_select_plain(&packed, a < b ? a : b, a < b ? b : a, round % 5, &plain);
        EXPECT(memcmp(&fast, &plain, sizeof fast) == 0, "round %u", round);
        free(data);
    }
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {CASE(vectors_select_what_single_tests_do)};
    return check_main(argc, argv, cases, COUNT(cases));
}
