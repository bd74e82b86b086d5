#include "base/clock.h"
#include "handlers/cli/command.h"
#include "handlers/cli/import.h"
#include "handlers/cli/signals.h"
#include "handlers/http/server.h"
#include "storage/upkeep.h"

#include <stdio.h>

static void announce(const struct invocation *call, const struct server *server)
{
    static const struct {
        const char *what, *path;
    } addresses[] = {
        {"Viewer", "/"}, {"OGC API", "/collections"}, {"WFS", "/wfs"},
        {"WMS", "/wms"}, {"WMTS", "/wmts"},           {"Tiles", "/tiles/LAYER/{z}/{x}/{y}.png"},
    };
    const char *base = call->settings->public_url ? call->settings->public_url : server_url(server);
    int size = (int)strlen(base);
    size -= base[size - 1] == '/';
    printf("Meander is listening on %s\n", server_url(server));
    for (size_t i = 0; i < COUNT(addresses); i++)
        printf("  %-9s%.*s%s\n", addresses[i].what, size, base, addresses[i].path);
    fflush(stdout);
    clearerr(stdout); /* a server does not need anyone to read this */
}

static void reload(const struct invocation *call, struct server *server)
{
    struct error err;
    struct settings *settings;
    if (settings_load(call->flags, call->flag_count, &settings, &err) == ST_OK &&
        server_reload(server, settings, &err) == ST_OK)
        log_write(LOG_LEVEL_INFO, "reloaded the settings");
    else
        log_write(LOG_LEVEL_ERROR, "kept the old settings: %s", err.message);
}

/* A second signal ends the wait. */
static void drain(struct server *server)
{
    int64_t deadline = clock_steady() + (int64_t)server_drain(server) * 1000000;
    for (bool told = false; server_requests_under_way(server) && clock_steady() < deadline;) {
        if (signals_wait(10) == SIGNAL_STOP)
            return;
        if (!told && server_requests_under_way(server))
            log_write(LOG_LEVEL_INFO, "stopping once the requests under way have finished");
        told = true;
    }
}

static enum status serve(const struct invocation *call, struct server *server, struct store *store,
                         struct error *err)
{
    if (call->argument_count) {
        struct import_options options = {.mode = BULK_REPLACE, .keep_unchanged = true};
        struct names paths = {call->arguments, call->argument_count};
        TRY(import_and_report(store, paths, &options, false, err));
    }
    TRY(signals_catch(err));
    store_preload(store);
    TRY(store_start_upkeep(store, err));
    TRY(server_start(server, store, err));
    announce(call, server);

    for (enum signal_event event; (event = signals_wait(1000)) != SIGNAL_STOP;) {
        if (event == SIGNAL_RELOAD)
            reload(call, server);
        server_tend(server);
    }
    drain(server);
    return ST_OK;
}

static enum status run_serve(struct invocation *call, struct error *err)
{
    /* The server has settings of its own, since it replaces them on a reload. */
    struct settings *settings;
    TRY(settings_load(call->flags, call->flag_count, &settings, err));
    struct server *server;
    TRY(server_open(settings, &server, err));

    struct store *store = NULL;
    enum status status = command_open_store(call, true, &store, err);
    if (status == ST_OK)
        status = serve(call, server, store, err);
    server_close(server);
    store_close(store);
    return status;
}

const struct command serve_command = {
    .name = "serve",
    .arguments = "[FILE...]",
    .max_arguments = ANY_NUMBER,
    .summary = "Serve the store over WFS, WMS, OGC API and tiles, with a viewer",
    .description =
        "Files are imported first, and replace layers of the same names unless they are\n"
        "unchanged since the last time. SIGHUP reloads the settings, styles and\n"
        "certificate. SIGTERM or Ctrl-C lets requests finish, then stops.\n",
    .examples = "meander serve roads.shp places.csv\n"
                "meander serve --listen :8080 --public-url https://maps.example/geo\n"
                "meander serve --store hbase://127.0.0.1:8090/meander --block-cache 4GB\n",
    .settings = (const char *const[]){"listen", "public-url", "tile-cache", "block-cache",
                                      "access-log", "log-level", NULL},
    .run = run_serve,
};
