#include "handlers/cli/command.h"

extern const struct command import_command;
extern const struct command export_command;
extern const struct command layers_command;
extern const struct command info_command;
extern const struct command history_command;
extern const struct command restore_command;
extern const struct command drop_command;
extern const struct command check_command;
extern const struct command compact_command;
extern const struct command copy_command;
extern const struct command hadoop_task_command;
extern const struct command help_command;
extern const struct command join_command;
extern const struct command password_command;
extern const struct command token_command;
extern const struct command serve_command;

/* In the order that help shows them. */
// clang-format off
const struct command *const commands[] = {
    &serve_command,
    &import_command,
    &export_command,
    &join_command,
    &layers_command,
    &info_command,
    &history_command,
    &restore_command,
    &drop_command,
    &check_command,
    &compact_command,
    &copy_command,
    &password_command,
    &token_command,
    &help_command,
    &hadoop_task_command,
    NULL,
};
// clang-format on
