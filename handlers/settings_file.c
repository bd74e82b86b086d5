/* The settings file; inih is behind this module. */
#include "handlers/settings_table.h"

#include "base/spelling.h"

#include <errno.h>
#include <ini.h>
#include <stdio.h>
#include <stdlib.h>

enum { LINE_BYTES = 16 << 10 };

/* A user named in a right, who may be defined further down. */
struct mention {
    const char *name;
    int line;
};

struct reading {
    struct settings *settings;
    FILE *file;
    struct slice folder;
    int line;
    bool failed;
    struct error *err;

    const char *section;
    const struct setting *table;
    void *owner;
    uint64_t seen; /* a bit for each row of the table that this section has set */
    struct buffer layers, users, mentions;
};

static bool is_reserved(const char *name)
{
    return strcmp(name, RIGHT_ANYONE) == 0 || strcmp(name, RIGHT_USERS) == 0 ||
           strcmp(name, RIGHT_NOBODY) == 0 || strcmp(name, RIGHT_WRITE_TOKEN) == 0;
}

/* Both kinds of named section begin with their name. */
static enum status begin_named(struct reading *reading, struct buffer *list, size_t size,
                               const char *name)
{
    for (size_t at = 0; at < list->size; at += size) {
        if (strcmp(*(const char **)(void *)(list->data + at), name) == 0)
            return fail(reading->err, ST_INVALID, "'%s' has a section already", name);
    }
    reading->owner = buffer_extend(list, size);
    if (!reading->owner)
        return fail_memory(reading->err);
    memset(reading->owner, 0, size);
    *(const char **)reading->owner = name;
    return ST_OK;
}

static enum status begin_section(struct reading *reading, struct slice heading)
{
    struct error *err = reading->err;
    char *section = arena_copy(&reading->settings->arena, heading.data, heading.size);
    if (!section)
        return fail_memory(err);
    for (size_t size = heading.size; size && section[size - 1] == ' ';)
        section[--size] = '\0';
    section += strspn(section, " ");
    char *name = section + strcspn(section, " ");
    if (*name)
        *name++ = '\0';
    name += strspn(name, " ");
    reading->section = section;
    reading->seen = 0;

    if (strcmp(section, "layer") == 0) {
        reading->table = layer_settings;
        if (!name_is_legal(name))
            return fail(err, ST_INVALID, "'%s' cannot be a layer's name: write [layer NAME]", name);
        return begin_named(reading, &reading->layers, sizeof(struct layer_settings), name);
    }
    if (strcmp(section, "user") == 0) {
        reading->table = user_settings;
        if (!*name || strpbrk(name, ":, \"") || is_reserved(name))
            return fail(err, ST_INVALID, "'%s' cannot be a user's name: write [user NAME]", name);
        return begin_named(reading, &reading->users, sizeof(struct user_settings), name);
    }

    reading->table = general_settings;
    reading->owner = reading->settings;
    struct spelling spelling = {.typed = slice_of(section)};
    spelling_consider(&spelling, "layer");
    spelling_consider(&spelling, "user");
    for (const struct setting *setting = general_settings; setting->name; setting++) {
        if (!*name && strcmp(setting->section, section) == 0)
            return ST_OK;
        spelling_consider(&spelling, setting->section);
    }
    return fail(err, ST_INVALID, "there is no section [%.*s]%s%s%s", SLICE_ARGS(heading),
                SPELLING_ARGS(spelling, ""));
}

/* Counts lines and follows headings, since inih tells neither lines nor long or empty sections. */
static char *next_line(char *line, int size, void *context)
{
    struct reading *reading = context;
    if (reading->failed || !fgets(line, size, reading->file))
        return NULL;
    reading->line++;

    const char *start = line + (strncmp(line, "\xef\xbb\xbf", 3) == 0 ? 3 : 0);
    start += strspn(start, " \t");
    const char *end = *start == '[' ? strchr(start, ']') : NULL;
    if (!strchr(line, '\n') && !feof(reading->file))
        reading->failed = fail(reading->err, ST_INVALID, "the line is too long, or is not UTF-8");
    else if (end)
        reading->failed = begin_section(reading, (struct slice){start + 1, end - start - 1});
    return reading->failed ? NULL : line;
}

static enum status set_value(struct reading *reading, const char *name, const char *value)
{
    struct error *err = reading->err;
    const struct setting *setting = setting_find(reading->table, slice_of(name));
    if (!setting) {
        struct spelling spelling = {.typed = slice_of(name)};
        for (setting = reading->table; setting->name; setting++)
            spelling_consider(&spelling, setting->name);
        return fail(err, ST_INVALID, "there is no setting '%s' here%s%s%s", name,
                    SPELLING_ARGS(spelling, ""));
    }
    if (!reading->section || strcmp(setting->section, reading->section) != 0)
        return fail(err, ST_INVALID, "'%s' belongs under [%s]", name, setting->section);

    uint64_t bit = UINT64_C(1) << (setting - reading->table);
    if (reading->seen & bit)
        return fail(err, ST_INVALID, "'%s' is set twice in this section", name);
    reading->seen |= bit;
    if (setting_store(setting, reading->owner, value, reading->folder, &reading->settings->arena,
                      err) != ST_OK)
        return error_prefix(err, "%s", name);

    if (strcmp(name, "read") == 0 || strcmp(name, "write") == 0) {
        const struct text_list *list = (void *)((char *)reading->owner + setting->offset);
        for (size_t i = 0; i < list->count; i++)
            buffer_append(&reading->mentions, &(struct mention){list->items[i], reading->line},
                          sizeof(struct mention));
    }
    return buffer_status(&reading->mentions, err);
}

static int on_value(void *context, const char *section, const char *name, const char *value)
{
    (void)section;
    struct reading *reading = context;
    reading->failed = set_value(reading, name, value) != ST_OK;
    return !reading->failed;
}

static enum status check_mentions(struct reading *reading)
{
    const struct mention *mentions = BUFFER_ITEMS(&reading->mentions, struct mention);
    for (size_t i = 0; i < BUFFER_COUNT(&reading->mentions, struct mention); i++) {
        const char *name = mentions[i].name;
        reading->line = mentions[i].line;
        if (!is_reserved(name) && !settings_user(reading->settings, slice_of(name)))
            return fail(reading->err, ST_INVALID,
                        "there is no [user %s]; a right names users, or anyone, users, "
                        "write-token or nobody",
                        name);
    }
    return ST_OK;
}

static int compare_layers(const void *a, const void *b)
{
    return strcmp(((const struct layer_settings *)a)->name,
                  ((const struct layer_settings *)b)->name);
}

static enum status keep_named(struct reading *reading)
{
    struct settings *settings = reading->settings;
    settings->layer_count = BUFFER_COUNT(&reading->layers, struct layer_settings);
    settings->user_count = BUFFER_COUNT(&reading->users, struct user_settings);
    if (settings->layer_count)
        qsort(reading->layers.data, settings->layer_count, sizeof *settings->layers,
              compare_layers);
    settings->layers = arena_copy(&settings->arena, reading->layers.data, reading->layers.size);
    settings->users = arena_copy(&settings->arena, reading->users.data, reading->users.size);
    return settings->layers && settings->users ? ST_OK : fail_memory(reading->err);
}

static enum status parse(struct reading *reading)
{
    /* A value runs to the end of its line, so titles and URLs may hold semicolons. */
    ini_allow_inline_comments = false;
    ini_allow_multiline = false;
    ini_stop_on_first_error = true;
    ini_max_line = LINE_BYTES;

    int bad_line = ini_parse_stream(next_line, reading, on_value, reading);
    if (reading->failed)
        return reading->err->status;
    if (ferror(reading->file))
        return fail(reading->err, ST_INVALID, "cannot read it: %s", strerror(errno));
    if (bad_line)
        return fail(reading->err, ST_INVALID, "expected [section], name = value or # comment");
    TRY(keep_named(reading));
    return check_mentions(reading);
}

enum status settings_read_file(struct settings *settings, const char *path, struct error *err)
{
    const char *slash = strrchr(path, '/');
    struct reading reading = {
        .settings = settings,
        .file = fopen(path, "re"),
        .folder = {path, slash ? (size_t)(slash + 1 - path) : 0},
        .err = err,
        .table = general_settings,
    };
    if (!reading.file)
        return fail(err, ST_INVALID, "cannot open the settings %s: %s", path, strerror(errno));

    enum status status = parse(&reading);
    if (status != ST_OK)
        error_set(err, status, "%s:%d: %s", path, reading.line, err->message);
    fclose(reading.file);
    buffer_free(&reading.layers);
    buffer_free(&reading.users);
    buffer_free(&reading.mentions);
    return status;
}
