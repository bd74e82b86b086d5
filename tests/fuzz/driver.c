/* driver.c - libFuzzer's entry points. FUZZ_TARGET names the target, and its seeds are written to
 * the folder that FUZZ_CORPUS names, if that is set. */
#include "base/number.h"
#include "tests/fuzz/fuzz.h"

#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* libFuzzer gives its callbacks no context. */
static const struct fuzz_target *chosen;
static int64_t seeds_written;

static void write_seed(const struct fuzz_target *target, struct slice seed)
{
    struct buffer path = {0};
    buffer_text(&path, getenv("FUZZ_CORPUS"));
    buffer_char(&path, '/');
    buffer_text(&path, target->name);
    buffer_integer(&path, ++seeds_written);
    FILE *file = fopen(buffer_string(&path), "wb");
    PROMISE(file && fwrite(seed.data, 1, seed.size, file) == seed.size && fclose(file) == 0);
    buffer_free(&path);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    const char *name = getenv("FUZZ_TARGET");
    for (chosen = fuzz_targets; !name || strcmp(chosen->name, name) != 0;)
        if (!(++chosen)->name)
            fuzz_broken(__FILE__, __LINE__, "FUZZ_TARGET names a file in tests/fuzz/corpus");
    if (getenv("FUZZ_CORPUS"))
        fuzz_each_seed(chosen, write_seed);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_run(chosen, (struct slice){(const char *)data, size});
    return 0;
}
