/* csv.h - features as RFC 4180's CSV, with the geometry first, as WKT. */
#pragma once

#include "service/encode/format.h"

/* A format's opener, for one result. */
enum status csv_stream(const struct result *results, size_t count, const struct envelope *envelope,
                       struct stream **out, struct error *err);
