#include "handlers/http/transport.h"

#include "handlers/http/exchange.h"
#include "handlers/http/headers.h"
#include "handlers/http/tls.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    /* A connection's memory holds its URL, this much more for headers, and then each chunk of a
     * long reply. The library clears all of it after every request, so more is not free. */
    HEADER_BYTES = 48 << 10,
    /* Connections past a limit that are accepted only to be told so. */
    REFUSED_CONNECTIONS = 128,
    STACK_BYTES = 8 << 20,
};

struct transport {
    struct MHD_Daemon *daemon;
    struct site *site;
};

/* All that belongs to one connection. */
struct channel {
    struct connection connection;
    struct exchange exchange;
};

const char *request_header(const struct request *request, const char *name)
{
    return MHD_lookup_connection_value(exchange_of(request)->transport, MHD_HEADER_KIND, name);
}

static void on_connection(void *context, struct MHD_Connection *handle, void **slot,
                          enum MHD_ConnectionNotificationCode event)
{
    struct site *site = context;
    struct channel *channel = *slot;
    if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
        if (channel)
            connections_remove(&site->connections, &channel->connection);
        free(channel);
        return;
    }

    *slot = channel = calloc(1, sizeof *channel);
    if (!channel)
        return;
    struct configuration *configuration = site_configuration(site);
    connections_add(
        &site->connections, &channel->connection,
        MHD_get_connection_info(handle, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd,
        MHD_get_connection_info(handle, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr,
        &configuration->settings->server_limits);
    configuration_release(configuration);
}

/* The one place where the library shows the URL as it was sent. */
static void *on_url(void *site, const char *url, struct MHD_Connection *handle)
{
    struct channel *channel =
        MHD_get_connection_info(handle, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    if (!channel)
        return NULL;
    exchange_begin(&channel->exchange, site, &channel->connection, handle, url ? url : "");
    return &channel->exchange;
}

static size_t leave_encoded(void *context, struct MHD_Connection *handle, char *text)
{
    (void)context, (void)handle;
    return strlen(text);
}

static ssize_t on_read(void *context, uint64_t position, char *out, size_t room)
{
    (void)position;
    struct exchange *exchange = context;
    struct reply *reply = &exchange->reply;
    if (!exchange_continue(exchange)) {
        connection_reset(exchange->connection);
        return MHD_CONTENT_READER_END_WITH_ERROR;
    }
    size_t size = reply->unsent.size < room ? reply->unsent.size : room;
    if (!size)
        return MHD_CONTENT_READER_END_OF_STREAM;
    memcpy(out, reply->unsent.data, size);
    reply->unsent = (struct slice){reply->unsent.data + size, reply->unsent.size - size};
    reply->bytes_sent += size;
    return (ssize_t)size;
}

static struct MHD_Response *make_response(struct exchange *exchange)
{
    struct reply *reply = &exchange->reply;
    bool head = strcmp(exchange->verb, MHD_HTTP_METHOD_HEAD) == 0;
    if (!reply->stream) {
        reply->bytes_sent = head ? 0 : reply->unsent.size;
        return MHD_create_response_from_buffer(reply->unsent.size, (void *)reply->unsent.data,
                                               MHD_RESPMEM_PERSISTENT);
    }
    struct MHD_Response *response =
        MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, 64 << 10, on_read, exchange, NULL);

    /* The library would end a chunked reply to HEAD with a last chunk, which no client expects. */
    if (response && head)
        MHD_set_response_options(response, MHD_RF_HTTP_1_0_COMPATIBLE_STRICT, MHD_RO_END);
    return response;
}

static bool add_header(void *response, const char *name, const char *value)
{
    return MHD_add_response_header(response, name, value) == MHD_YES;
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *handle, const char *path,
                                  const char *verb, const char *version, const char *upload,
                                  size_t *upload_size, void **slot)
{
    (void)context, (void)path;
    struct exchange *exchange = *slot;
    if (!exchange)
        return MHD_NO;
    if (!exchange->verb && exchange_admit(exchange, verb, version))
        return MHD_YES;
    if (*upload_size) {
        struct slice piece = {upload, *upload_size};
        *upload_size = 0;
        return exchange_receive(exchange, piece) ? MHD_YES : MHD_NO;
    }
    /* While it shuts down, the library may call again for a request that has been answered. */
    if (exchange->reply.code || !exchange_answer(exchange))
        return MHD_NO;

    struct MHD_Response *response = make_response(exchange);
    if (!response)
        return MHD_NO;
    enum MHD_Result result = headers_list(exchange, add_header, response)
                                 ? MHD_queue_response(handle, exchange->reply.code, response)
                                 : MHD_NO;
    MHD_destroy_response(response);
    return result;
}

static void on_end(void *context, struct MHD_Connection *handle, void **slot,
                   enum MHD_RequestTerminationCode reason)
{
    (void)context, (void)handle;
    if (*slot)
        exchange_end(*slot, reason == MHD_REQUEST_TERMINATED_COMPLETED_OK);
}

__attribute__((format(printf, 2, 0))) static void on_log(void *context, const char *format,
                                                         va_list arguments)
{
    (void)context;
    char message[400];
    vsnprintf(message, sizeof message, format, arguments);
    log_write(LOG_LEVEL_DEBUG, "http: %.*s", (int)strcspn(message, "\n"), message);
}

static struct MHD_Daemon *start_daemon(struct site *site)
{
    const struct settings *settings = site->configuration->settings;
    const struct server_limits *limits = &settings->server_limits;
    bool tls = settings->tls_certificate;

    /* It is given no timeout: its threads would spin for the last second of each. */
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, site->listener.socket, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, (intptr_t)(limits->url_bytes + HEADER_BYTES), NULL},
        {MHD_OPTION_CONNECTION_LIMIT, (intptr_t)limits->connections + 2L * REFUSED_CONNECTIONS,
         NULL},
        {MHD_OPTION_PER_IP_CONNECTION_LIMIT,
         (intptr_t)limits->client_connections + REFUSED_CONNECTIONS, NULL},
        {MHD_OPTION_THREAD_STACK_SIZE, STACK_BYTES, NULL},
        {tls ? MHD_OPTION_HTTPS_PRIORITIES : MHD_OPTION_END, 0, TLS_PRIORITIES},
        {MHD_OPTION_HTTPS_CERT_CALLBACK, 0, (void *)tls_present},
        {MHD_OPTION_END, 0, NULL},
    };
    unsigned flags = MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
                     MHD_USE_ERROR_LOG | (tls ? MHD_USE_TLS : 0);
    // clang-format off
    return MHD_start_daemon(flags, 0, NULL, NULL, on_request, site,
                            MHD_OPTION_EXTERNAL_LOGGER, on_log, NULL,
                            MHD_OPTION_NOTIFY_CONNECTION, on_connection, site,
                            MHD_OPTION_URI_LOG_CALLBACK, on_url, site,
                            MHD_OPTION_UNESCAPE_CALLBACK, leave_encoded, NULL,
                            MHD_OPTION_NOTIFY_COMPLETED, on_end, NULL,
                            MHD_OPTION_ARRAY, options,
                            MHD_OPTION_END);
    // clang-format on
}

enum status transport_start(struct site *site, struct transport **out, struct error *err)
{
    if (listen(site->listener.socket, SOMAXCONN) != 0)
        return fail(err, ST_IO, "cannot listen on %s: %s", site->listener.authority,
                    strerror(errno));
    struct transport *transport = malloc(sizeof *transport);
    if (!transport)
        return fail_memory(err);
    *transport = (struct transport){start_daemon(site), site};
    if (!transport->daemon) {
        free(transport);
        return fail(err, ST_IO, "cannot start the HTTP server; --log-level debug tells why");
    }
    *out = transport;
    return ST_OK;
}

void transport_stop_accepting(struct transport *transport)
{
    MHD_quiesce_daemon(transport->daemon);
    shutdown(transport->site->listener.socket, SHUT_RDWR);
}

void transport_stop(struct transport *transport)
{
    if (!transport)
        return;
    transport_stop_accepting(transport);
    MHD_stop_daemon(transport->daemon);
    free(transport);
}
