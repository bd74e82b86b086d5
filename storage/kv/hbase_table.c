#include "storage/kv/hbase_table.h"

#include "base/clock.h"
#include "storage/kv/hbase_wire.h"

#include <ctype.h>
#include <stdlib.h>

enum { CREATE_ATTEMPTS = 4, LIST_PAGE_KEYS = 1000, LIST_RESTARTS = 3 };

void hbase_multiget_begin(struct buffer *path)
{
    buffer_text(path, "/multiget/" HBASE_COLUMN "?e=b64");
}

void hbase_multiget_add(const struct kv_key *key, struct buffer *path)
{
    buffer_text(path, "&row=");
    hbase_write_key(key, path);
}

bool hbase_multiget_found_nothing(const struct exchange *exchange)
{
    struct slice words = SLICE("No rows found.");
    return exchange->code == 404 && exchange->reply.size >= words.size &&
           memcmp(exchange->reply.data, words.data, words.size) == 0;
}

/* Asks for two unused keys in the root's region: with one, the gateway hides what went wrong. */
static void write_probe(void *context, size_t index, struct exchange *exchange)
{
    (void)context, (void)index;
    hbase_multiget_begin(&exchange->path);
    hbase_multiget_add(&(struct kv_key){{0, 'r', 1}}, &exchange->path);
    hbase_multiget_add(&(struct kv_key){{0, 'r', 2}}, &exchange->path);
}

static enum status read_probe(void *context, size_t index, const struct exchange *exchange,
                              struct error *err)
{
    (void)index;
    const struct hbase_table *table = context;
    return hbase_multiget_found_nothing(exchange)
               ? ST_OK
               : gateways_refusal(table->gateways, exchange, err);
}

/* A request on its own, and what came of it. */
struct question {
    struct hbase_table *table;
    const char *method, *path;
    struct slice body;
    long codes[3]; /* those that answer it */

    long code;
    size_t gateway;
    struct buffer reply, location;
};

static void write_question(void *context, size_t index, struct exchange *exchange)
{
    (void)index;
    const struct question *question = context;
    exchange->method = question->method;
    buffer_text(&exchange->path, question->path);
    buffer_append(&exchange->body, question->body.data, question->body.size);
}

static enum status read_answer(void *context, size_t index, const struct exchange *exchange,
                               struct error *err)
{
    (void)index;
    struct question *question = context;
    bool expected = false;
    for (size_t i = 0; i < COUNT(question->codes); i++)
        expected |= exchange->code == question->codes[i];
    if (!expected)
        return gateways_refusal(question->table->gateways, exchange, err);
    question->code = exchange->code;
    question->gateway = exchange->gateway;
    buffer_append(&question->reply, exchange->reply.data, exchange->reply.size);
    buffer_append(&question->location, exchange->location.data, exchange->location.size);
    TRY(buffer_status(&question->location, err));
    return buffer_status(&question->reply, err);
}

/* The caller ends the question with forget(), whatever happens. */
static enum status ask(struct question *question, enum persistence persistence,
                       const size_t *gateway, struct error *err)
{
    struct requests requests = {1, persistence, gateway, question, write_question, read_answer};
    return gateways_call(question->table->gateways, &requests, err);
}

static void forget(struct question *question)
{
    buffer_free(&question->reply);
    buffer_free(&question->location);
}

static enum status table_exists(struct hbase_table *table, bool *out, struct error *err)
{
    struct question question = {table, "GET", "/exists", .codes = {200, 404}};
    enum status st = ask(&question, TRY_BRIEFLY, NULL, err);
    *out = question.code == 200;
    forget(&question);
    return st;
}

/* REST has no request that only creates. This one, on a table that has appeared since we looked,
 * disables it for a moment, so it is never repeated without looking again. It is a POST because a
 * PUT could drop a family or leave the table disabled. 304 is another process winning the race. */
static enum status table_create(struct hbase_table *table, struct error *err)
{
    struct buffer schema = {0};
    hbase_write_schema(table->address.table, &schema);
    struct question question = {table, "POST", "/schema", buffer_slice(&schema),
                                .codes = {200, 201, 304}};
    enum status st = buffer_status(&schema, err);
    if (st == ST_OK)
        st = ask(&question, TRY_ONCE, NULL, err);
    forget(&question);
    buffer_free(&schema);
    return st;
}

static enum status table_ensure(struct hbase_table *table, bool create, struct error *err)
{
    for (int attempt = 1;; attempt++) {
        bool exists;
        TRY(table_exists(table, &exists, err));
        if (exists)
            return ST_OK;
        if (!create)
            return fail(err, ST_NOT_FOUND,
                        "HBase at %s has no table '%s': check the address, or import a file to "
                        "create it",
                        table->address.hosts[0].name, table->address.table);
        enum status st = table_create(table, err);
        if ((st != ST_UNAVAILABLE && st != ST_FORBIDDEN) || attempt == CREATE_ATTEMPTS)
            return st;
        if (st == ST_UNAVAILABLE)
            clock_sleep(INT64_C(500000) * attempt);
    }
}

enum status hbase_table_open(struct hbase_table *table, const char *address,
                             const struct kv_options *options, struct error *err)
{
    struct requests probe = {1, TRY_BRIEFLY, NULL, table, write_probe, read_probe};
    table->gateways = NULL;
    TRY(hbase_address_parse(address, &table->address, err));
    TRY(gateways_open(&table->address, options, &probe, &table->gateways, err));
    TRY(table_ensure(table, options->create, err));
    probe.persistence = TRY_LONG; /* another process may still be creating it */
    return gateways_call(table->gateways, &probe, err);
}

void hbase_table_close(struct hbase_table *table)
{
    gateways_close(table->gateways);
}

struct listing {
    struct hbase_table *table;
    kv_visitor *visit;
    void *context;
    struct kv_key last;
    uint64_t visited;
};

static enum status visit_keys(struct listing *listing, struct slice page, struct error *err)
{
    struct hbase_row row;
    enum status st;
    while ((st = hbase_read_row(&page, &row)) == ST_MORE) {
        if (row.key.size != KV_KEY_BYTES)
            continue;
        memcpy(listing->last.bytes, row.key.data, KV_KEY_BYTES);
        listing->visited++;
        TRY(listing->visit(listing->context, &listing->last, err));
    }
    return st == ST_OK ? st : fail(err, ST_UNAVAILABLE, "HBase's list of keys was cut short");
}

/* Reading a page moves the scanner on, so none is asked for twice. */
static enum status read_pages(struct listing *listing, const char *path, size_t gateway,
                              struct error *err)
{
    for (;;) {
        struct question page = {listing->table, "GET", path, .codes = {200, 204, 404}};
        enum status st = ask(&page, TRY_ONCE, &gateway, err);
        if (st == ST_OK && page.code == 404)
            st = fail(err, ST_UNAVAILABLE, "the HBase gateway lost its place in the list of keys");
        if (st == ST_OK)
            st = visit_keys(listing, buffer_slice(&page.reply), err);
        bool ended = !page.reply.size;
        forget(&page);
        if (st != ST_OK || ended)
            return st;
    }
}

/* Behind a proxy only the last segment of Location can be trusted. */
static enum status scanner_path(const struct buffer *location, struct buffer *out,
                                struct error *err)
{
    size_t start = location->size;
    while (start && isalnum((unsigned char)location->data[start - 1]))
        start--;
    if (start == location->size)
        return fail(err, ST_IO, "the HBase gateway opened a scanner without saying where");
    buffer_text(out, "/scanner/");
    buffer_append(out, location->data + start, location->size - start);
    return buffer_string(out) ? ST_OK : fail_memory(err);
}

static enum status list_rest(struct listing *listing, struct error *err)
{
    struct buffer scanner = {0}, path = {0};
    hbase_write_scanner(listing->visited ? &listing->last : NULL, LIST_PAGE_KEYS, &scanner);
    struct question opening = {listing->table, "POST", "/scanner", buffer_slice(&scanner),
                               .codes = {201}};
    enum status st = buffer_status(&scanner, err);
    if (st == ST_OK)
        st = ask(&opening, TRY_BRIEFLY, NULL, err);
    if (st == ST_OK)
        st = scanner_path(&opening.location, &path, err);
    if (st == ST_OK) {
        st = read_pages(listing, path.data, opening.gateway, err);
        struct question closing = {listing->table, "DELETE", path.data, .codes = {200}};
        struct error ignored; /* the gateway drops an idle scanner by itself */
        if (st != ST_UNAVAILABLE)
            ask(&closing, TRY_ONCE, &opening.gateway, &ignored);
        forget(&closing);
    }
    forget(&opening);
    buffer_free(&scanner);
    buffer_free(&path);
    return st;
}

enum status hbase_table_list(struct hbase_table *table, kv_visitor *visit, void *context,
                             struct error *err)
{
    struct listing listing = {.table = table, .visit = visit, .context = context};
    for (int fruitless = 0;;) {
        uint64_t before = listing.visited;
        enum status st = list_rest(&listing, err);
        fruitless = listing.visited == before ? fruitless + 1 : 0;
        if (st != ST_UNAVAILABLE || fruitless == LIST_RESTARTS)
            return st;
    }
}

static int compare_regions(const void *a, const void *b)
{
    const struct hbase_region *left = a, *right = b;
    return slice_compare(left->first, right->first);
}

static enum status visit_regions(struct slice message, kv_region_visitor *visit, void *context,
                                 struct error *err)
{
    struct buffer regions = {0}, server = {0};
    struct hbase_region region;
    enum status st;
    while ((st = hbase_read_region(&message, &region)) == ST_MORE)
        buffer_append(&regions, &region, sizeof region);
    size_t count = BUFFER_COUNT(&regions, struct hbase_region);
    if (regions.failed)
        st = fail_memory(err);
    else if (st != ST_OK || !count)
        st = fail(err, ST_UNAVAILABLE, "HBase's list of regions was cut short: try again");
    else
        qsort(regions.data, count, sizeof region, compare_regions);

    for (size_t i = 0; st == ST_OK && i < count; i++) {
        region = BUFFER_ITEMS(&regions, struct hbase_region)[i];
        server.size = 0;
        buffer_append(&server, region.server.data, region.server.size);
        const char *name = buffer_string(&server);
        st = name ? visit(context, region.first, name, err) : fail_memory(err);
    }
    buffer_free(&regions);
    buffer_free(&server);
    return st;
}

enum status hbase_table_regions(struct hbase_table *table, kv_region_visitor *visit, void *context,
                                struct error *err)
{
    struct question question = {table, "GET", "/regions", .codes = {200}};
    enum status st = ask(&question, TRY_BRIEFLY, NULL, err);
    if (st == ST_OK)
        st = visit_regions(buffer_slice(&question.reply), visit, context, err);
    forget(&question);
    return st;
}
