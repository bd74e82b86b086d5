#include "storage/kv/hbase_http.h"

#include "base/arena.h"

#include <curl/curl.h>
#include <pthread.h>
#include <stdlib.h>

enum {
    MAX_REPLY_BYTES = 128 << 20,
    KEPT_BUFFER_BYTES = 2 << 20,
    MAX_IDLE_SESSIONS = 32,
    CONNECT_MILLISECONDS = 4000,
    IDLE_CONNECTION_SECONDS = 25, /* the gateway closes one after 30 */
};

struct web_client {
    const struct hbase_address *address;
    struct kv_options options;
    struct arena strings;
    struct curl_slist *headers;

    pthread_mutex_t lock;
    struct web_session *idle[MAX_IDLE_SESSIONS];
    size_t idle_count;
};

struct lane {
    struct exchange exchange;
    CURL *easy;
    bool sending;
    struct buffer url;
    char reason[CURL_ERROR_SIZE];
};

struct web_session {
    struct web_client *client;
    CURLM *multi;
    struct lane lanes[WEB_LANES];
};

static bool keep_string(struct web_client *client, const char **text)
{
    if (*text && !**text)
        *text = NULL;
    if (!*text)
        return true;
    *text = arena_string(&client->strings, *text);
    return *text != NULL;
}

static bool make_headers(struct web_client *client)
{
    static const char *const lines[] = {
        "Accept: application/x-protobuf", "Content-Type: application/x-protobuf",
        "X-XSRF-HEADER: meander", /* for a gateway with hbase.rest.csrf.enabled */
        "Expect:",                /* which would cost a round trip */
    };
    for (size_t i = 0; i < COUNT(lines); i++) {
        struct curl_slist *longer = curl_slist_append(client->headers, lines[i]);
        if (!longer)
            return false;
        client->headers = longer;
    }
    return true;
}

enum status web_open(const struct hbase_address *address, const struct kv_options *options,
                     struct web_client **out, struct error *err)
{
    *out = NULL;
    if (options->kerberos && !(curl_version_info(CURLVERSION_NOW)->features & CURL_VERSION_SPNEGO))
        return fail(err, ST_UNSUPPORTED, "Kerberos needs a libcurl that is built with SPNEGO");
    struct web_client *client = calloc(1, sizeof *client);
    if (!client || curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK) {
        free(client);
        return fail_memory(err);
    }
    client->address = address;
    client->options = *options;
    pthread_mutex_init(&client->lock, NULL);
    if (!keep_string(client, &client->options.user) ||
        !keep_string(client, &client->options.password) ||
        !keep_string(client, &client->options.ca_file) || !make_headers(client)) {
        web_close(client);
        return fail_memory(err);
    }
    *out = client;
    return ST_OK;
}

static void session_free(struct web_session *session)
{
    for (struct lane *lane = session->lanes; lane < session->lanes + WEB_LANES; lane++) {
        curl_easy_cleanup(lane->easy);
        buffer_free(&lane->url);
        buffer_free(&lane->exchange.path);
        buffer_free(&lane->exchange.body);
        buffer_free(&lane->exchange.reply);
        buffer_free(&lane->exchange.location);
    }
    curl_multi_cleanup(session->multi);
    free(session);
}

void web_close(struct web_client *client)
{
    if (!client)
        return;
    while (client->idle_count)
        session_free(client->idle[--client->idle_count]);
    curl_slist_free_all(client->headers);
    arena_release(&client->strings);
    pthread_mutex_destroy(&client->lock);
    free(client);
    curl_global_cleanup();
}

struct web_session *web_take(struct web_client *client)
{
    pthread_mutex_lock(&client->lock);
    struct web_session *session = client->idle_count ? client->idle[--client->idle_count] : NULL;
    pthread_mutex_unlock(&client->lock);
    if (session)
        return session;

    session = calloc(1, sizeof *session);
    if (!session)
        return NULL;
    session->client = client;
    session->multi = curl_multi_init();
    if (!session->multi) {
        free(session);
        return NULL;
    }
    curl_multi_setopt(session->multi, CURLMOPT_MAXCONNECTS,
                      (long)(WEB_LANES * client->address->host_count));
    return session;
}

static void empty_buffer(struct buffer *buffer, size_t kept_capacity)
{
    if (buffer->failed || buffer->capacity > kept_capacity)
        buffer_free(buffer);
    buffer->size = 0;
}

void web_give_back(struct web_session *session)
{
    for (struct lane *lane = session->lanes; lane < session->lanes + WEB_LANES; lane++) {
        if (lane->sending)
            curl_multi_remove_handle(session->multi, lane->easy);
        lane->sending = false;
        empty_buffer(&lane->exchange.body, KEPT_BUFFER_BYTES);
        empty_buffer(&lane->exchange.reply, KEPT_BUFFER_BYTES);
    }
    struct web_client *client = session->client;
    pthread_mutex_lock(&client->lock);
    bool kept = client->idle_count < MAX_IDLE_SESSIONS;
    if (kept)
        client->idle[client->idle_count++] = session;
    pthread_mutex_unlock(&client->lock);
    if (!kept)
        session_free(session);
}

struct exchange *web_prepare(struct web_session *session, size_t lane)
{
    struct exchange *exchange = &session->lanes[lane].exchange;
    exchange->method = "GET";
    exchange->code = 0;
    empty_buffer(&exchange->path, SIZE_MAX);
    empty_buffer(&exchange->body, SIZE_MAX);
    empty_buffer(&exchange->reply, SIZE_MAX);
    empty_buffer(&exchange->location, SIZE_MAX);
    return exchange;
}

static size_t take_bytes(char *data, size_t size, size_t count, void *context)
{
    struct buffer *reply = context;
    if (size * count > MAX_REPLY_BYTES - reply->size)
        return 0;
    buffer_append(reply, data, size * count);
    return reply->failed ? 0 : size * count;
}

#define SET(option, value) (curl_easy_setopt(lane->easy, CURLOPT_##option, value) == CURLE_OK)

static bool set_credentials(struct lane *lane, const struct kv_options *options)
{
    if (options->ca_file && !(SET(CAINFO, options->ca_file) && SET(CAPATH, NULL)))
        return false;
    /* The gateway answers a ticket with a cookie, which saves it checking the next ones. */
    if (options->kerberos)
        return SET(HTTPAUTH, CURLAUTH_NEGOTIATE) && SET(USERPWD, ":") && SET(COOKIEFILE, "");
    return !options->user || (SET(HTTPAUTH, CURLAUTH_BASIC) && SET(USERNAME, options->user) &&
                              SET(PASSWORD, options->password ? options->password : ""));
}

static bool lane_ready(struct lane *lane, const struct web_client *client)
{
    if (lane->easy)
        return true;
    lane->easy = curl_easy_init();
    if (lane->easy && SET(NOSIGNAL, 1L) && SET(FOLLOWLOCATION, 0L) && SET(USERAGENT, "meander") &&
        SET(HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) && SET(HTTPHEADER, client->headers) &&
        SET(CONNECTTIMEOUT_MS, (long)CONNECT_MILLISECONDS) && SET(BUFFERSIZE, 256L << 10) &&
        SET(UPLOAD_BUFFERSIZE, 256L << 10) && SET(MAXAGE_CONN, (long)IDLE_CONNECTION_SECONDS) &&
        SET(ERRORBUFFER, lane->reason) && SET(WRITEFUNCTION, take_bytes) &&
        SET(WRITEDATA, &lane->exchange.reply) && set_credentials(lane, &client->options))
        return true;
    curl_easy_cleanup(lane->easy);
    lane->easy = NULL;
    return false;
}

static const char *lane_url(struct lane *lane, const struct hbase_address *address)
{
    empty_buffer(&lane->url, SIZE_MAX);
    buffer_text(&lane->url, address->tls ? "https://" : "http://");
    buffer_text(&lane->url, address->hosts[lane->exchange.gateway].name);
    buffer_char(&lane->url, '/');
    buffer_text(&lane->url, address->table);
    buffer_append(&lane->url, lane->exchange.path.data, lane->exchange.path.size);
    return buffer_string(&lane->url);
}

static bool set_request(struct lane *lane, const struct hbase_address *address, int64_t timeout)
{
    const struct exchange *exchange = &lane->exchange;
    const char *url = lane_url(lane, address);
    const char *proxy = address->hosts[exchange->gateway].loopback ? "" : NULL;
    if (!url || exchange->path.failed || exchange->body.failed || !SET(URL, url) ||
        !SET(PROXY, proxy) || !SET(CUSTOMREQUEST, exchange->method) ||
        !SET(TIMEOUT_MS, (long)(timeout > 1000 ? timeout / 1000 : 1)))
        return false;
    if (!exchange->body.size)
        return SET(HTTPGET, 1L);
    return SET(POSTFIELDSIZE_LARGE, (curl_off_t)exchange->body.size) &&
           SET(POSTFIELDS, exchange->body.data);
}

enum status web_send(struct web_session *session, size_t lane, int64_t timeout, struct error *err)
{
    struct lane *sender = &session->lanes[lane];
    if (!lane_ready(sender, session->client) ||
        !set_request(sender, session->client->address, timeout) ||
        curl_multi_add_handle(session->multi, sender->easy) != CURLM_OK)
        return fail_memory(err);
    sender->reason[0] = '\0';
    sender->sending = true;
    return ST_OK;
}

static void describe_failure(struct lane *lane, CURLcode result, bool tls)
{
    struct error *failure = &lane->exchange.failure;
    const char *reason = lane->reason[0] ? lane->reason : curl_easy_strerror(result);
    if (result == CURLE_OUT_OF_MEMORY || lane->exchange.reply.failed)
        error_set(failure, ST_NO_MEMORY, "out of memory");
    else if (result == CURLE_PEER_FAILED_VERIFICATION || result == CURLE_SSL_CACERT_BADFILE)
        error_set(failure, ST_IO, "%s; set hbase-ca-file to the certificate of its authority",
                  reason);
    else if (result == CURLE_AUTH_ERROR)
        error_set(failure, ST_IO, "%s; get a Kerberos ticket with kinit", reason);
    else if (result == CURLE_WRITE_ERROR)
        error_set(failure, ST_IO, "its reply is larger than any that HBase would give");
    else if (result == CURLE_SSL_CONNECT_ERROR)
        error_set(failure, ST_UNAVAILABLE, "%s (without TLS, write hbase://)", reason);
    else if (result == CURLE_UNSUPPORTED_PROTOCOL && !tls)
        error_set(failure, ST_IO, "it does not speak plain HTTP; for TLS, write hbases://");
    else
        error_set(failure, ST_UNAVAILABLE, "%s", reason);
}

static size_t collect_reply(struct web_session *session)
{
    int waiting;
    const CURLMsg *message = curl_multi_info_read(session->multi, &waiting);
    size_t index = 0;
    while (index < WEB_LANES && !(message && message->easy_handle == session->lanes[index].easy))
        index++;
    if (index == WEB_LANES)
        return index;

    struct lane *lane = &session->lanes[index];
    struct curl_header *header;
    if (message->data.result == CURLE_OK)
        curl_easy_getinfo(lane->easy, CURLINFO_RESPONSE_CODE, &lane->exchange.code);
    if (!lane->exchange.code)
        describe_failure(lane, message->data.result, session->client->address->tls);
    else if (curl_easy_header(lane->easy, "Location", 0, CURLH_HEADER, -1, &header) == CURLHE_OK)
        buffer_text(&lane->exchange.location, header->value);
    curl_multi_remove_handle(session->multi, lane->easy);
    lane->sending = false;
    return index;
}

enum status web_wait(struct web_session *session, int64_t timeout, size_t *lane, struct error *err)
{
    int running;
    CURLMcode result = curl_multi_perform(session->multi, &running);
    *lane = collect_reply(session);
    if (result == CURLM_OK && *lane == WEB_LANES)
        result = curl_multi_poll(session->multi, NULL, 0, (int)((timeout + 999) / 1000), NULL);
    if (result != CURLM_OK)
        return fail(err, result == CURLM_OUT_OF_MEMORY ? ST_NO_MEMORY : ST_INTERNAL, "libcurl: %s",
                    curl_multi_strerror(result));
    return ST_OK;
}
