/* What is read from outside before HBase is reached: addresses, and the gateway's messages. */
#include "storage/kv/hbase_address.h"
#include "storage/kv/hbase_wire.h"
#include "tests/unit/support/check.h"

#include <stdlib.h>

static void addresses_are_parsed(void)
{
    static const struct {
        const char *text, *last_host, *table;
        size_t hosts;
        bool tls, loopback;
    } rows[] = {
        {"hbase://127.0.0.1:8080/maps", "127.0.0.1:8080", "maps", 1, false, true},
        {"hbase://LocalHost:1", "LocalHost:1", "meander", 1, false, true},
        {"hbase://[::1]:65535/", "[::1]:65535", "meander", 1, false, true},
        {"hbases://a.test:1,b-2.test:2/gis:a.b-c", "b-2.test:2", "gis:a.b-c", 2, true, false},
        {"hbase://127.0.0.1.test:1/t", "127.0.0.1.test:1", "t", 1, false, false},
    };
    for (size_t i = 0; i < COUNT(rows); i++) {
        struct error err;
        struct hbase_address address;
        MUST(hbase_address_parse(rows[i].text, &address, &err));
        const struct hbase_host *last = &address.hosts[address.host_count - 1];
        EXPECT(address.host_count == rows[i].hosts && address.tls == rows[i].tls &&
                   last->loopback == rows[i].loopback && !strcmp(last->name, rows[i].last_host) &&
                   !strcmp(address.table, rows[i].table),
               "%s", rows[i].text);
    }
}

static void bad_addresses_are_refused(void)
{
    static const char *const rows[] = {
        "hbase://",          "hbase:/h:1/t",
        "hbase://h/t",       "hbase://:1/t",
        "hbase://h:0/t",     "hbase://h:65536/t",
        "hbase://h:1x/t",    "hbase://h:1,/t",
        "hbase://[::1/t",    "hbase://h:1/a/b",
        "hbase://h:1/..",    "hbase://h:1/t?x=1",
        "hbase://h:1/a:",    "hbase://h:1/:a",
        "hbase://h:1/a:b:c", "hbase://h:1/version",
        "hbase://h#:1/t",    "hbase://me:secret@h:1/t",
    };
    for (size_t i = 0; i < COUNT(rows); i++) {
        struct error err = {0};
        struct hbase_address address;
        EXPECT(hbase_address_parse(rows[i], &address, &err) == ST_INVALID, "%s", rows[i]);
        CHECK(!strstr(err.message, "secret"));
    }
}

/* Reads an exact copy, so that a sanitizer sees any step outside it. */
static enum status read_all(const char *bytes, size_t size, size_t *rows)
{
    char *copy = malloc(size ? size : 1);
    REQUIRE(copy);
    memcpy(copy, bytes, size);
    struct slice message = {copy, size};
    struct hbase_region region;
    while (hbase_read_region(&message, &region) == ST_MORE)
        CHECK(region.first.size + region.server.size < size);

    message = (struct slice){copy, size};
    struct hbase_row row;
    enum status st;
    for (*rows = 0; (st = hbase_read_row(&message, &row)) == ST_MORE; ++*rows)
        CHECK(!row.value.size ||
              (row.value.data > copy && row.value.data + row.value.size <= copy + size));
    free(copy);
    return st;
}

static struct buffer two_rows(size_t *boundary)
{
    static const char text[200] = "a value whose length takes two bytes";
    struct buffer message = {0};
    hbase_write_row(&(struct kv_pair){{{1, 'b'}}, {text, sizeof text}}, NULL, &message);
    *boundary = message.size;
    hbase_write_row(&(struct kv_pair){{{2, 'b'}}, SLICE("x")}, NULL, &message);
    REQUIRE(!message.failed);
    return message;
}

static void a_row_cut_short_is_never_read(void)
{
    size_t boundary, rows;
    struct buffer message = two_rows(&boundary);
    for (size_t size = 0; size <= message.size; size++) {
        bool whole = size == 0 || size == boundary || size == message.size;
        EXPECT(read_all(message.data, size, &rows) == (whole ? ST_OK : ST_CORRUPT), "%zu", size);
        EXPECT(rows == (size_t)(size >= boundary) + (size == message.size), "%zu", size);
    }
    buffer_free(&message);
}

static void damaged_messages_are_read_safely(void)
{
    uint64_t seed = 8;
    size_t boundary, rows, refused = 0;
    for (int round = 0; round < 20000; round++) {
        struct buffer message = two_rows(&boundary);
        for (int changes = 0; changes < 1 + round % 20; changes++)
            message.data[random_below(&seed, message.size)] = (char)random_next(&seed);
        refused += read_all(message.data, message.size, &rows) == ST_CORRUPT;
        buffer_free(&message);
    }
    CHECK(refused > 1000);
    static const char endless[] = "\x0a\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01";
    CHECK(read_all(endless, sizeof endless - 1, &rows) == ST_CORRUPT);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(addresses_are_parsed),
        CASE(bad_addresses_are_refused),
        CASE(a_row_cut_short_is_never_read),
        CASE(damaged_messages_are_read_safely),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
