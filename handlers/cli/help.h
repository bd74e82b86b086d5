/* help.h - describes the commands and settings on standard output, from their tables. */
#pragma once

#include "handlers/cli/command.h"

void help_overview(void);
void help_for_command(const struct command *command);

/* Calls print() for each option that a command's help shows. `value` is NULL for a switch. */
typedef void option_printer(const char *name, const char *value, const char *help);
void help_each_option(const struct command *command, option_printer *print);
