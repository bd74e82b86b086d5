/* hbase.h - the kv interface over a table in HBase 2.6.1 or newer, through its REST gateways. */
#pragma once

#include "storage/kv/kv.h"

/* As kv_open(), for an address hbase[s]://HOST:PORT[,HOST:PORT...][/TABLE]. */
enum status hbase_open(const char *address, const struct kv_options *options, struct kv **out,
                       struct error *err);
