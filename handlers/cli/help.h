/* help.h - describes the commands and settings on standard output, from their tables. */
#pragma once

#include "handlers/cli/command.h"

#define HELP_ON_SETTINGS                                                                           \
    "Each setting is a flag (--tile-cache 64), a variable (MEANDER_TILE_CACHE=64) or\n"            \
    "a line in the --config file (tile-cache = 64). The first of these wins."
#define HELP_ON_EXIT_CODES                                                                         \
    "0 done, 1 failed, 2 wrong usage or settings, 3 input refused, 4 not found,\n"                 \
    "5 exists already or conflict, 6 store unavailable, 7 store damaged."

void help_overview(void);
void help_for_command(const struct command *command);

/* Calls print() for each option that a command's help shows. `value` is NULL for a switch. */
typedef void option_printer(const char *name, const char *value, const char *help);
void help_each_option(const struct command *command, option_printer *print);
