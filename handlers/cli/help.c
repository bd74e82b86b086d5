#include "handlers/cli/help.h"

#include "handlers/cli/manual.h"
#include "handlers/settings_table.h"

#include <stdio.h>

enum { HELP_COLUMN = 26 };

static void print_option(const char *name, const char *value, const char *help)
{
    int used = printf("  --%s %s", name, value ? value : "");
    if (used >= HELP_COLUMN) {
        putchar('\n');
        used = 0;
    }
    printf("%*s%s\n", HELP_COLUMN - used, "", help);
}

static void print_setting(const char *name, option_printer *print)
{
    const struct setting *setting = setting_find(general_settings, slice_of(name));
    if (setting)
        print(setting->name, setting->value, setting->help);
}

void help_each_option(const struct command *command, option_printer *print)
{
    for (const struct command_option *option = command->options; option && option->name; option++)
        print(option->name, option->value, option->help);
    for (const char *const *name = command->settings; name && *name; name++)
        print_setting(*name, print);
    if (command->json)
        print("json", NULL, "print the result as JSON");
    if (!command->storeless) {
        print_setting("store", print);
        print("config", "FILE", "read settings from this file");
    }
}

void help_overview(void)
{
    puts("Meander stores very large vector data, and serves it to maps.\n\n"
         "Usage: meander COMMAND [ARGUMENT...] [OPTION...]\n\n"
         "Commands:");
    for (const struct command *const *command = commands; *command; command++) {
        if (!(*command)->hidden)
            printf("  %-12s%s\n", (*command)->name, (*command)->summary);
    }
    puts("\nExamples:\n"
         "  meander serve roads.shp     import a file and serve it at http://127.0.0.1:8080\n"
         "  meander import --help       a command's options and examples\n"
         "  meander help settings       every setting\n"
         "  meander --version\n\n"
         "Exit codes:\n" HELP_ON_EXIT_CODES);
}

void help_for_command(const struct command *command)
{
    printf("%s.\n\nUsage: meander %s%s%s [OPTION...]\n", command->summary, command->name,
           *command->arguments ? " " : "", command->arguments);
    if (command->description) {
        size_t size = strlen(command->description);
        printf("\n%s%s", command->description, command->description[size - 1] == '\n' ? "" : "\n");
    }
    puts("\nOptions:");
    help_each_option(command, print_option);
    print_option("help", NULL, "show this");

    puts("\nExamples:");
    for (const char *line = command->examples; line && *line;) {
        int size = (int)strcspn(line, "\n");
        printf("  %.*s\n", size, line);
        line += size + (line[size] == '\n');
    }
}

static void help_settings(void)
{
    puts(HELP_ON_SETTINGS);
    const char *section = "";
    for (const struct setting *setting = general_settings; setting->name; setting++) {
        if (strcmp(section, setting->section) != 0)
            printf("\n[%s]\n", section = setting->section);
        print_option(setting->name, setting->value, setting->help);
    }
}

static enum status run_help(struct invocation *call, struct error *err)
{
    const char *topic = call->argument_count ? call->arguments[0] : NULL;
    const struct command *command;
    if (!topic)
        help_overview();
    else if (strcmp(topic, "settings") == 0)
        help_settings();
    else if (strcmp(topic, "man") == 0)
        manual_print_page();
    else if (strcmp(topic, "completion") == 0)
        manual_print_completion();
    else if (command_find(topic, &command, err) == ST_OK)
        help_for_command(command);
    else
        return fail_usage(call, err, "%s", err->message);
    return ST_OK;
}

const struct command help_command = {
    .name = "help",
    .arguments = "[COMMAND | settings | man | completion]",
    .max_arguments = 1,
    .summary = "Describe a command, or the settings",
    .examples = "meander help import\nmeander help settings\n"
                "meander help man | man -l -\n"
                "source <(meander help completion)\n",
    .storeless = true,
    .run = run_help,
};
