/* hbase_address.h - the parts of hbase[s]://HOST:PORT[,HOST:PORT...][/TABLE]. */
#pragma once

#include "base/slice.h"
#include "base/status.h"

enum { HBASE_MAX_GATEWAYS = 32, HBASE_MAX_NAME = 264 };

struct hbase_host {
    char name[HBASE_MAX_NAME]; /* HOST:PORT */
    bool loopback;
};

/* Every string in it is safe in a URL as it is. */
struct hbase_address {
    bool tls;
    struct hbase_host hosts[HBASE_MAX_GATEWAYS];
    size_t host_count;
    char table[HBASE_MAX_NAME]; /* "meander" unless one is named */
};

enum status hbase_address_parse(const char *text, struct hbase_address *out, struct error *err);
