/* settings_table.h - the one list of settings, from which flags, variables, the file and help all
 * come. */
#pragma once

#include "handlers/settings.h"

enum setting_kind {
    SETTING_TEXT,
    SETTING_PATH,  /* in a file, relative to that file */
    SETTING_NAMES, /* with commas between */
    SETTING_PATHS,
    SETTING_SWITCH,
    SETTING_LEVEL,
    SETTING_COUNT,
    SETTING_MEGABYTES, /* kept as bytes */
    SETTING_SECONDS,
};

struct setting {
    const char *section, *name;
    enum setting_kind kind;
    size_t offset, size; /* of its member */
    const char *value;   /* what help calls its value */
    const char *help;
    bool may_be_zero;

    /* Refuses a text, or an item of a list, that makes no sense; may be NULL. */
    enum status (*check)(const char *text, struct error *err);
};

/* For struct settings, struct layer_settings and struct user_settings. A NULL name ends each. */
extern const struct setting general_settings[], layer_settings[], user_settings[];

/* What a right may name beside users. */
#define RIGHT_ANYONE "anyone"
#define RIGHT_USERS "users"
#define RIGHT_NOBODY "nobody"
#define RIGHT_WRITE_TOKEN "write-token"

struct settings settings_defaults(void);

/* NULL if the table has no such name. */
const struct setting *setting_find(const struct setting *table, struct slice name);

/* Parses the text into its member of `owner`. A relative path is taken from `folder`, which is
 * empty or ends in a slash. */
enum status setting_store(const struct setting *setting, void *owner, const char *text,
                          struct slice folder, struct arena *arena, struct error *err);

/* Reads an INI file over what is there. */
enum status settings_read_file(struct settings *settings, const char *path, struct error *err);
