/* command.h - the command line. A command is one constant, declared and listed in commands.c.
 *
 * Parsing, --help, --version, suggestions, error messages and exit codes are shared. Every command
 * also takes every setting as a flag. */
#pragma once

#include "handlers/settings.h"
#include "service/import/options.h"

#include <limits.h>

struct command_option {
    const char *name;  /* without the dashes */
    const char *value; /* what help calls its value, as "FILE"; NULL for a switch */
    const char *help;
    bool repeats; /* may be given more than once */
};

/* One run of a command. All of it lasts until run() returns. */
struct invocation {
    const struct command *command;
    const char *const *arguments; /* what is not an option; their number has been checked */
    size_t argument_count;
    bool json; /* --json: print one JSON document on standard output */
    const struct settings *settings;
    struct arena *arena;
    struct task *task; /* set when Hadoop runs the command: see hadoop.h */

    const struct setting_flag *options, *flags; /* the command's own, and the settings */
    size_t option_count, flag_count;
    bool misused;
};

enum { ANY_NUMBER = INT_MAX };

struct command {
    const char *name;
    const char *arguments; /* for the usage line, as "LAYER FILE"; "" for none */
    size_t min_arguments, max_arguments;
    const char *summary;     /* one line with no full stop */
    const char *description; /* more, in lines of up to 80 columns; may be NULL */
    const char *examples;    /* whole command lines, each ending in a newline */

    const struct command_option *options; /* ends with a NULL name; may be NULL */
    const char *const *settings; /* those that its help shows beside --store; ends with NULL */
    bool json;                   /* takes --json */
    bool storeless;              /* needs no store and no settings */
    bool hidden;                 /* run by other programs, so help leaves it out */

    /* Prints its results on standard output. It does not print its error. */
    enum status (*run)(struct invocation *call, struct error *err);
};

/* Ends with NULL. */
extern const struct command *const commands[];

/* ST_INVALID, with a suggestion, if there is none of that name. */
enum status command_find(const char *name, const struct command **out, struct error *err);

/* The option's value, "" for a switch, or NULL if it was not given. */
const char *command_option(const struct invocation *call, const char *name);

/* All the values of an option that repeats, in the call's arena. */
enum status command_option_all(const struct invocation *call, const char *option, struct names *out,
                               struct error *err);

/* fail() for a command line that makes no sense: exit code 2, and a pointer to --help. */
#define fail_usage(call, err, ...) ((call)->misused = true, fail(err, ST_INVALID, __VA_ARGS__))

/* Opens the store that the settings name. The caller ends *out with store_close(). */
enum status command_open_store(const struct invocation *call, bool create, struct store **out,
                               struct error *err);

/* Runs a command line and returns the exit code; help.h lists them. */
int command_main(int argc, char **argv);
