/* hbase_table.h - requests about the table as a whole. The last two are as in kv.h. */
#pragma once

#include "storage/kv/hbase_gateway.h"

struct table {
    struct hbase_address address;
    struct gateways *gateways;
};

/* Connects, creates the table if the options say so, and waits until it can be read.
 * The caller ends it with table_close(), whatever happens. */
enum status table_open(struct table *table, const char *address, const struct kv_options *options,
                       struct error *err);
void table_close(struct table *table);

/* Appends the path of a multiget, to which table_add_key() adds. */
void table_begin_multiget(struct buffer *path);
void table_add_key(const struct kv_key *key, struct buffer *path);

/* Whether this reply to a multiget says that none of its rows exists. */
bool table_found_nothing(const struct exchange *exchange);

enum status table_list(struct table *table, kv_visitor *visit, void *context, struct error *err);
enum status table_regions(struct table *table, kv_region_visitor *visit, void *context,
                          struct error *err);
