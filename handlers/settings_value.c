/* Reads one setting's text as its kind of value. */
#include "handlers/settings_table.h"

#include "base/escape.h"
#include "base/number.h"

#include <strings.h>

struct unit {
    const char *suffix;
    uint64_t factor;
};

static const struct quantity {
    const char *expected;
    struct unit units[8];
} quantities[] = {
    [SETTING_COUNT] = {"a whole number", {{"", 1}}},
    [SETTING_MEGABYTES] = {"a number of megabytes, or a size like 64KB or 2GB",
                           {{"", 1 << 20}, {"KB", 1 << 10}, {"MB", 1 << 20}, {"GB", 1 << 30}}},
    [SETTING_SECONDS] = {"a number of seconds, or a time like 5m, 12h or 7d",
                         {{"", 1}, {"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}}},
};

static enum status store_quantity(const struct setting *setting, void *member, const char *text,
                                  struct error *err)
{
    const struct quantity *quantity = &quantities[setting->kind];
    size_t digits = strspn(text, "0123456789");
    const char *suffix = text + digits + strspn(text + digits, " ");
    const struct unit *unit = quantity->units;
    while (unit->suffix && strcasecmp(unit->suffix, suffix) != 0)
        unit++;
    if (!digits || !unit->suffix)
        return fail(err, ST_INVALID, "'%s' is not %s", text, quantity->expected);

    /* Small enough for any member, and for times in microseconds. */
    uint64_t most = setting->kind == SETTING_MEGABYTES ? SIZE_MAX >> 16 : UINT32_MAX;
    int64_t number;
    if (!number_parse_integer((struct slice){text, digits}, &number) ||
        (uint64_t)number > most / unit->factor)
        return fail(err, ST_INVALID, "'%s' is too large", text);
    if (!number && !setting->may_be_zero)
        return fail(err, ST_INVALID, "it must be above 0");

    uint64_t value = (uint64_t)number * unit->factor;
    if (setting->size == sizeof(uint32_t))
        *(uint32_t *)member = (uint32_t)value;
    else
        *(uint64_t *)member = value;
    return ST_OK;
}

static int find_word(const char *const *words, size_t count, const char *text)
{
    for (size_t i = 0; i < count; i++) {
        if (strcasecmp(words[i], text) == 0)
            return (int)i;
    }
    return -1;
}

static enum status store_switch(bool *member, const char *text, struct error *err)
{
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1"};
    int found = find_word(words, COUNT(words), text);
    if (found < 0)
        return fail(err, ST_INVALID, "'%s' is not yes or no", text);
    *member = found % 2;
    return ST_OK;
}

static enum status store_level(enum log_level *member, const char *text, struct error *err)
{
    static const char *const words[] = {"error", "warning", "info", "debug"};
    int found = find_word(words, COUNT(words), text);
    if (found < 0)
        return fail(err, ST_INVALID, "'%s' is not error, warning, info or debug", text);
    *member = (enum log_level)found;
    return ST_OK;
}

static enum status store_text(const struct setting *setting, const char **member, struct slice text,
                              struct slice folder, struct arena *arena, struct error *err)
{
    bool is_path = setting->kind == SETTING_PATH || setting->kind == SETTING_PATHS;
    if (!text.size)
        return fail(err, ST_INVALID, "a value is missing");
    if (!is_path && !utf8_valid(text))
        return fail(err, ST_INVALID, "the text is not UTF-8");
    if (!is_path || text.data[0] == '/' || slice_equal(text, SLICE("-")) ||
        memmem(text.data, text.size, "://", 3))
        folder = SLICE("");

    char *copy = arena_alloc(arena, folder.size + text.size + 1, 1);
    if (!copy)
        return fail_memory(err);
    memcpy(mempcpy(copy, folder.data, folder.size), text.data, text.size);
    *member = copy;
    return setting->check ? setting->check(copy, err) : ST_OK;
}

static enum status store_list(const struct setting *setting, struct text_list *member,
                              const char *text, struct slice folder, struct arena *arena,
                              struct error *err)
{
    size_t count = 1;
    for (const char *c = text; *c; c++)
        count += *c == ',';
    const char **items = ARENA_NEW(arena, const char *, count);
    if (!items)
        return fail_memory(err);

    for (size_t i = 0; i < count; i++) {
        text += strspn(text, ", \t");
        struct slice item = {text, strcspn(text, ",")};
        text += item.size;
        while (item.size && strchr(" \t", item.data[item.size - 1]))
            item.size--;
        TRY(store_text(setting, &items[i], item, folder, arena, err));
    }
    *member = (struct text_list){items, count};
    return ST_OK;
}

enum status setting_store(const struct setting *setting, void *owner, const char *text,
                          struct slice folder, struct arena *arena, struct error *err)
{
    void *member = (char *)owner + setting->offset;
    switch (setting->kind) {
    case SETTING_TEXT:
    case SETTING_PATH:
        return store_text(setting, member, slice_of(text), folder, arena, err);
    case SETTING_NAMES:
    case SETTING_PATHS:
        return store_list(setting, member, text, folder, arena, err);
    case SETTING_SWITCH:
        return store_switch(member, text, err);
    case SETTING_LEVEL:
        return store_level(member, text, err);
    default:
        return store_quantity(setting, member, text, err);
    }
}
