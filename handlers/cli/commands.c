#include "handlers/cli/command.h"

extern const struct command help_command;
extern const struct command join_command;
extern const struct command password_command;
extern const struct command token_command;
extern const struct command serve_command;

/* In the order that help shows them. */
// clang-format off
const struct command *const commands[] = {
    &serve_command,
    &join_command,
    &password_command,
    &token_command,
    &help_command,
    NULL,
};
// clang-format on
