#include "storage/kv/hbase_address.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <strings.h>

#define FORM "hbase://HOST:PORT/TABLE"
#define WORD "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

static bool is_loopback(const char *host)
{
    struct in_addr four;
    struct in6_addr six;
    if (inet_pton(AF_INET, host, &four) == 1)
        return ntohl(four.s_addr) >> 24 == 127;
    if (inet_pton(AF_INET6, host, &six) == 1)
        return IN6_IS_ADDR_LOOPBACK(&six);
    return strcasecmp(host, "localhost") == 0;
}

static bool is_port(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    long port = digits <= 5 && !text[digits] ? strtol(text, NULL, 10) : 0;
    return port >= 1 && port <= 65535;
}

static bool read_host(struct slice text, struct hbase_host *out)
{
    char copy[HBASE_MAX_NAME] = "";
    if (text.size >= sizeof copy)
        return false;
    memcpy(copy, text.data, text.size);
    memcpy(out->name, copy, sizeof copy);

    bool bracketed = copy[0] == '[';
    char *host = copy + bracketed;
    size_t size = strspn(host, bracketed ? "0123456789abcdefABCDEF:." : WORD ".-");
    const char *separator = bracketed ? "]:" : ":";
    if (!size || strncmp(host + size, separator, strlen(separator)) != 0 ||
        !is_port(host + size + strlen(separator)))
        return false;
    host[size] = '\0';
    out->loopback = is_loopback(host);
    return true;
}

static enum status read_table(const char *text, struct hbase_address *out, struct error *err)
{
    const char *table = *text ? text : "meander";
    size_t space = strspn(table, WORD);
    const char *name = space && table[space] == ':' ? table + space + 1 : table;
    if (!strspn(name, WORD) || name[strspn(name, WORD ".-")] || strlen(table) > 255)
        return fail(err, ST_INVALID,
                    "'%.120s' is not a table's name: write NAME or NAMESPACE:NAME, with letters, "
                    "digits, '_', '-' and '.'",
                    table);
    if (!strcmp(table, "version") || !strcmp(table, "namespaces") || !strcmp(table, "status"))
        return fail(err, ST_INVALID,
                    "the HBase gateway keeps the name '%s' for itself: choose another table",
                    table);
    memcpy(out->table, table, strlen(table) + 1);
    return ST_OK;
}

enum status hbase_address_parse(const char *text, struct hbase_address *out, struct error *err)
{
    *out = (struct hbase_address){.tls = strncmp(text, "hbases://", 9) == 0};
    if (strchr(text, '@')) /* the message must not repeat a password */
        return fail(err, ST_INVALID,
                    "an HBase address takes no user or password: give them in the settings");
    if (!out->tls && strncmp(text, "hbase://", 8) != 0)
        return fail(err, ST_INVALID, "'%.120s' is not an HBase address: write " FORM, text);

    const char *at = strchr(text, '/') + 1;
    do {
        at++;
        struct slice host = {at, strcspn(at, ",/")};
        if (out->host_count == HBASE_MAX_GATEWAYS)
            return fail(err, ST_INVALID, "an HBase address may name %d gateways at most",
                        HBASE_MAX_GATEWAYS);
        if (!read_host(host, &out->hosts[out->host_count++]))
            return fail(err, ST_INVALID, "'%.*s' is not a gateway's HOST:PORT: write " FORM,
                        SLICE_ARGS(host));
        at += host.size;
    } while (*at == ',');
    return read_table(*at ? at + 1 : at, out, err);
}
