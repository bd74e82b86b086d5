#include "handlers/settings.h"

#include "handlers/settings_table.h"

#include <ctype.h>
#include <stdlib.h>

static enum status read_variables(struct settings *settings, struct error *err)
{
    for (const struct setting *setting = general_settings; setting->name; setting++) {
        char variable[64] = "MEANDER_", *at = variable + strlen(variable);
        for (const char *c = setting->name; *c; c++)
            *at++ = (char)(*c == '-' ? '_' : toupper((unsigned char)*c));

        const char *text = getenv(variable);
        if (text && *text &&
            setting_store(setting, settings, text, SLICE(""), &settings->arena, err) != ST_OK)
            return error_prefix(err, "%s", variable);
    }
    return ST_OK;
}

static enum status read_all(struct settings *settings, const struct setting_flag *flags,
                            size_t count, struct error *err)
{
    const char *path = getenv("MEANDER_CONFIG");
    for (size_t i = 0; i < count; i++) {
        if (strcmp(flags[i].name, "config") == 0)
            path = flags[i].value;
    }
    if (path && *path)
        TRY(settings_read_file(settings, path, err));
    TRY(read_variables(settings, err));

    for (size_t i = 0; i < count; i++) {
        const struct setting *setting = setting_find(general_settings, slice_of(flags[i].name));
        if (setting && setting_store(setting, settings, flags[i].value, SLICE(""), &settings->arena,
                                     err) != ST_OK)
            return error_prefix(err, "--%s", setting->name);
    }
    if (!settings->tls_certificate != !settings->tls_key)
        return fail(err, ST_INVALID, "HTTPS needs both tls-certificate and tls-key");
    return ST_OK;
}

enum status settings_load(const struct setting_flag *flags, size_t count, struct settings **out,
                          struct error *err)
{
    *out = malloc(sizeof **out);
    if (!*out)
        return fail_memory(err);
    **out = settings_defaults();
    enum status status = read_all(*out, flags, count, err);
    if (status != ST_OK) {
        settings_free(*out);
        *out = NULL;
    }
    return status;
}

void settings_free(struct settings *settings)
{
    if (settings)
        arena_release(&settings->arena);
    free(settings);
}

static int compare_name(const void *name, const void *layer)
{
    return strcmp(name, ((const struct layer_settings *)layer)->name);
}

const struct layer_settings *settings_layer(const struct settings *settings, const char *name)
{
    static const struct layer_settings nothing;
    if (!settings->layer_count)
        return &nothing;
    const struct layer_settings *found =
        bsearch(name, settings->layers, settings->layer_count, sizeof *found, compare_name);
    return found ? found : &nothing;
}

const char *settings_layer_title(const struct settings *settings, const char *name)
{
    const char *title = settings_layer(settings, name)->title;
    return title ? title : name;
}

const struct user_settings *settings_user(const struct settings *settings, struct slice name)
{
    for (size_t i = 0; i < settings->user_count; i++) {
        if (slice_equal(slice_of(settings->users[i].name), name))
            return &settings->users[i];
    }
    return NULL;
}

static bool needs_restart(const struct setting *setting)
{
    static const char *const names[] = {"listen", "url-bytes", "connections", "client-connections"};
    bool needs = strcmp(setting->section, "storage") == 0 || strcmp(setting->section, "hbase") == 0;
    for (size_t i = 0; i < COUNT(names); i++)
        needs |= strcmp(setting->name, names[i]) == 0;
    return needs;
}

static bool is_same(const struct setting *setting, const void *a, const void *b)
{
    if (setting->kind != SETTING_TEXT && setting->kind != SETTING_PATH)
        return memcmp(a, b, setting->size) == 0;
    const char *first = *(const char *const *)a, *second = *(const char *const *)b;
    return first && second ? strcmp(first, second) == 0 : first == second;
}

enum status settings_check_reload(const struct settings *old, const struct settings *fresh,
                                  struct error *err)
{
    if (!old->tls_certificate != !fresh->tls_certificate)
        return fail(err, ST_INVALID, "turning HTTPS on or off needs a restart");
    for (const struct setting *setting = general_settings; setting->name; setting++) {
        if (needs_restart(setting) && !is_same(setting, (const char *)old + setting->offset,
                                               (const char *)fresh + setting->offset))
            return fail(err, ST_INVALID, "changing %s needs a restart", setting->name);
    }
    return ST_OK;
}
