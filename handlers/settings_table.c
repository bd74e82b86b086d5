#include "handlers/settings_table.h"

#include "handlers/http/listener.h"
#include "handlers/http/secret.h"

#define MEMBER(type, member) offsetof(struct type, member), sizeof(((struct type *)0)->member)
#define GENERAL(section, name, kind, member, ...)                                                  \
    {                                                                                              \
        section, name, SETTING_##kind, MEMBER(settings, member), .value = __VA_ARGS__              \
    }
#define LAYER(name, kind, member)                                                                  \
    {                                                                                              \
        "layer", name, SETTING_##kind, MEMBER(layer_settings, member), .value = NULL               \
    }

static enum status check_url(const char *text, struct error *err)
{
    size_t scheme = strncmp(text, "http://", 7) == 0 ? 7 : strncmp(text, "https://", 8) ? 0 : 8;
    bool plain = scheme && text[scheme] && text[scheme] != '/' && !strpbrk(text, "\"'<>&?#\\{}");
    for (const unsigned char *c = (const unsigned char *)text; *c; c++)
        plain &= *c > ' ' && *c < 0x7f;
    if (!plain)
        return fail(err, ST_INVALID, "'%s' is not a URL like https://maps.example/geo", text);
    return ST_OK;
}

static enum status check_origin(const char *text, struct error *err)
{
    if (strcmp(text, "*") == 0 || strcmp(text, "none") == 0)
        return ST_OK;
    if (check_url(text, err) != ST_OK || strchr(strstr(text, "//") + 2, '/'))
        return fail(err, ST_INVALID, "'%s' is not *, none or an origin like https://maps.example",
                    text);
    return ST_OK;
}

const struct setting general_settings[] = {
    GENERAL("storage", "store", PATH, store, "STORE",
            "a directory (./meander-data), or hbase://HOST:PORT/TABLE"),
    GENERAL("storage", "block-cache", MEGABYTES, store_options.block_cache_bytes, "MB",
            "memory for blocks read from the store; 0 is off", true),
    GENERAL("storage", "retention", SECONDS, store_options.retention_seconds, "TIME",
            "how long replaced versions stay in the history", true),
    GENERAL("storage", "grace", SECONDS, store_options.grace_seconds, "TIME",
            "how long replaced values stay for clients that are paging", true),

    GENERAL("hbase", "hbase-deadline", SECONDS, store_options.kv.deadline_seconds, "TIME",
            "for one call to HBase, with its retries"),
    GENERAL("hbase", "hbase-user", TEXT, store_options.kv.user, "NAME",
            "for Basic authentication at the gateway"),
    GENERAL("hbase", "hbase-password", TEXT, store_options.kv.password, "TEXT", "its password"),
    GENERAL("hbase", "hbase-kerberos", SWITCH, store_options.kv.kerberos, NULL,
            "authenticate with this process's Kerberos ticket"),
    GENERAL("hbase", "hbase-ca-file", PATH, store_options.kv.ca_file, "FILE",
            "the authorities to trust for hbases://"),

    GENERAL("server", "listen", TEXT, listen, "HOST:PORT",
            "where to listen (127.0.0.1:8080); port 0 picks a free one", .check = listener_check),
    GENERAL("server", "public-url", TEXT, public_url, "URL",
            "the address that clients use, if behind a proxy", .check = check_url),
    GENERAL("server", "tls-certificate", PATH, tls_certificate, "FILE",
            "serve HTTPS with this PEM certificate chain"),
    GENERAL("server", "tls-key", PATH, tls_key, "FILE", "its PEM private key"),
    GENERAL("server", "cors-origins", NAMES, cors_origins, "LIST",
            "the sites whose pages may call the server", .check = check_origin),
    GENERAL("server", "tile-cache", MEGABYTES, tile_cache_bytes, "MB",
            "memory for finished tiles; 0 is off", true),
    GENERAL("server", "drain", SECONDS, drain_seconds, "TIME",
            "how long requests may take to finish at shutdown", true),
    GENERAL("server", "access-log", PATH, access_log, "FILE",
            "append a line for each request; - is standard output"),
    GENERAL("server", "log-level", LEVEL, log_level, "LEVEL", "error, warning, info or debug"),

    GENERAL("service", "title", TEXT, title, "TEXT", "the service's name for people"),
    GENERAL("service", "abstract", TEXT, abstract, "TEXT", "what the service offers"),
    GENERAL("service", "contact", TEXT, contact, "TEXT", "an e-mail address for questions"),
    GENERAL("service", "base-map", TEXT, base_map, "MAP",
            "under the viewer's layers: a layer, or a tile URL with {z}/{x}/{y}"),
    GENERAL("service", "base-map-attribution", TEXT, base_map_attribution, "TEXT",
            "the base map's credit"),

    GENERAL("access", "write-token", TEXT, write_token, "TEXT", "a secret that allows writes"),
    GENERAL("access", "read", NAMES, readers, "LIST", "who may read layers"),
    GENERAL("access", "write", NAMES, writers, "LIST", "who may write layers"),

    GENERAL("limits", "url-bytes", COUNT, server_limits.url_bytes, "N", "the length of a URL"),
    GENERAL("limits", "body-size", MEGABYTES, server_limits.body_bytes, "MB",
            "the size of a request's body"),
    GENERAL("limits", "connections", COUNT, server_limits.connections, "N", "connections in all"),
    GENERAL("limits", "client-connections", COUNT, server_limits.client_connections, "N",
            "connections from one address"),
    GENERAL("limits", "requests", COUNT, server_limits.requests, "N", "requests answered at once"),
    GENERAL("limits", "request-memory", MEGABYTES, server_limits.request_bytes, "MB",
            "memory for one request's XML, filters and features, once they are parsed"),
    GENERAL("limits", "idle-seconds", SECONDS, server_limits.idle_seconds, "TIME",
            "how long a client may neither send nor read"),
    GENERAL("limits", "xml-depth", COUNT, limits.xml_depth, "N", "the nesting of XML"),
    GENERAL("limits", "json-depth", COUNT, limits.json_depth, "N", "the nesting of JSON"),
    GENERAL("limits", "filter-depth", COUNT, limits.filter_depth, "N", "the nesting of a filter"),
    GENERAL("limits", "filter-vertices", COUNT, limits.filter_vertices, "N",
            "the vertices in a filter"),
    GENERAL("limits", "pixels", COUNT, limits.pixels, "N", "the pixels in a map"),
    GENERAL("limits", "nearest-k", COUNT, limits.nearest_k, "N", "the k of a nearest search"),
    GENERAL("limits", "grid-cells", COUNT, limits.grid_cells, "N", "the cells of a density grid"),
    GENERAL("limits", "query-seconds", SECONDS, limits.query_seconds, "TIME",
            "how long one query may compute"),
    GENERAL("limits", "sort-memory", MEGABYTES, limits.sort_memory, "MB",
            "memory for a sort, beyond which it uses the disk"),
    GENERAL("limits", "join-memory", MEGABYTES, limits.join_memory, "MB",
            "memory for a join or a group-by"),
    {0},
};

const struct setting layer_settings[] = {
    LAYER("title", TEXT, title),
    LAYER("abstract", TEXT, abstract),
    LAYER("attribution", TEXT, attribution),
    LAYER("attribution-url", TEXT, attribution_url),
    LAYER("keywords", NAMES, keywords),
    LAYER("styles", PATHS, styles),
    LAYER("read", NAMES, readers),
    LAYER("write", NAMES, writers),
    {0},
};

const struct setting user_settings[] = {
    {"user", "password", SETTING_TEXT, MEMBER(user_settings, password),
     .check = secret_check_password_hash},
    {"user", "tokens", SETTING_NAMES, MEMBER(user_settings, tokens),
     .check = secret_check_token_hash},
    {0},
};

struct settings settings_defaults(void)
{
    static const char *const any_origin[] = {"*"};
    static const char *const anyone[] = {RIGHT_ANYONE};
    static const char *const write_token[] = {RIGHT_WRITE_TOKEN};
    return (struct settings){
        .store = "meander-data",
        .store_options = STORE_DEFAULTS,
        .limits = default_limits,
        .server_limits = {.url_bytes = 64 << 10,
                          .body_bytes = 128 << 20,
                          .connections = 2048,
                          .client_connections = 1024,
                          .requests = 512,
                          .request_bytes = (size_t)2 << 30,
                          .idle_seconds = 60},
        .listen = "127.0.0.1:8080",
        .cors_origins = {any_origin, 1},
        .tile_cache_bytes = 128 << 20,
        .drain_seconds = 30,
        .log_level = LOG_LEVEL_INFO,
        .title = "Meander",
        .readers = {anyone, 1},
        .writers = {write_token, 1},
    };
}

const struct setting *setting_find(const struct setting *table, struct slice name)
{
    for (; table->name; table++) {
        if (slice_equal(slice_of(table->name), name))
            return table;
    }
    return NULL;
}
