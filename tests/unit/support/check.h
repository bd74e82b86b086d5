/* check.h - what unit tests are written with. A test program lists its cases in check_main(),
 * which prints "ok NAME" or "FAIL NAME" for each. */
#pragma once

#include "base/slice.h"
#include "base/status.h"

#include <stdint.h>

struct check_case {
    const char *name;
    void (*run)(void);
};

#define CASE(function)                                                                             \
    {                                                                                              \
#function, function                                                                        \
    }

/* Runs the cases named in the arguments, or all. Returns the exit status. */
int check_main(int argc, char **argv, const struct check_case *cases, size_t count);

void check_failed(const char *file, int line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
_Noreturn void check_abandon(void);

/* Fails the case with a message, and goes on. */
#define EXPECT(condition, ...)                                                                     \
    ((condition) ? (void)0 : check_failed(__FILE__, __LINE__, __VA_ARGS__))
#define CHECK(condition) EXPECT(condition, "%s", #condition)

/* These end the program, since what follows depends on them. MUST reads a local `err`. */
#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0 : (check_failed(__FILE__, __LINE__, "%s", #condition), check_abandon()))
#define MUST(call)                                                                                 \
    ((call) == ST_OK                                                                               \
         ? (void)0                                                                                 \
         : (check_failed(__FILE__, __LINE__, "%s: %s", #call, err.message), check_abandon()))

/* Seeded random numbers: the state is the seed. */
uint64_t random_next(uint64_t *state);
uint64_t random_below(uint64_t *state, uint64_t bound);
double random_between(uint64_t *state, double low, double high);

/* A new directory that is removed when the case ends. */
const char *check_directory(void);
