/* hbase_table.h - requests about the table as a whole. The last two are as in kv.h. */
#pragma once

#include "storage/kv/hbase_gateway.h"

struct hbase_table {
    struct hbase_address address;
    struct gateways *gateways;
};

/* Connects, creates the table if the options say so, and waits until it can be read.
 * The caller ends it with hbase_table_close(), whatever happens. */
enum status hbase_table_open(struct hbase_table *table, const char *address,
                             const struct kv_options *options, struct error *err);
void hbase_table_close(struct hbase_table *table);

/* Appends the path of a multiget, to which hbase_multiget_add() adds. */
void hbase_multiget_begin(struct buffer *path);
void hbase_multiget_add(const struct kv_key *key, struct buffer *path);

/* Whether this reply to a multiget says that none of its rows exists. */
bool hbase_multiget_found_nothing(const struct exchange *exchange);

enum status hbase_table_list(struct hbase_table *table, kv_visitor *visit, void *context,
                             struct error *err);
enum status hbase_table_regions(struct hbase_table *table, kv_region_visitor *visit, void *context,
                                struct error *err);
