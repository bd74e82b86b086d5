/* settings.h - what the operator chose. Flags override MEANDER_* variables, which override the
 * file named by --config. Settings are immutable once loaded, so threads may share them.
 *
 * A new setting is a member here, a row in settings_table.c and a row in docs/settings.md. */
#pragma once

#include "base/arena.h"
#include "base/limits.h"
#include "base/log.h"
#include "storage/store.h"

struct text_list {
    const char *const *items;
    size_t count;
};

/* A section [layer NAME]. What is not set is NULL or empty. */
struct layer_settings {
    const char *name;
    const char *title, *abstract;
    const char *attribution, *attribution_url;
    struct text_list keywords;
    struct text_list styles;           /* paths of SLD files; the first is the default */
    struct text_list readers, writers; /* only handlers/http/access.c reads these */
};

/* A section [user NAME]: hashes, never the secrets. */
struct user_settings {
    const char *name;
    const char *password;
    struct text_list tokens;
};

/* The bounds that the HTTP server keeps, beside those on one query. */
struct server_limits {
    size_t url_bytes, body_bytes;
    size_t connections, client_connections;
    size_t requests;      /* being answered at once */
    size_t request_bytes; /* the budget of one's arena */
    size_t idle_seconds;
};

struct settings {
    const char *store; /* an address for store_open() */
    struct store_options store_options;
    struct limits limits;
    struct server_limits server_limits;

    const char *listen, *public_url;
    const char *tls_certificate, *tls_key;
    struct text_list cors_origins;
    size_t tile_cache_bytes; /* 0 is off */
    size_t drain_seconds;
    const char *access_log;
    enum log_level log_level;

    const char *title;              /* of the service; never NULL */
    const char *abstract, *contact; /* may be NULL */
    const char *base_map;           /* a layer's name or a tile URL template; may be NULL */
    const char *base_map_attribution;

    const char *write_token;
    struct text_list readers, writers; /* for layers that name none of their own */
    const struct layer_settings *layers;
    size_t layer_count;
    const struct user_settings *users;
    size_t user_count;

    struct arena arena; /* holds all of the above */
};

/* A setting as the command line gave it, without the dashes. */
struct setting_flag {
    const char *name, *value;
};

/* The flag `config`, or MEANDER_CONFIG, names the file. An error in it is reported with its line.
 * The caller ends *out with settings_free(). */
enum status settings_load(const struct setting_flag *flags, size_t count, struct settings **out,
                          struct error *err);
void settings_free(struct settings *settings); /* accepts NULL */

/* Never NULL: a layer with no section has nothing set. */
const struct layer_settings *settings_layer(const struct settings *settings, const char *name);

/* The layer's title, or else its name. */
const char *settings_layer_title(const struct settings *settings, const char *name);

/* NULL if there is no such user. */
const struct user_settings *settings_user(const struct settings *settings, struct slice name);

/* ST_INVALID if they differ in something that a running server cannot change. */
enum status settings_check_reload(const struct settings *old, const struct settings *fresh,
                                  struct error *err);
