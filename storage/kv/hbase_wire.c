#include "storage/kv/hbase_wire.h"

enum wire_type { WIRE_VARINT = 0, WIRE_FIXED64 = 1, WIRE_BYTES = 2, WIRE_FIXED32 = 5 };

/* Field numbers, from the .proto files of hbase-rest. */
enum { CELLSET_ROW = 1 };
enum { ROW_KEY = 1, ROW_CELL = 2 };
enum { CELL_COLUMN = 2, CELL_DATA = 4 };
enum { TABLE_REGION = 2 };
enum { REGION_START = 2, REGION_LOCATION = 5 };
enum {
    SCHEMA_NAME = 1,
    SCHEMA_ATTRIBUTE = 2,
    SCHEMA_FAMILY = 3
}; /* the first two in a family too */
enum { ATTRIBUTE_NAME = 1, ATTRIBUTE_VALUE = 2 };
enum {
    SCANNER_START = 1,
    SCANNER_COLUMN = 3,
    SCANNER_BATCH = 4,
    SCANNER_VERSIONS = 7,
    SCANNER_FILTER = 8,
    SCANNER_CACHING = 9,
    SCANNER_CACHE_BLOCKS = 11,
};

struct attribute {
    const char *name, *value;
};

/* A region splits at 8 MiB times the cube of the number that its server holds, so a new table
 * reaches every server early and a large one still has few regions. Only flushed bytes count, hence
 * the small flushes; the last two settings keep those from stalling an import. */
static const struct attribute table_attributes[] = {
    {"SPLIT_POLICY",
     "org.apache.hadoop.hbase.regionserver.IncreasingToUpperBoundRegionSplitPolicy"},
    {"hbase.increasing.policy.initial.size", "8388608"},
    {"MEMSTORE_FLUSHSIZE", "16777216"},
    {"hbase.hregion.memstore.block.multiplier", "32"},
    {"hbase.hstore.blockingStoreFiles", "200"},
};

/* With file blocks no larger than most values, a read takes in no neighbour. */
static const struct attribute family_attributes[] = {
    {"VERSIONS", "1"},
    {"BLOOMFILTER", "ROW"},
    {"BLOCKSIZE", "16384"},
};

static void write_varint(uint64_t value, struct buffer *out)
{
    for (; value > 0x7f; value >>= 7)
        buffer_char(out, (char)(value | 0x80));
    buffer_char(out, (char)value);
}

static void write_number(unsigned field, uint64_t value, struct buffer *out)
{
    write_varint(field << 3 | WIRE_VARINT, out);
    write_varint(value, out);
}

static void write_head(unsigned field, size_t size, struct buffer *out)
{
    write_varint(field << 3 | WIRE_BYTES, out);
    write_varint(size, out);
}

static void write_bytes(unsigned field, struct slice bytes, struct buffer *out)
{
    write_head(field, bytes.size, out);
    buffer_append(out, bytes.data, bytes.size);
}

/* What write_bytes() appends for a field numbered below 16. */
static size_t field_size(size_t size)
{
    size_t head = 2;
    for (size_t rest = size >> 7; rest; rest >>= 7)
        head++;
    return head + size;
}

void hbase_write_key(const struct kv_key *key, struct buffer *out)
{
    _Static_assert(KV_KEY_BYTES % 3 == 0, "a key needs no padding");
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    for (const uint8_t *at = key->bytes; at < key->bytes + KV_KEY_BYTES; at += 3) {
        unsigned group = (unsigned)at[0] << 16 | (unsigned)at[1] << 8 | at[2];
        for (int shift = 18; shift >= 0; shift -= 6)
            buffer_char(out, digits[group >> shift & 63]);
    }
}

static size_t cell_size(struct slice value)
{
    return field_size(strlen(HBASE_COLUMN)) + field_size(value.size);
}

static void write_cell(struct slice value, struct buffer *out)
{
    write_head(ROW_CELL, cell_size(value), out);
    write_bytes(CELL_COLUMN, SLICE(HBASE_COLUMN), out);
    write_bytes(CELL_DATA, value, out);
}

void hbase_write_row(const struct kv_pair *pair, const struct slice *expected, struct buffer *out)
{
    size_t size = field_size(KV_KEY_BYTES) + field_size(cell_size(pair->value));
    if (expected)
        size += field_size(cell_size(*expected));
    write_head(CELLSET_ROW, size, out);
    write_bytes(ROW_KEY, (struct slice){(const char *)pair->key.bytes, KV_KEY_BYTES}, out);
    write_cell(pair->value, out);
    if (expected)
        write_cell(*expected, out);
}

void hbase_write_scanner(const struct kv_key *after, unsigned page_keys, struct buffer *out)
{
    if (after) {
        write_head(SCANNER_START, KV_KEY_BYTES + 1, out);
        buffer_append(out, after->bytes, KV_KEY_BYTES);
        buffer_char(out, '\0');
    }
    write_bytes(SCANNER_COLUMN, SLICE(HBASE_COLUMN), out);
    write_number(SCANNER_BATCH, page_keys, out);
    write_number(SCANNER_VERSIONS, 1, out);
    write_bytes(SCANNER_FILTER, SLICE("{\"type\":\"KeyOnlyFilter\"}"), out);
    write_number(SCANNER_CACHING, page_keys, out);
    write_number(SCANNER_CACHE_BLOCKS, false, out);
}

static size_t attribute_size(const struct attribute *attribute)
{
    return field_size(strlen(attribute->name)) + field_size(strlen(attribute->value));
}

static void write_description(const char *name, const struct attribute *attributes, size_t count,
                              struct buffer *out)
{
    write_bytes(SCHEMA_NAME, slice_of(name), out);
    for (size_t i = 0; i < count; i++) {
        write_head(SCHEMA_ATTRIBUTE, attribute_size(&attributes[i]), out);
        write_bytes(ATTRIBUTE_NAME, slice_of(attributes[i].name), out);
        write_bytes(ATTRIBUTE_VALUE, slice_of(attributes[i].value), out);
    }
}

void hbase_write_schema(const char *table, struct buffer *out)
{
    write_description(table, table_attributes, COUNT(table_attributes), out);
    size_t size = field_size(strlen(HBASE_FAMILY));
    for (size_t i = 0; i < COUNT(family_attributes); i++)
        size += field_size(attribute_size(&family_attributes[i]));
    write_head(SCHEMA_FAMILY, size, out);
    write_description(HBASE_FAMILY, family_attributes, COUNT(family_attributes), out);
}

static bool read_varint(struct slice *from, uint64_t *out)
{
    *out = 0;
    for (unsigned shift = 0; shift < 64 && from->size; shift += 7) {
        uint8_t byte = (uint8_t)*from->data++;
        from->size--;
        *out |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return true;
    }
    return false;
}

/* Takes the next length-delimited field with this number, passing over all others. */
static enum status read_next(struct slice *message, unsigned field, struct slice *out)
{
    while (message->size) {
        uint64_t tag, size = 0, skipped;
        if (!read_varint(message, &tag))
            return ST_CORRUPT;
        unsigned type = tag & 7;
        if (type == WIRE_FIXED32 || type == WIRE_FIXED64)
            size = type == WIRE_FIXED32 ? 4 : 8;
        else if (type != WIRE_VARINT && type != WIRE_BYTES)
            return ST_CORRUPT;
        else if (!read_varint(message, type == WIRE_BYTES ? &size : &skipped))
            return ST_CORRUPT;
        if (size > message->size)
            return ST_CORRUPT;

        struct slice bytes = {message->data, size};
        *message = (struct slice){message->data + size, message->size - size};
        if (type == WIRE_BYTES && tag >> 3 == field) {
            *out = bytes;
            return ST_MORE;
        }
    }
    return ST_OK;
}

/* An absent field is empty. False if the message is malformed. */
static bool read_field(struct slice message, unsigned field, struct slice *out)
{
    *out = SLICE("");
    return read_next(&message, field, out) != ST_CORRUPT;
}

enum status hbase_read_row(struct slice *message, struct hbase_row *out)
{
    struct slice row, cell, column;
    enum status st = read_next(message, CELLSET_ROW, &row);
    if (st != ST_MORE)
        return st;
    if (!read_field(row, ROW_KEY, &out->key))
        return ST_CORRUPT;
    out->value = SLICE("");
    while ((st = read_next(&row, ROW_CELL, &cell)) == ST_MORE) {
        if (!read_field(cell, CELL_COLUMN, &column))
            return ST_CORRUPT;
        if (slice_equal(column, SLICE(HBASE_COLUMN)))
            return read_field(cell, CELL_DATA, &out->value) ? ST_MORE : ST_CORRUPT;
    }
    return st == ST_OK ? ST_MORE : st;
}

enum status hbase_read_region(struct slice *message, struct hbase_region *out)
{
    struct slice region;
    enum status st = read_next(message, TABLE_REGION, &region);
    if (st == ST_MORE && !(read_field(region, REGION_START, &out->first) &&
                           read_field(region, REGION_LOCATION, &out->server)))
        return ST_CORRUPT;
    return st;
}
