#include "tests/unit/support/check.h"

#include "base/arena.h"

#include <ftw.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

static const char *current;
static atomic_uint failures;
static struct arena directories;

void check_failed(const char *file, int line, const char *format, ...)
{
    if (failures++ >= 20)
        return;
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s:%d: ", file, line);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
}

void check_abandon(void)
{
    printf("FAIL %s\n", current);
    fflush(stdout);
    arena_release(&directories);
    _Exit(EXIT_FAILURE);
}

int check_main(int argc, char **argv, const struct check_case *cases, size_t count)
{
    bool passed = true, ran = false;
    for (size_t i = 0; i < count; i++) {
        bool wanted = argc < 2;
        for (int a = 1; a < argc; a++)
            wanted |= strcmp(argv[a], cases[i].name) == 0;
        if (!wanted)
            continue;
        current = cases[i].name;
        failures = 0;
        cases[i].run();
        arena_release(&directories);
        printf("%s %s\n", failures ? "FAIL" : "ok", current);
        fflush(stdout);
        passed &= !failures;
        ran = true;
    }
    return passed && ran ? EXIT_SUCCESS : EXIT_FAILURE;
}

uint64_t random_next(uint64_t *state)
{
    uint64_t z = *state += UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
    return z ^ z >> 31;
}

uint64_t random_below(uint64_t *state, uint64_t bound)
{
    return random_next(state) % bound;
}

double random_between(uint64_t *state, double low, double high)
{
    return low + (high - low) * ((double)(random_next(state) >> 11) * 0x1p-53);
}

static int remove_one(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void remove_tree(void *path)
{
    nftw(path, remove_one, 8, FTW_DEPTH | FTW_PHYS);
}

const char *check_directory(void)
{
    const char *parent = getenv("TMPDIR");
    char pattern[512];
    snprintf(pattern, sizeof pattern, "%s/meander-test-XXXXXX", parent ? parent : "/tmp");
    char *path = arena_string(&directories, pattern);
    REQUIRE(path && mkdtemp(path) && arena_defer(&directories, remove_tree, path));
    return path;
}
