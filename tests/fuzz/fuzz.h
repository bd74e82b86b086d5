/* fuzz.h - a target feeds any bytes to one parser, uses what that accepts, and aborts if a promise
 * is broken. `make fuzz` drives the targets with libFuzzer; test_fuzz_corpus replays their seeds.
 */
#pragma once

#include "tests/unit/support/check.h"
#include "tests/unit/support/sheet.h"

struct fuzz_target {
    const char *name;
    /* The arena is released after each input. */
    void (*run)(struct slice input, struct arena *arena);
};

/* Ends with a NULL name. */
extern const struct fuzz_target fuzz_targets[];

/* Runs the target on a copy of exactly the input's size, so that reading past it is caught. */
void fuzz_run(const struct fuzz_target *target, struct slice input);

/* Calls visit() for each line of tests/fuzz/corpus/NAME.txt, in which ~XX is a byte in hexadecimal.
 * Returns how many there are. */
size_t fuzz_each_seed(const struct fuzz_target *target,
                      void (*visit)(const struct fuzz_target *target, struct slice seed));

/* A layer to bind against; it lasts as long as the process. */
const struct sheet *fuzz_sheet(enum sheet_shapes shapes);

/* A store in memory, which refuses every write as ST_FORBIDDEN and lasts as long as the process.
 * "things" has the rows of SHEET_MIXED, and "many" enough points to have an index of their ids. */
struct store *fuzz_store(void);

/* True for ST_OK. Any other status must be one that blames the input, and come with a message. */
bool fuzz_accepted(enum status status, const struct error *err);

/* libFuzzer keeps an input only if it ends in a signal. */
#define PROMISE(condition) ((condition) ? (void)0 : fuzz_broken(__FILE__, __LINE__, #condition))
_Noreturn void fuzz_broken(const char *file, int line, const char *promise);

void fuzz_request(struct slice input, struct arena *arena);
void fuzz_parameters(struct slice input, struct arena *arena);
void fuzz_cql2_text(struct slice input, struct arena *arena);
void fuzz_cql2_json(struct slice input, struct arena *arena);
void fuzz_fes(struct slice input, struct arena *arena);
void fuzz_sld(struct slice input, struct arena *arena);
void fuzz_gml(struct slice input, struct arena *arena);
void fuzz_geojson(struct slice input, struct arena *arena);
void fuzz_times(struct slice input, struct arena *arena);
void fuzz_csv(struct slice input, struct arena *arena);
void fuzz_geojson_file(struct slice input, struct arena *arena);
void fuzz_shapefile(struct slice input, struct arena *arena);
void fuzz_xlsx(struct slice input, struct arena *arena);
void fuzz_settings(struct slice input, struct arena *arena);
void fuzz_block(struct slice input, struct arena *arena);
void fuzz_page(struct slice input, struct arena *arena);
void fuzz_gateway(struct slice input, struct arena *arena);
