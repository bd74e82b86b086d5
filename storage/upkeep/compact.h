/* compact.h - the background's share of compaction. */
#pragma once

#include "storage/store.h"

/* Makes one merge that a layer is due. ST_MORE if it did, and ST_OK if none is due. */
enum status compact_due(struct store *store, struct error *err);
