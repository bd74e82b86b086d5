#include "storage/kv/kv.h"

#include "storage/kv/hbase.h"
#include "storage/kv/lmdb.h"

static bool is_hbase(const char *address)
{
    return strncmp(address, "hbase://", 8) == 0 || strncmp(address, "hbases://", 9) == 0;
}

enum status kv_shrink(const char *address, uint64_t *freed, struct error *err)
{
    *freed = 0;
    return is_hbase(address) ? ST_OK : lmdb_shrink(address, freed, err);
}

enum status kv_open(const char *address, const struct kv_options *options, struct kv **out,
                    struct error *err)
{
    if (is_hbase(address))
        return hbase_open(address, options, out, err);
    if (!*address || strstr(address, "://"))
        return fail(err, ST_INVALID,
                    "'%s' is not a store: give a directory, or hbase://HOST:PORT/TABLE", address);
    return lmdb_open(address, options, out, err);
}
