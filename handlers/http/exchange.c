#include "handlers/http/exchange.h"

#include "base/clock.h"
#include "handlers/http/access_log.h"
#include "handlers/http/budget.h"
#include "handlers/http/headers.h"
#include "handlers/http/metrics.h"
#include "handlers/http/site.h"
#include "handlers/http/target.h"

#include <strings.h>

/* In the access log and the metrics, by nginx's custom. */
enum { CODE_CUT_SHORT = 499 };

static bool is_abandoned(void *connection)
{
    return connection_is_gone(connection);
}

void exchange_begin(struct exchange *exchange, struct site *site, struct connection *connection,
                    void *transport, const char *url)
{
    struct configuration *configuration = site_configuration(site);
    *exchange = (struct exchange){
        .request = {.path = "/",
                    .base_url = "",
                    .body = SLICE(""),
                    .settings = configuration->settings,
                    .store = site->store,
                    .arena = &exchange->arena,
                    .work = &exchange->work},
        .site = site,
        .connection = connection,
        .transport = transport,
        .configuration = configuration,
        .arena.budget = configuration->settings->server_limits.request_bytes,
        .work = {.limits = &configuration->settings->limits,
                 .abandoned = is_abandoned,
                 .context = connection},
        .began = clock_steady(),
        .client = connection->client,
    };
    exchange->url = arena_string(&exchange->arena, url);
}

/* The query's time runs only between these two, so waiting for the client costs it nothing. */
static int64_t start_computing(struct exchange *exchange)
{
    int64_t now = clock_steady();
    int64_t allowed = (int64_t)exchange->work.limits->query_seconds * 1000000;
    exchange->work.deadline = now + allowed - exchange->micros_computing;
    connection_enter(exchange->connection, PHASE_COMPUTING, now);
    return now;
}

static void stop_computing(struct exchange *exchange, int64_t started)
{
    int64_t now = clock_steady();
    exchange->work.deadline = 0;
    exchange->micros_computing += now - started;
    connection_enter(exchange->connection, PHASE_TRANSFER, now);
}

/* curl labels any body as a form unless told otherwise, so XML and JSON are told by their start. */
static bool is_form(const struct request *request)
{
    const char *type = request_header(request, "Content-Type");
    const char *start = request->body.data + strspn(request->body.data, " \t\r\n");
    return request->method == METHOD_POST && type &&
           strncasecmp(type, FORM_TYPE, strlen(FORM_TYPE)) == 0 &&
           !strchr("<{[\x1e\xef\xfe\xff", *start);
}

static enum status handle(struct exchange *exchange, struct error *err)
{
    struct request *request = &exchange->request;
    if (exchange->refused)
        return err->status;
    if (exchange->body.size) {
        request->body = (struct slice){buffer_string(&exchange->body), exchange->body.size};
        if (!request->body.data)
            return fail_memory(err);
        request->has_form = is_form(request);
        if (request->has_form)
            TRY(target_add_parameters(request, request->body, err));
    }

    /* A browser's question carries no credentials, so it is answered from the routes alone. */
    if (!exchange->route || headers_ask_permission(request)) {
        reply_begin(request, 204, NULL);
        headers_allow(request, exchange->allowed_methods);
    } else {
        TRY(exchange->route->handle(request, err));
    }
    return reply_prepare(request, err);
}

static void log_failure(const struct exchange *exchange, enum log_level least)
{
    enum status status = exchange->error.status;
    enum log_level level = status_http_code(status) >= 500 ? LOG_LEVEL_ERROR : least;
    if (status == ST_CANCELLED || (exchange->refused && status == ST_UNAVAILABLE))
        level = LOG_LEVEL_DEBUG;
    log_write(level, "%.20s %.200s: %s", exchange->verb, exchange->request.path,
              exchange->error.message);
}

bool exchange_answer(struct exchange *exchange)
{
    struct request *request = &exchange->request;
    struct error *err = &exchange->error;
    int64_t started = start_computing(exchange);
    enum status status = handle(exchange, err);
    if (status != ST_OK) {
        err->status = status;
        budget_end_memory(request, err);
        log_failure(exchange, LOG_LEVEL_DEBUG);
        reply_error(request, exchange->route, err);
        if (exchange->refusal_code)
            exchange->reply.code = exchange->refusal_code;
        if (exchange->refusal_code == 405)
            headers_allow(request, exchange->allowed_methods);
        status = status == ST_CANCELLED ? status : reply_prepare(request, err);
    }
    stop_computing(exchange, started);
    return status == ST_OK;
}

bool exchange_continue(struct exchange *exchange)
{
    struct reply *reply = &exchange->reply;
    enum status status = ST_OK;
    while (status == ST_OK && !reply->unsent.size && reply->stream) {
        int64_t started = start_computing(exchange);
        status = reply_advance(reply, &exchange->error);
        stop_computing(exchange, started);
    }
    if (status != ST_OK)
        log_failure(exchange, LOG_LEVEL_WARNING);
    return status == ST_OK;
}

void exchange_end(struct exchange *exchange, bool complete)
{
    struct site *site = exchange->site;
    if (!site)
        return;
    reply_release(&exchange->reply);

    int64_t now = clock_steady();
    if (exchange->verb) {
        if (!complete)
            exchange->reply.code = CODE_CUT_SHORT;
        metrics_record(site->metrics, exchange->route, exchange->reply.code, now - exchange->began,
                       exchange->reply.bytes_sent, &exchange->work);
        if (exchange->configuration->access_log >= 0)
            access_log_write(exchange->configuration->access_log, exchange, now - exchange->began);
    }

    arena_release(&exchange->arena);
    snapshot_end(exchange->snapshot);
    configuration_release(exchange->configuration);
    if (exchange->body.size)
        site->body_bytes -= exchange->body.size;
    buffer_free(&exchange->body);
    connection_enter(exchange->connection, PHASE_WAITING, now);
    site->requests -= exchange->counted;
    exchange->site = NULL;
}
