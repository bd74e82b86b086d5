/* lmdb.h - the embedded store: one LMDB environment in a directory. */
#pragma once

#include "storage/kv/kv.h"

/* Any number of processes may have a directory open, but each only once at a time. */
enum status lmdb_open(const char *directory, const struct kv_options *options, struct kv **out,
                      struct error *err);

enum status lmdb_shrink(const char *directory, uint64_t *freed, struct error *err);
