/* What happens before a handler runs: limits, routing, credentials and the body. */
#include "base/clock.h"
#include "base/number.h"
#include "handlers/http/budget.h"
#include "handlers/http/exchange.h"
#include "handlers/http/headers.h"
#include "handlers/http/identity.h"
#include "handlers/http/site.h"
#include "handlers/http/target.h"
#include "handlers/routes.h"

#include <strings.h>

/* The Host header goes into links only if it can be nothing but a host and a port. */
static enum status find_base_url(struct exchange *exchange, struct error *err)
{
    struct request *request = &exchange->request;
    if (exchange->configuration->public_url) {
        request->base_url = exchange->configuration->public_url;
        return ST_OK;
    }
    const char *host = request_header(request, "Host");
    if (!host || !*host)
        host = exchange->site->listener.authority;
    size_t size = strspn(host, "0123456789.:abcdefghijklmnopqrstuvwxyz-_[]"
                               "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
    if (host[size] || size > 260)
        return fail(err, ST_INVALID, "the Host header is not a host and a port");

    char *url = arena_alloc(request->arena, size + sizeof "https://", 1);
    if (!url)
        return fail_memory(err);
    stpcpy(stpcpy(url, exchange->site->scheme), host);
    request->base_url = url;
    return ST_OK;
}

/* The URL without the public address's path, for a proxy that passes that on. NULL if none. */
static const char *without_prefix(const char *url, const char *public_url)
{
    const char *prefix = public_url ? strchr(strstr(public_url, "//") + 2, '/') : NULL;
    size_t size = prefix ? strlen(prefix) : 0;
    return prefix && strncmp(url, prefix, size) == 0 && strchr("/?", url[size]) ? url + size : NULL;
}

static enum status route_url(struct exchange *exchange, const char *url, struct error *err)
{
    struct target target = {0};
    exchange->request.parameter_count = 0;
    enum status status = target_parse(url, &exchange->request, &target, err);
    if (target.segments)
        exchange->route = target_route(target, &exchange->request, &exchange->allowed_methods);
    return status;
}

static enum status find_route(struct exchange *exchange, struct error *err)
{
    const struct request *request = &exchange->request;
    TRY(route_url(exchange, exchange->url, err));
    const char *shorter = without_prefix(exchange->url, exchange->configuration->public_url);
    if (!exchange->allowed_methods && shorter)
        TRY(route_url(exchange, shorter, err));

    size_t limit = request->settings->server_limits.url_bytes;
    if (strlen(exchange->url) > limit) {
        exchange->refusal_code = 414;
        return fail(err, ST_LIMIT, "the URL is past the limit url-bytes (%zu): send it by POST",
                    limit);
    }
    if (!exchange->allowed_methods)
        return fail(err, ST_NOT_FOUND, "there is nothing at %.200s", request->path);
    if (!exchange->route && request->method != METHOD_OPTIONS) {
        exchange->refusal_code = 405;
        return fail(err, ST_UNSUPPORTED, "%.200s does not take %.20s", request->path,
                    exchange->verb);
    }
    return ST_OK;
}

static enum status check_load(struct exchange *exchange, struct error *err)
{
    const struct connection *connection = exchange->connection;
    if (connection->passed_limit)
        return fail(err, ST_UNAVAILABLE, "the server is at the limit %s (%zu): try again",
                    connection->passed_limit, connection->limit);

    size_t limit = exchange->request.settings->server_limits.requests;
    exchange->counted = true;
    if (++exchange->site->requests <= limit || route_is_monitor(exchange->route))
        return ST_OK;
    exchange->site->requests--;
    exchange->counted = false;
    return fail(err, ST_UNAVAILABLE, "the server is at the limit requests (%zu): try again", limit);
}

static enum status check_body_size(struct exchange *exchange, uint64_t size, struct error *err)
{
    size_t limit = exchange->request.settings->server_limits.body_bytes;
    if (size <= limit)
        return ST_OK;
    exchange->refusal_code = 413;
    return fail(err, ST_LIMIT, "the body is past the limit body-size (%zu bytes): send it in parts",
                limit);
}

static enum status admit(struct exchange *exchange, uint64_t length, struct error *err)
{
    struct request *request = &exchange->request;
    if (!exchange->url)
        return fail_memory(err);
    TRY(find_base_url(exchange, err));
    TRY(find_route(exchange, err));
    TRY(check_load(exchange, err));
    TRY(check_body_size(exchange, length, err));

    const char *encoding = request_header(request, "Content-Encoding");
    if (encoding && strcasecmp(encoding, "identity") != 0) {
        exchange->refusal_code = 415;
        return fail(err, ST_UNSUPPORTED, "send the body without Content-Encoding");
    }
    return keyring_identify(exchange->configuration->keyring,
                            request_header(request, "Authorization"), &exchange->caller, err);
}

/* A client that is still sending may never see an early reply, so a refused body is read and
 * thrown away, within reason. */
static bool is_worth_discarding(const struct exchange *exchange, uint64_t size)
{
    size_t limit = exchange->request.settings->server_limits.body_bytes;
    return size <= 2 * limit + (16 << 20);
}

bool exchange_admit(struct exchange *exchange, const char *verb, const char *version)
{
    struct request *request = &exchange->request;
    exchange->verb = verb;
    exchange->version = version;
    request->method = method_named(verb);
    if (exchange->configuration->access_log >= 0) {
        exchange->referer = request_header(request, "Referer");
        exchange->user_agent = request_header(request, "User-Agent");
    }

    int64_t length = 0;
    const char *stated = request_header(request, "Content-Length");
    if (stated && !number_parse_integer(slice_of(stated), &length))
        length = INT64_MAX;
    connection_enter(exchange->connection, PHASE_COMPUTING, exchange->began);
    exchange->refused = admit(exchange, (uint64_t)length, &exchange->error) != ST_OK;
    connection_enter(exchange->connection, PHASE_TRANSFER, clock_steady());
    return !exchange->refused ||
           (is_worth_discarding(exchange, (uint64_t)length) && !request_header(request, "Expect"));
}

static enum status keep(struct exchange *exchange, struct slice piece, struct error *err)
{
    TRY(check_body_size(exchange, exchange->bytes_received, err));
    size_t limit = exchange->request.settings->server_limits.body_bytes;
    if (exchange->site->body_bytes + piece.size > BUDGET_TIMES_LIMIT * limit)
        return fail(err, ST_UNAVAILABLE,
                    "bodies being sent hold %d times the limit body-size: try again",
                    BUDGET_TIMES_LIMIT);
    buffer_append(&exchange->body, piece.data, piece.size);
    TRY(buffer_status(&exchange->body, err));
    exchange->site->body_bytes += piece.size;
    return ST_OK;
}

bool exchange_receive(struct exchange *exchange, struct slice piece)
{
    exchange->bytes_received += piece.size;
    if (!exchange->refused && keep(exchange, piece, &exchange->error) != ST_OK) {
        exchange->refused = true;
        exchange->site->body_bytes -= exchange->body.size;
        buffer_free(&exchange->body);
    }
    return is_worth_discarding(exchange, exchange->bytes_received);
}
