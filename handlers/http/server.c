#include "handlers/http/server.h"

#include "handlers/http/metrics.h"
#include "handlers/http/tls.h"
#include "handlers/http/transport.h"

#include <malloc.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

enum { TRIM_EVERY_TENDS = 10 };

struct server {
    struct site site;
    struct transport *transport;
    char url[sizeof "https://" + LISTENER_AUTHORITY_BYTES];
    unsigned tends;
};

/* Each request takes and frees buffers of about a megabyte. By default glibc would hand those back
 * to the system each time, and the next request would fault every page in again. */
static void tune_process(void)
{
    mallopt(M_MMAP_THRESHOLD, 16 << 20);
    mallopt(M_TRIM_THRESHOLD, 32 << 20);

    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

static enum status prepare(struct server *server, struct settings *settings, struct error *err)
{
    struct site *site = &server->site;
    TRY(configuration_open(settings, &site->configuration, err));
    site->metrics = metrics_create();
    if (!site->metrics)
        return fail_memory(err);
    if (settings->tls_certificate)
        TRY(tls_load(settings->tls_certificate, settings->tls_key, err));
    TRY(listener_bind(settings->listen, &site->listener, err));

    site->scheme = settings->tls_certificate ? "https://" : "http://";
    stpcpy(stpcpy(server->url, site->scheme), site->listener.authority);
    return ST_OK;
}

enum status server_open(struct settings *settings, struct server **out, struct error *err)
{
    struct server *server = calloc(1, sizeof *server);
    if (!server) {
        settings_free(settings);
        return fail_memory(err);
    }
    server->site.listener.socket = -1;
    pthread_mutex_init(&server->site.lock, NULL);
    pthread_mutex_init(&server->site.connections.lock, NULL);
    enum status status = prepare(server, settings, err);
    if (status == ST_OK)
        *out = server;
    else
        server_close(server);
    return status;
}

enum status server_start(struct server *server, struct store *store, struct error *err)
{
    tune_process();
    server->site.store = store;
    return transport_start(&server->site, &server->transport, err);
}

const char *server_url(const struct server *server)
{
    return server->url;
}

enum status server_reload(struct server *server, struct settings *settings, struct error *err)
{
    struct site *site = &server->site;
    struct configuration *old = site->configuration, *fresh;
    TRY(configuration_open(settings, &fresh, err));

    enum status status = settings_check_reload(old->settings, settings, err);
    if (status == ST_OK && settings->tls_certificate)
        status = tls_load(settings->tls_certificate, settings->tls_key, err);
    if (status != ST_OK) {
        configuration_release(fresh);
        return status;
    }
    pthread_mutex_lock(&site->lock);
    site->configuration = fresh;
    pthread_mutex_unlock(&site->lock);
    configuration_release(old);
    log_set_level(settings->log_level);
    return ST_OK;
}

void server_tend(struct server *server)
{
    struct site *site = &server->site;
    connections_end_idle(&site->connections,
                         site->configuration->settings->server_limits.idle_seconds);
    if (++server->tends >= TRIM_EVERY_TENDS && !site->requests) {
        server->tends = 0;
        malloc_trim(0);
    }
}

size_t server_drain(struct server *server)
{
    server->site.draining = true;
    transport_stop_accepting(server->transport);
    return server->site.configuration->settings->drain_seconds;
}

size_t server_requests_under_way(const struct server *server)
{
    return server->site.requests;
}

void server_close(struct server *server)
{
    if (!server)
        return;
    struct site *site = &server->site;
    connections_reset_busy(&site->connections);
    transport_stop(server->transport);
    if (site->listener.socket >= 0)
        close(site->listener.socket);
    tls_unload();
    configuration_release(site->configuration);
    free(site->metrics);
    pthread_mutex_destroy(&site->lock);
    pthread_mutex_destroy(&site->connections.lock);
    free(server);
}
