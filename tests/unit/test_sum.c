#include "service/analysis/sum.h"
#include "tests/unit/support/check.h"

#include <float.h>
#include <math.h>

/* Adds alternately to two sums, and merges them. */
static struct sum sum_of(const double *terms, size_t count, struct arena *arena)
{
    struct sum halves[2] = {0};
    for (size_t i = 0; i < count; i++)
        REQUIRE(sum_add_real(&halves[i % 2], terms[i], arena));
    REQUIRE(sum_merge(&halves[0], &halves[1], arena));
    return halves[0];
}

static void sums_are_rounded_once(void)
{
    static const struct {
        double terms[4], sum;
    } cases[] = {
        {{0.1, 0.2, 0.3}, 0.6},
        {{1e100, 1, -1e100}, 1},
        {{-1e100, -0.1, 1e100}, -0.1},
        {{1, 0x1p-53}, 1},
        {{1, 0x1p-53, 0x1p-900}, 1 + 0x1p-52},
        {{-1, -0x1p-53, -0x1p-900}, -1 - 0x1p-52},
        {{DBL_MAX, DBL_MAX, -DBL_MAX}, DBL_MAX},
        {{DBL_MAX, DBL_MAX}, INFINITY},
        {{DBL_TRUE_MIN, 1, DBL_TRUE_MIN, -1}, 2 * DBL_TRUE_MIN},
        {{5, -5, 1e-300, -1e-300}, 0},
    };
    struct arena arena = {0};
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct sum sum = sum_of(cases[i].terms, 4, &arena);
        EXPECT(sum_round(&sum) == cases[i].sum, "case %zu gave %a", i, sum_round(&sum));
    }
    struct sum huge = sum_of((double[]){DBL_MAX, DBL_MAX}, 2, &arena);
    CHECK(sum_mean(&huge, 2) == DBL_MAX);
    arena_release(&arena);
}

static void terms_of_any_size_cancel(void)
{
    enum { PAIRS = 200 };
    uint64_t seed = 1;
    struct arena arena = {0};
    for (size_t round = 0; round < 200; round++) {
        double terms[2 * PAIRS + 1], spread = round % 2 ? 1000 : 20;
        for (size_t i = 0; i <= PAIRS; i++)
            terms[i] =
                ldexp(random_between(&seed, -1, 1), (int)random_between(&seed, -spread, spread));
        for (size_t i = 0; i < PAIRS; i++)
            terms[PAIRS + 1 + i] = -terms[i * 7 % PAIRS];
        struct sum sum = sum_of(terms, COUNT(terms), &arena);
        CHECK(sum_round(&sum) == terms[PAIRS]);
    }
    arena_release(&arena);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(sums_are_rounded_once),
        CASE(terms_of_any_size_cancel),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
