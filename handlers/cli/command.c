#include "handlers/cli/command.h"

#include "base/spelling.h"
#include "base/version.h"
#include "handlers/cli/help.h"
#include "handlers/settings_table.h"

#include <errno.h>
#include <stdio.h>

enum exit_code {
    EXIT_DONE,
    EXIT_FAILED,
    EXIT_USAGE,
    EXIT_REFUSED,
    EXIT_NOT_FOUND,
    EXIT_CONFLICT,
    EXIT_UNAVAILABLE,
    EXIT_DAMAGED,
};

struct parser {
    struct invocation *call;
    char **next; /* the words not yet read, then NULL */
    const char **arguments;
    struct setting_flag *options, *flags;
};

enum status command_find(const char *name, const struct command **out, struct error *err)
{
    struct spelling spelling = {.typed = slice_of(name)};
    for (const struct command *const *command = commands; *command; command++) {
        *out = *command;
        if (strcmp((*command)->name, name) == 0)
            return ST_OK;
        if (!(*command)->hidden)
            spelling_consider(&spelling, (*command)->name);
    }
    *out = NULL;
    return fail(err, ST_INVALID, "there is no command '%s'%s%s%s", name,
                SPELLING_ARGS(spelling, ""));
}

const char *command_option(const struct invocation *call, const char *name)
{
    for (size_t i = 0; i < call->option_count; i++) {
        if (strcmp(call->options[i].name, name) == 0)
            return call->options[i].value;
    }
    return NULL;
}

enum status command_option_all(const struct invocation *call, const char *option, struct names *out,
                               struct error *err)
{
    const char **items = ARENA_NEW(call->arena, const char *, call->option_count + 1);
    if (!items)
        return fail_memory(err);
    *out = (struct names){items, 0};
    for (size_t i = 0; i < call->option_count; i++) {
        if (strcmp(call->options[i].name, option) == 0)
            items[out->count++] = call->options[i].value;
    }
    return ST_OK;
}

enum status command_open_store(const struct invocation *call, bool create, struct store **out,
                               struct error *err)
{
    struct store_options options = call->settings->store_options;
    options.kv.create = create;
    return store_open(call->settings->store, &options, out, err);
}

static enum status refuse_option(const struct command *command, const char *word, struct slice name,
                                 struct error *err)
{
    struct spelling spelling = {.typed = name};
    for (const struct command_option *option = command->options; option && option->name; option++)
        spelling_consider(&spelling, option->name);
    if (command->json)
        spelling_consider(&spelling, "json");
    spelling_consider(&spelling, "help");
    spelling_consider(&spelling, "config");
    for (const struct setting *setting = general_settings; setting->name; setting++)
        spelling_consider(&spelling, setting->name);
    return fail(err, ST_INVALID, "%s has no option '%.*s'%s%s%s", command->name,
                (int)strcspn(word, "="), word, SPELLING_ARGS(spelling, "--"));
}

/* From --name=VALUE or --name VALUE. A value may begin with one dash, as a western box does. */
static enum status take_value(struct parser *parser, const char *attached,
                              struct setting_flag *flag, struct error *err)
{
    if (attached)
        flag->value = attached;
    else if (*parser->next && strncmp(*parser->next, "--", 2) != 0)
        flag->value = *parser->next++;
    else
        return fail(err, ST_INVALID, "--%s needs a value", flag->name);
    return ST_OK;
}

static enum status take_option(struct parser *parser, const struct command_option *option,
                               const char *attached, struct error *err)
{
    if (!option->repeats && command_option(parser->call, option->name))
        return fail(err, ST_INVALID, "--%s is given twice", option->name);
    if (!option->value && attached)
        return fail(err, ST_INVALID, "--%s takes no value", option->name);
    struct setting_flag *flag = &parser->options[parser->call->option_count++];
    *flag = (struct setting_flag){option->name, ""};
    return option->value ? take_value(parser, attached, flag, err) : ST_OK;
}

static enum status parse_option(struct parser *parser, const char *word, struct error *err)
{
    struct invocation *call = parser->call;
    const char *start = word + (word[1] == '-' ? 2 : 1);
    struct slice name = {start, strcspn(start, "=")};
    const char *attached = start[name.size] ? start + name.size + 1 : NULL;
    if (word[1] != '-')
        return refuse_option(call->command, word, name, err);

    const struct command_option *option = call->command->options;
    for (; option && option->name; option++) {
        if (slice_equal(slice_of(option->name), name))
            return take_option(parser, option, attached, err);
    }
    if (call->command->json && strcmp(word, "--json") == 0) {
        call->json = true;
        return ST_OK;
    }

    const struct setting *setting = setting_find(general_settings, name);
    if (!setting && !slice_equal(name, SLICE("config")))
        return refuse_option(call->command, word, name, err);
    struct setting_flag *flag = &parser->flags[call->flag_count++];
    flag->name = setting ? setting->name : "config";
    if (setting && setting->kind == SETTING_SWITCH && !attached)
        attached = "yes";
    return take_value(parser, attached, flag, err);
}

static enum status parse(struct invocation *call, char **words, size_t count, struct error *err)
{
    struct parser parser = {
        .call = call,
        .next = words,
        .arguments = ARENA_NEW(call->arena, const char *, count + 1),
        .options = ARENA_NEW(call->arena, struct setting_flag, count + 1),
        .flags = ARENA_NEW(call->arena, struct setting_flag, count + 1),
    };
    if (!parser.arguments || !parser.options || !parser.flags)
        return fail_memory(err);
    call->arguments = parser.arguments;
    call->options = parser.options;
    call->flags = parser.flags;

    for (bool options_ended = false; *parser.next;) {
        const char *word = *parser.next++;
        if (options_ended || word[0] != '-' || !word[1])
            parser.arguments[call->argument_count++] = word;
        else if (strcmp(word, "--") == 0)
            options_ended = true;
        else
            TRY(parse_option(&parser, word, err));
    }

    const struct command *command = call->command;
    if (call->argument_count < command->min_arguments)
        return fail(err, ST_INVALID, "%s needs %s", command->name, command->arguments);
    if (call->argument_count > command->max_arguments)
        return fail(err, ST_INVALID, "'%s' is one argument too many for %s",
                    call->arguments[command->max_arguments], command->name);
    return ST_OK;
}

static bool has_flag(char **words, const char *flag, const char *short_flag)
{
    for (; *words && strcmp(*words, "--") != 0; words++) {
        if (strcmp(*words, flag) == 0 || strcmp(*words, short_flag) == 0)
            return true;
    }
    return false;
}

static enum status run(struct invocation *call, char **words, size_t count, struct error *err)
{
    if (has_flag(words, "--version", "-V")) {
        puts("meander " MEANDER_VERSION);
        return ST_OK;
    }
    bool wants_help = has_flag(words, "--help", "-h");
    if (!count || (wants_help && words[0][0] == '-')) {
        help_overview();
        return ST_OK;
    }

    call->misused = true;
    if (words[0][0] == '-')
        return fail(err, ST_INVALID, "the command comes before '%s'", words[0]);
    TRY(command_find(words[0], &call->command, err));
    if (wants_help) {
        help_for_command(call->command);
        return ST_OK;
    }
    TRY(parse(call, words + 1, count - 1, err));
    struct settings *settings = NULL;
    if (!call->command->storeless) {
        TRY(settings_load(call->flags, call->flag_count, &settings, err));
        log_set_level(settings->log_level);
    }

    call->misused = false;
    call->settings = settings;
    enum status status = call->command->run(call, err);
    settings_free(settings);
    return status;
}

static enum exit_code exit_code_for(enum status status)
{
    switch (status) {
    case ST_INVALID:
    case ST_UNSUPPORTED:
    case ST_LIMIT:
        return EXIT_REFUSED;
    case ST_NOT_FOUND:
    case ST_GONE:
        return EXIT_NOT_FOUND;
    case ST_EXISTS:
    case ST_CONFLICT:
    case ST_PRECONDITION:
        return EXIT_CONFLICT;
    case ST_UNAVAILABLE:
        return EXIT_UNAVAILABLE;
    case ST_CORRUPT:
        return EXIT_DAMAGED;
    default:
        return EXIT_FAILED;
    }
}

static void report(const struct invocation *call, struct error *err)
{
    /* Messages quote users' files, which must not be able to drive the terminal. */
    for (char *c = err->message; *c; c++) {
        if (((unsigned char)*c < ' ' && *c != '\n') || *c == 0x7f)
            *c = '?';
    }
    fprintf(stderr, "meander: %s\n", err->message);
    if (call->misused)
        fprintf(stderr, "Try 'meander %s%s--help'.\n", call->command ? call->command->name : "",
                call->command ? " " : "");
}

int command_main(int argc, char **argv)
{
    struct arena arena = {0};
    struct invocation call = {.arena = &arena};
    struct error err = {0};
    enum status status = run(&call, argv + 1, (size_t)argc - 1, &err);
    arena_release(&arena);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == ST_OK)
        status = fail(&err, ST_IO, "cannot write the output: %s", strerror(errno));
    if (status == ST_OK)
        return EXIT_DONE;
    call.misused &= status != ST_NO_MEMORY;
    report(&call, &err);
    return (int)(call.misused ? EXIT_USAGE : exit_code_for(status));
}
