#include "handlers/cli/manual.h"

#include "base/version.h"
#include "handlers/cli/help.h"
#include "handlers/settings_table.h"

#include <stdio.h>

/* Prints markup as it is, then the text so that roff takes none of it for markup. */
static void roff(const char *markup, const char *text)
{
    fputs(markup, stdout);
    for (const char *c = text; *c; c++) {
        if ((c == text || c[-1] == '\n') && *c == '.')
            fputs("\\&", stdout);
        const char *escape = *c == '\\' ? "\\e" : *c == '-' ? "\\-" : *c == '\'' ? "\\(aq" : NULL;
        if (escape)
            fputs(escape, stdout);
        else if (*c != '\n' || c[1])
            putchar(*c);
    }
}

static void roff_option(const char *name, const char *value, const char *help)
{
    roff("\n.TP\n\\fB\\-\\-", name);
    roff("\\fI ", value ? value : "");
    roff("\\fR\n", help);
}

static void roff_command(const struct command *command)
{
    roff("\n.SS meander ", command->name);
    roff(" ", command->arguments);
    roff("\n", command->summary);
    roff(".\n", command->description ? command->description : "");
    help_each_option(command, roff_option);
    roff("\n.PP\n.EX\n", command->examples ? command->examples : "");
    roff("\n.EE", "");
}

void manual_print_page(void)
{
    roff(".TH MEANDER 1 \"\" \"Meander " MEANDER_VERSION "\"\n.SH NAME\nmeander \\- ",
         "store very large vector data, and serve it to maps");
    roff("\n.SH SYNOPSIS\n.B meander\n", "COMMAND [ARGUMENT...] [OPTION...]");
    roff("\n.SH COMMANDS", "");
    for (const struct command *const *command = commands; *command; command++) {
        if (!(*command)->hidden)
            roff_command(*command);
    }

    roff("\n.SH SETTINGS\n", HELP_ON_SETTINGS);
    const char *section = "";
    for (const struct setting *setting = general_settings; setting->name; setting++) {
        if (strcmp(section, setting->section) != 0)
            printf("\n.SS [%s]", section = setting->section);
        roff_option(setting->name, setting->value, setting->help);
    }
    roff("\n.SH EXIT STATUS\n", HELP_ON_EXIT_CODES);
    roff("\n.SH FILES\n.TP\n", "/etc/meander/meander.ini");
    roff("\n", "The settings of the systemd service.");
    roff("\n.TP\n", "/usr/share/doc/meander");
    roff("\n", "The whole manual.");
    putchar('\n');
}

static void print_flag(const char *name, const char *value, const char *help)
{
    (void)value, (void)help;
    printf(" --%s", name);
}

void manual_print_completion(void)
{
    puts("# bash completion for meander. Whatever is not a command or an option is a file.\n"
         "_meander() {\n"
         "    local word=${COMP_WORDS[COMP_CWORD]} words=");
    printf("    if ((COMP_CWORD == 1)) || [[ ${COMP_WORDS[1]} == help ]]; then\n"
           "        words='--help --version");
    for (const struct command *const *command = commands; *command; command++) {
        if (!(*command)->hidden)
            printf(" %s", (*command)->name);
    }
    puts("'\n"
         "    elif [[ $word == -* ]]; then\n"
         "        case ${COMP_WORDS[1]} in");
    for (const struct command *const *command = commands; *command; command++) {
        printf("        %s) words='--help", (*command)->name);
        help_each_option(*command, print_flag);
        puts("' ;;");
    }
    puts("        esac\n"
         "    fi\n"
         "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$word\")\n"
         "}\n"
         "complete -o default -F _meander meander");
}
