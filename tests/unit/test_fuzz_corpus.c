/* Replays each fuzz target's corpus, whole and cut short, under the sanitizers of the unit tests.
 */
#include "tests/fuzz/fuzz.h"

enum { CUTS = 16 };

static void replay(const struct fuzz_target *target, struct slice seed)
{
    for (size_t cut = 1; cut <= CUTS; cut++)
        fuzz_run(target, (struct slice){seed.data, seed.size * cut / CUTS});
}

static void no_seed_breaks_a_promise(void)
{
    for (const struct fuzz_target *target = fuzz_targets; target->name; target++)
        EXPECT(fuzz_each_seed(target, replay) > 0, "%s has no seeds", target->name);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {CASE(no_seed_breaks_a_promise)};
    return check_main(argc, argv, cases, COUNT(cases));
}
