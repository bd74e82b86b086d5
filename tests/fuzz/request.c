/* request.c - the target for a whole request: its URL, headers and body, through any handler.
 * It takes the place of the HTTP library, and of transport.c with it. */
#include "base/escape.h"
#include "handlers/http/exchange.h"
#include "handlers/http/metrics.h"
#include "handlers/http/site.h"
#include "tests/fuzz/fuzz.h"

#include <jansson.h>
#include <libxml/parser.h>
#include <strings.h>

struct header {
    const char *name, *value;
    const struct header *next;
};

const char *request_header(const struct request *request, const char *name)
{
    const struct header *header = exchange_of(request)->transport;
    while (header && strcasecmp(header->name, name) != 0)
        header = header->next;
    return header ? header->value : NULL;
}

static struct site *the_site(void)
{
    static const struct setting_flag flags[] = {
        {"write-token", "secret"}, {"tile-cache", "0"},     {"pixels", "70000"},
        {"grid-cells", "10000"},   {"query-seconds", "20"}, {"access-log", "/dev/null"}};
    /* Too slow to make for each input. */
    static struct site site = {
        .scheme = "http://", .listener.authority = "host", .lock = PTHREAD_MUTEX_INITIALIZER};
    if (!site.store) {
        struct error err;
        struct settings *settings;
        PROMISE(settings_load(flags, COUNT(flags), &settings, &err) == ST_OK &&
                configuration_open(settings, &site.configuration, &err) == ST_OK);
        site.metrics = metrics_create();
        site.store = fuzz_store();
    }
    return &site;
}

/* Users' text must not break a document's syntax. */
static void check_document(const char *type, struct slice body)
{
    if (strstr(type, "json") && !strstr(type, "seq")) {
        json_t *json =
            json_loadb(body.data, body.size, JSON_ALLOW_NUL | JSON_DECODE_INT_AS_REAL, NULL);
        PROMISE(json);
        json_decref(json);
    } else if (strstr(type, "xml")) {
        xmlDoc *xml = xmlReadMemory(body.data, (int)body.size, NULL, NULL, XML_PARSE_NONET);
        PROMISE(xml);
        xmlFreeDoc(xml);
    } else if (strstr(type, "html")) {
        PROMISE(utf8_valid(body));
    }
}

static void read_reply(struct exchange *exchange)
{
    struct reply *reply = &exchange->reply;
    if (reply->code >= 500)
        fuzz_broken(status_name(exchange->error.status), 0, exchange->error.message);
    struct buffer body = {0};
    bool whole = true;
    while (whole && reply->unsent.size) {
        buffer_append(&body, reply->unsent.data, reply->unsent.size);
        reply->unsent.size = 0;
        whole = exchange_continue(exchange);
    }
    if (!whole)
        fuzz_accepted(exchange->error.status, &exchange->error);
    else if (body.size && reply->type && !reply->gzip)
        check_document(reply->type, buffer_slice(&body));
    buffer_free(&body);
}

/* The input is "VERB URL", a line "Name:value" for each header, an empty line and the body. */
void fuzz_request(struct slice input, struct arena *arena)
{
    const char *gap = memmem(input.data, input.size, "\n\n", 2);
    size_t head = gap ? (size_t)(gap + 2 - input.data) : input.size;
    char *rest = arena_copy(arena, input.data, head), *url = strsep(&rest, "\n");
    const char *verb = strsep(&url, " ");
    if (!url)
        return;
    struct header *headers = NULL;
    for (char *line; (line = strsep(&rest, "\n"));) {
        const char *name = strsep(&line, ":");
        if (line)
            headers = arena_copy(arena, &(struct header){name, line, headers}, sizeof *headers);
    }

    struct connection connection = {.socket = -1, .client = "127.0.0.1"};
    struct exchange exchange;
    exchange_begin(&exchange, the_site(), &connection, headers, url);
    if (exchange_admit(&exchange, verb, "HTTP/1.1") && head < input.size)
        PROMISE(exchange_receive(&exchange, (struct slice){input.data + head, input.size - head}));
    PROMISE(exchange_answer(&exchange));
    read_reply(&exchange);
    exchange_end(&exchange, true);
}
