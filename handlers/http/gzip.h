/* gzip.h - compresses a reply piece by piece; ISA-L is behind this module. */
#pragma once

#include "base/buffer.h"

struct gzip;

/* NULL when out of memory. */
struct gzip *gzip_open(void);
void gzip_close(struct gzip *gzip); /* accepts NULL */

/* Appends what is ready, which may be nothing until the last piece. */
enum status gzip_write(struct gzip *gzip, struct slice piece, bool last, struct buffer *out,
                       struct error *err);
