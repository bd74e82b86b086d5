#include "handlers/cli/command.h"

extern const struct command help_command;
extern const struct command serve_command;

/* In the order that help shows them. */
const struct command *const commands[] = {
    &serve_command,
    &help_command,
    NULL,
};
