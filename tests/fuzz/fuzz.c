#include "tests/fuzz/fuzz.h"

#include "base/escape.h"

#include <stdio.h>
#include <stdlib.h>

// clang-format off
const struct fuzz_target fuzz_targets[] = {
    {"request", fuzz_request},
    {"parameters", fuzz_parameters},
    {"cql2-text", fuzz_cql2_text},
    {"cql2-json", fuzz_cql2_json},
    {"fes", fuzz_fes},
    {"sld", fuzz_sld},
    {"gml", fuzz_gml},
    {"geojson", fuzz_geojson},
    {"times", fuzz_times},
    {"csv", fuzz_csv},
    {"geojson-file", fuzz_geojson_file},
    {"shapefile", fuzz_shapefile},
    {"xlsx", fuzz_xlsx},
    {"settings", fuzz_settings},
    {"block", fuzz_block},
    {"page", fuzz_page},
    {"gateway", fuzz_gateway},
    {0},
};
// clang-format on

void fuzz_broken(const char *file, int line, const char *promise)
{
    fprintf(stderr, "%s:%d: broken: %s\n", file, line, promise);
    abort();
}

bool fuzz_accepted(enum status status, const struct error *err)
{
    if (status == ST_OK)
        return true;
    if (status != ST_INVALID && status != ST_UNSUPPORTED && status != ST_LIMIT &&
        status != ST_CORRUPT)
        fuzz_broken(status_name(status), 0, err->message);
    PROMISE(err->status == status && err->message[0] && utf8_valid(slice_of(err->message)));
    return false;
}

const struct sheet *fuzz_sheet(enum sheet_shapes shapes)
{
    static const struct sheet *sheets[SHEET_SHAPES]; /* too slow to make for each input */
    if (!sheets[shapes])
        sheets[shapes] = sheet_open(shapes);
    return sheets[shapes];
}

void fuzz_run(const struct fuzz_target *target, struct slice input)
{
    struct arena arena = {0};
    char *copy = malloc(input.size ? input.size : 1);
    PROMISE(copy);
    if (input.size)
        memcpy(copy, input.data, input.size);
    target->run((struct slice){copy, input.size}, &arena);
    arena_release(&arena);
    free(copy);
}

static struct slice decode_seed(char *line)
{
    size_t size = 0;
    for (const char *at = line; *at && *at != '\n'; at++) {
        line[size++] = *at;
        if (*at == '~') {
            PROMISE(strspn(at + 1, "0123456789abcdef") >= 2);
            line[size - 1] = (char)strtol((char[]){at[1], at[2], '\0'}, NULL, 16);
            at += 2;
        }
    }
    return (struct slice){line, size};
}

size_t fuzz_each_seed(const struct fuzz_target *target,
                      void (*visit)(const struct fuzz_target *target, struct slice seed))
{
    char path[80];
    stpcpy(stpcpy(stpcpy(path, "tests/fuzz/corpus/"), target->name), ".txt");
    FILE *file = fopen(path, "r");
    if (!file)
        fuzz_broken(path, 0, "the corpus can be read from the repository's root");
    char *line = NULL;
    size_t room = 0, count = 0;
    for (; getline(&line, &room, file) > 0; count++)
        visit(target, decode_seed(line));
    free(line);
    fclose(file);
    return count;
}
