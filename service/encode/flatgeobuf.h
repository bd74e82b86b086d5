/* flatgeobuf.h - features as FlatGeobuf 3, without an index, so that it streams. */
#pragma once

#include "service/encode/format.h"

/* A format's opener, for one result. */
enum status flatgeobuf_stream(const struct result *results, size_t count,
                              const struct envelope *envelope, struct stream **out,
                              struct error *err);
