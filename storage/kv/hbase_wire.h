/* hbase_wire.h - the gateway's messages, in Protocol Buffers. Readers are safe on any bytes. */
#pragma once

#include "storage/kv/kv.h"

#define HBASE_FAMILY "d"
#define HBASE_COLUMN HBASE_FAMILY ":meander"

/* Appends a key as it stands in a URL that has e=b64. */
void hbase_write_key(const struct kv_key *key, struct buffer *out);

/* Appends a row of a CellSet. With `expected`, the row is the body of a check=put. */
void hbase_write_row(const struct kv_pair *pair, const struct slice *expected, struct buffer *out);

/* A Scanner over the keys after `after` (NULL for all), without their values. */
void hbase_write_scanner(const struct kv_key *after, unsigned page_keys, struct buffer *out);

/* The TableSchema of a new table. */
void hbase_write_schema(const char *table, struct buffer *out);

/* Each of these takes the next item off the front of *message, and *out borrows from it.
 * ST_MORE: there was one. ST_OK: the end. ST_CORRUPT: the bytes are malformed or cut short. */

/* A row of a CellSet. The value is empty if the row has no HBASE_COLUMN. */
struct hbase_row {
    struct slice key, value;
};
enum status hbase_read_row(struct slice *message, struct hbase_row *out);

/* A region of a TableInfo. */
struct hbase_region {
    struct slice first, server;
};
enum status hbase_read_region(struct slice *message, struct hbase_region *out);
